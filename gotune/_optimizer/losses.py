"""The one place that decides what loss a method is told for an outcome."""

import math
import statistics
from collections import deque

from gotune._optimizer.trial import Trial

_HUGE = 1e100
_RECENT = 50
# A typical violation costs this many typical gaps to the best loss. Weights of 1 to 3 end equally
# near a constrained optimum, and 3 spends fewer trials outside; 10 is slow to reach the boundary.
PENALTY = 3.0


class Losses:
    """Maps failures to infinity, tames huge values, and penalises measured violations.

    Until a trial is feasible, the violation alone is minimised. After that, an infeasible trial is
    told as worse than the best feasible one, and the more so the greater its violation.
    """

    def __init__(self) -> None:
        self.seeks_feasibility = False
        self._best = math.inf
        self._losses: deque[float] = deque(maxlen=_RECENT)
        self._violations: deque[float] = deque(maxlen=_RECENT)

    def record(self, trial: Trial) -> float:
        """Learn from a new outcome, and return its loss."""
        if _has_result(trial):
            loss = tame(trial.loss or 0.0)
            self._losses.append(loss)
            if trial.violation:
                self._violations.append(tame(trial.violation))
            elif loss < self._best:
                self._best = loss
            self.seeks_feasibility = self._best == math.inf
        return self.of(trial)

    def of(self, trial: Trial) -> float:
        if not _has_result(trial):
            return math.inf
        loss = tame(trial.loss or 0.0)
        if not trial.violation:
            return loss
        violation = tame(trial.violation)
        if self.seeks_feasibility:
            return violation
        relative = violation / statistics.median(self._violations)
        return tame(max(loss, self._best) + PENALTY * self._typical_gap() * relative)

    def _typical_gap(self) -> float:
        """On the loss's own scale and never 0, so that the penalty survives a plateau."""
        gaps = [abs(loss - self._best) for loss in self._losses]
        return statistics.median(gaps) or max(gaps) or abs(self._best) or 1.0


def _has_result(trial: Trial) -> bool:
    return trial.loss is not None and trial.loss < math.inf and trial.violation < math.inf


def tame(value: float) -> float:
    """Keep the order of huge values, but let methods square them."""
    if -_HUGE <= value <= _HUGE:
        return value
    return math.copysign(_HUGE * (1 + min(math.log(abs(value) / _HUGE), 500)), value)
