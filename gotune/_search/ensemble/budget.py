"""The time that an ensemble may take once a search with `max_time` has ended."""

from gotune._search.planning.clock import Clock

_AFTERWARDS = 0.5  # Of max_time, for all that follows the search.
_CHOOSING = 0.3  # Of what the winner's refit leaves of that.


class Budget:
    """Made once the winner is refitted. Time that the search left over goes to choosing."""

    def __init__(self, clock: Clock, refit_time: float) -> None:
        self._clock, self._spare = clock, max(_AFTERWARDS * clock.limit - refit_time, 0.0)
        self._start = max(clock.limit + refit_time, clock.elapsed)

    @property
    def for_choosing(self) -> float:
        return self._start + _CHOOSING * self._spare - self._clock.elapsed

    @property
    def for_members(self) -> float:
        """What their refits may be planned to take."""
        return self._spare * (1 - _CHOOSING)

    @property
    def left(self) -> float:
        return min(self._spare, self._start + self._spare - self._clock.elapsed)
