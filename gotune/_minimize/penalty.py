"""The augmented Lagrangian penalty (Nocedal and Wright, *Numerical Optimization*, 2006, ch. 17)."""

import numpy as np

from gotune._checks import Array
from gotune._minimize.constraints import Constraints

_FIRST_WEIGHT, _GROWTH, _MOST_WEIGHT = 30.0, 10.0, 1e12
_ENOUGH_PROGRESS = 0.25  # The share of its error that a stage may keep without a heavier weight.


class Penalty:
    """f + μ/2 |excess of c + λ/μ|², with f and each constraint in units of its own spread.

    Shifting the limits by λ/μ puts the minimum on the constraints while μ is still moderate, and
    the surface stays smooth, which local searches need.
    """

    def __init__(self, constraints: Constraints, funs: Array, values: Array) -> None:
        self._constraints, self._unit = constraints, _spread(funs)
        self.scales = np.array([_spread(column) for column in values.T])
        self._weight, self._shift, self._error = _FIRST_WEIGHT, np.zeros(len(self.scales)), np.inf

    def losses(self, funs: Array, values: Array) -> Array:
        """Infinity where the function or a constraint failed."""
        with np.errstate(all="ignore"):
            excess = self._constraints.excess(values + self._shift) / self.scales
            losses = funs + self._unit * self._weight / 2 * np.square(excess).sum(axis=1)
        return np.where(np.isnan(losses), np.inf, losses)

    def update(self, values: Array) -> None:
        """Learn from c(x) at the penalised minimum."""
        shift = self._constraints.excess(values + self._shift)  # Eq. 17.39.
        error = (np.abs(shift - self._shift) / self.scales).max(initial=0.0)
        is_stuck = error > _ENOUGH_PROGRESS * self._error
        is_feasible = self._constraints.violations(values) <= self._constraints.tol
        if is_stuck and not is_feasible and self._weight < _MOST_WEIGHT:
            self._weight, shift = self._weight * _GROWTH, shift / _GROWTH
        self._shift, self._error = shift, error


def _spread(values: Array) -> float:
    """The median distance from the median, among the values that differ from it."""
    finite = values[np.abs(values) < 1e300]
    distances = np.abs(finite - np.median(finite)) if len(finite) else finite
    return float(np.median(distances[distances > 0])) if distances.any() else 1.0
