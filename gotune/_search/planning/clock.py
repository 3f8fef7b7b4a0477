"""The time that a search has, and which fits it allows."""

import math
import time

from gotune._search.planning.candidate import Candidate

_GRACE = 0.04  # Of the limit: how far a candidate that is under way may be expected to run over.
LONGEST_GROWN = 0.35  # Of the limit, for one fit, so that a refit on all rows takes under half.
_OVERRUN = 1.1
_LONGEST_CANDIDATE = 0.25  # Of the limit, for one that grows, until more than that has been used.
# In standard deviations of the log cost: the caution for all of a candidate's folds, and for one.
_CAUTION, _CAUTION_FOR_ONE = 0.5, 1.5
_WITHIN_TIMEOUT = 0.7  # A growing fit stops at this share of `fit_timeout`, rather than fail.


class Clock:
    def __init__(self, limit: float | None, fit_timeout: float | None) -> None:
        self.limit, self.n_workers = limit or math.inf, 1
        # The seconds kept for the finals, or None while no candidate is known to fit in the limit.
        self.reserved: float | None = None
        self._began, self._longest_fit = (
            time.monotonic(),
            _WITHIN_TIMEOUT * (fit_timeout or math.inf),
        )

    @property
    def is_running(self) -> bool:
        """Whether there is a limit. Without one, no measured time may steer the search."""
        return self.limit < math.inf

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._began

    @property
    def left(self) -> float:
        return self.limit - self.elapsed

    @property
    def share_left(self) -> float | None:
        return max(self.left / self.limit, 0.0) if self.is_running else None

    @property
    def is_overdue(self) -> bool:
        return self.left < -_GRACE * self.limit

    @property
    def has_overrun(self) -> bool:
        """By more than the error of an estimate explains."""
        return self.elapsed > _OVERRUN * self.limit

    def rounds(self, n_fits: int) -> int:
        """How many fits' time it takes the workers to do so many."""
        return math.ceil(n_fits / self.n_workers)

    def for_each(self, rounds: int) -> float:
        """The seconds for each of so many growing fits in a row, if they get all that is left."""
        return min(self.left / rounds, LONGEST_GROWN * self.limit)

    def allowance(self, candidate: Candidate, n_splits: int) -> float | None:
        """The seconds for the candidate's next fit, or None if it is not expected to finish."""
        if not self.is_running:
            return self._longest_fit
        if not (candidate.is_required or self._has_time_for(candidate, n_splits)):
            return None
        share = max(_LONGEST_CANDIDATE * self.limit, self.elapsed)
        seconds = self.for_each(self._rounds_left(candidate))
        if candidate.growth and not candidate.folds:
            seconds = min(seconds, candidate.fit_seconds or share / self._rounds_left(candidate))
        return max(min(seconds, self._longest_fit), 0.0)

    def _rounds_left(self, candidate: Candidate) -> int:
        n_fits = max(len(candidate.wanted) - len(candidate.folds) - candidate.n_running, 1)
        return 1 + self.rounds(n_fits - 1) if candidate.needs_first_curve else self.rounds(n_fits)

    def _has_time_for(self, candidate: Candidate, n_splits: int) -> bool:
        left, grace, rounds = self.left, _GRACE * self.limit, self._rounds_left(candidate)
        if left <= 0:
            return False
        if candidate.spent:
            return candidate.least_cost * rounds <= left + grace
        if candidate.expected is None:
            return True
        mean, deviation = candidate.expected
        if self.reserved is None:  # A fit is worth making just to learn what it costs.
            return math.exp(mean) <= left
        if candidate.growth:  # It can be stopped, but is of no use if that is far too soon.
            return math.exp(mean - deviation) * rounds <= left
        # It is of use only if it can be scored in full, and must not take the leaders' time.
        in_full = self.rounds(n_splits) / candidate.row_share
        one, each = (math.exp(min(mean + n * deviation, 700)) for n in (_CAUTION_FOR_ONE, _CAUTION))
        return one <= left - self.reserved + 2 * grace and each * in_full <= left
