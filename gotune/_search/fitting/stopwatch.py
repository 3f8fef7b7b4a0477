"""Timing a fit as it would run alone."""

import time
from collections.abc import Iterator
from contextlib import contextmanager


class Stopwatch:
    def __init__(self, seconds: float = 0.0) -> None:
        self._zero = time.perf_counter() - seconds

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._zero

    @contextmanager
    def paused(self) -> Iterator[float]:
        """Gives the reading, and goes on from it afterwards."""
        reading = self.seconds
        try:
            yield reading
        finally:
            self._zero = time.perf_counter() - reading
