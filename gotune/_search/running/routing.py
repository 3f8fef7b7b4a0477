"""Sending a fit to the worker that already has its pipeline's first steps.

A pool cannot be told which worker to use. But while it gets no more fits than it has workers, the
next goes to the worker that has just become free, so we choose the fit to suit that worker.
"""

import itertools
from collections import Counter, deque
from collections.abc import Container, Hashable, Iterable, Sequence
from typing import Any

from gotune._optimizer.ledger import params_key
from gotune._search.fitting.layout import shared_heads
from gotune._search.fitting.task import Cut, Holdings
from gotune._search.running.entry import Entry

_LOOK_AHEAD = 500  # Fits.
_NOTHING = Holdings("", frozenset(), False)


class Router:
    """`never_twice` has the parameters whose values are not expected to come again."""

    def __init__(self, estimator: Any, never_twice: Container[str]) -> None:
        self._estimator, self._never_twice = estimator, never_twice
        self._keys: dict[Hashable, int] = {}
        self._holdings: dict[str, Holdings] = {}
        self._free: deque[str] = deque()
        self._copies = Counter[int]()  # How many workers have each key, or are fitting it.

    def cuts(self, entry: Entry, folds: Iterable[int]) -> list[tuple[Cut, ...]]:
        """Where to keep the steps, for each fold."""
        heads = shared_heads(self._estimator, entry.params, self._never_twice)
        keys = [(n_steps, params_key(params), entry.row_share) for n_steps, params in heads]
        return [tuple(Cut(key[0], self._number((key, fold))) for key in keys) for fold in folds]

    def choose(self, waiting: Iterable[Sequence[Cut]]) -> int:
        """The place of the first fit that repeats the least of another worker's work.

        A worker whose memory is full first uses what it has, before that is dropped.
        """
        mine = self._holdings[self._free[0]] if self._free else _NOTHING
        best = (0, 0), 0
        for place, cuts in enumerate(itertools.islice(waiting, _LOOK_AHEAD)):
            missing = [cut.key for cut in cuts if cut.key not in mine.keys]
            waste = sum(self._copies[key] > 0 for key in missing), mine.is_full * len(missing)
            if waste == (0, 0):
                return place
            best = min(best, (waste, place)) if place else (waste, place)
        return best[1]

    def start(self, cuts: Sequence[Cut]) -> None:
        self._copies.update(cut.key for cut in cuts)
        if self._free:
            self._free.popleft()

    def finish(self, cuts: Sequence[Cut], holdings: Holdings | None) -> None:
        self._copies.subtract(cut.key for cut in cuts)
        if holdings:
            before = self._holdings.get(holdings.worker, _NOTHING).keys
            self._copies.subtract(before - holdings.keys)
            self._copies.update(holdings.keys - before)
            self._holdings[holdings.worker] = holdings
            self._free.append(holdings.worker)

    def _number(self, key: Hashable) -> int:
        return self._keys.setdefault(key, len(self._keys))
