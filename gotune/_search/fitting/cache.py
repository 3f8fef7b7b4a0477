"""One process's store of fitted first steps."""

import threading
import uuid
from collections import OrderedDict, defaultdict
from dataclasses import dataclass
from typing import Any

from gotune._search.fitting.footprint import footprint
from gotune._search.fitting.task import Holdings


@dataclass(frozen=True)
class Head:
    """A pipeline's first steps, fitted on one fold, and what they give."""

    steps: list[Any]
    X: Any  # What the next step is fitted on.
    y: Any
    scored: list[Any]  # The test rows and perhaps the training rows, if they are of use.
    fit_time: float
    score_time: float


class Cache:
    """Drops what was used longest ago to stay under its cap. A copy of it starts empty."""

    def __init__(self, cap: float) -> None:
        self.cap, self._id = cap, uuid.uuid4().hex
        self._heads: OrderedDict[int, tuple[Head, int]] = OrderedDict()
        self._n_bytes, self._last_size, self._is_full = 0, 0, False
        self._lock = threading.Lock()
        self._claims: dict[int, threading.Lock] = defaultdict(threading.Lock)

    def __reduce__(self) -> tuple[Any, ...]:
        return Cache, (self.cap,)

    def get(self, key: int) -> Head | None:
        with self._lock:
            if key not in self._heads:
                return None
            self._heads.move_to_end(key)
            return self._heads[key][0]

    def claim(self, key: int) -> threading.Lock:
        """The lock to hold while fitting these steps, so that other threads wait for them."""
        with self._lock:
            return self._claims[key]

    def expect_another(self) -> None:
        """Drop now what one like the last would push out, as fitting it takes memory too."""
        with self._lock:
            self._shrink(self.cap - self._last_size)

    def make_room(self, head: Head) -> int | None:
        """Its size, or None if it is too large to keep."""
        if (size := footprint(head)) > self.cap:
            return None
        with self._lock:
            self._shrink(self.cap - size)
        return size

    def put(self, key: int, head: Head, size: int) -> None:
        with self._lock:
            if key not in self._heads:
                self._shrink(self.cap - size)
                self._heads[key] = head, size
                self._n_bytes, self._last_size = self._n_bytes + size, size

    def clear(self) -> None:
        with self._lock:
            self._heads.clear()
            self._n_bytes = 0

    @property
    def holdings(self) -> Holdings:
        with self._lock:
            return Holdings(self._id, frozenset(self._heads), self._is_full)

    def _shrink(self, n_bytes: float) -> None:
        while self._n_bytes > n_bytes:
            self._n_bytes -= self._heads.popitem(last=False)[1][1]
            self._is_full = True
