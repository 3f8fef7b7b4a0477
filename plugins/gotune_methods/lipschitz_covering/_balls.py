"""The balls in which a Lipschitz constant leaves no room for a better point."""

import math

import numpy as np
from scipy.spatial.distance import cdist

from gotune.plugin import Array

_SAFETY = 1.1  # The steepest slope seen is only a lower bound on the constant.
_RELATIVE_TOLERANCE = 1e-4
_LOWEST_EXACT = -1e100  # A lower loss reaches a method compressed.
_CHUNK = 2**18  # The most distances held at once.


class Balls:
    """Points come in the unit cube, and `lengths` gives its sides in the constant's units.

    A loss was measured within `rounding` of its point, in the same units.
    """

    def __init__(
        self, lengths: Array, rounding: float, constant: float | None, tolerance: float | None
    ) -> None:
        self._lengths, self._rounding, self._tolerance = lengths, rounding, tolerance
        self.constant, self.is_given = constant or 0.0, constant is not None
        self.best, self._worst, self._has_failures = math.inf, -math.inf, False
        self._centres, self._losses = np.empty((0, len(lengths))), np.empty(0)

    def __len__(self) -> int:
        return len(self._losses)

    @property
    def tolerance(self) -> float:
        """δ."""
        return self._tolerance or self.constant * self._least_radius

    @property
    def are_certain(self) -> bool:
        """Whether each comes from a given constant and a true loss."""
        return self.is_given and not self._has_failures and self.best >= _LOWEST_EXACT

    @property
    def _least_radius(self) -> float:
        return _RELATIVE_TOLERANCE * float(self._lengths.max())

    def add(self, point: Array, loss: float) -> bool:
        """Whether some ball shrank, so that ground which was ruled out is open again."""
        centre, constant = point * self._lengths, self.constant
        if loss < math.inf:
            self._fit_constant(centre, loss)
            self.best, self._worst = min(self.best, loss), max(self._worst, loss)
        else:
            self._has_failures = True
        self._centres = np.vstack([self._centres, centre])
        self._losses = np.append(self._losses, loss)
        return self.constant > constant

    def doubt(self) -> bool:
        """Double the constant, unless the balls can shrink no further."""
        if not self.constant or self._radii(self._losses).max() < 2 * self._least_radius:
            return False
        self.constant, self.is_given = 2 * self.constant, False
        return True

    def clearance(self, points: Array, first: int = 0) -> Array:
        """How far each point is from the nearest ball, from number `first` on; negative inside."""
        centres, radii = self._centres[first:], self._radii(self._losses[first:]) - self._rounding
        parts = np.array_split(points * self._lengths, 1 + len(points) * len(radii) // _CHUNK)
        gaps = [(cdist(part, centres) - radii).min(axis=1, initial=math.inf) for part in parts]
        return np.concatenate(gaps)

    def _radii(self, losses: Array) -> Array:
        """Step 5. A failure counts as the worst loss, or its region would take the whole budget."""
        if not self.constant or self.best == math.inf:
            return np.full(len(losses), self._least_radius)
        excess = np.minimum(losses, self._worst) - self.best
        return np.asarray((excess + self.tolerance) / self.constant)

    def _fit_constant(self, centre: Array, loss: float) -> None:
        distances = cdist(centre[None], self._centres)[0]
        counts = (self._losses < math.inf) & (distances > 1e-5 * self._least_radius)
        runs = distances[counts] + 2 * self._rounding
        slope = float(np.max(np.abs(self._losses[counts] - loss) / runs, initial=0))
        if slope > self.constant * (1 + 1e-6):  # The allowance is for rounding.
            self.constant, self.is_given = _SAFETY * slope, False
