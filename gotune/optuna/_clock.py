"""How much of `max_time` a study has used, going by the times that its trials record."""

import numpy as np

from gotune.optuna._view import View

_DIGITS = 3  # A share is written into records, which must stay short.


class Clock:
    """Time passes while any trial runs, so a pause is free and parallel trials count once."""

    def __init__(self) -> None:
        self._trials: list[tuple[float, float, bool]] = []  # Start, seconds, and whether it failed.

    def add(self, view: View) -> None:
        if view.seconds and (start := view.trial.datetime_start):
            has_failed = not (view.is_complete or view.is_pruned)
            self._trials.append((start.timestamp(), view.seconds, has_failed))

    def share_left(self, max_time: float | None) -> float | None:
        """None once the time is spent, since a study that goes on then has no limit."""
        if max_time is None or (spent := self._spent()) >= max_time:
            return None
        return round(1 - spent / max_time, _DIGITS)

    def _spent(self) -> float:
        if not self._trials:
            return 0.0
        self._trials.sort()
        starts, seconds, failed = np.array(self._trials).T
        # A dead worker's trial is marked as failed only when the study is next run.
        longest = seconds[failed == 0].max(initial=0.0)
        ends = starts + np.minimum(seconds, longest)
        covered = np.maximum.accumulate(np.append(starts[0], ends[:-1]))
        return float(np.maximum(ends - np.maximum(starts, covered), 0).sum())
