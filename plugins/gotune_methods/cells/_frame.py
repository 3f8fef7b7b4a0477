"""Where a partition lies in the cube, and how fine it may become."""

import numpy as np
from numpy.typing import NDArray

from gotune.plugin import Array, Problem
from gotune_methods._extent import divisible


class Frame:
    """Each run after the first moves the partition's centre, so that it samples other points.

    Cells are made in the plain cube, and `place` stretches each half of each axis to fit.
    """

    def __init__(self, problem: Problem, min_width: float = 0.0) -> None:
        self.dim, self._problem = problem.dim, problem
        self._floor = np.maximum(problem.resolution, min_width)
        self._shift = problem.start - 0.5 if problem.run else None

    def place(self, points: Array) -> Array:
        if self._shift is None:
            return points
        return np.asarray(points + self._shift * np.minimum(points, 1 - points))

    def divisible(self, lower: Array, upper: Array) -> NDArray[np.bool_]:
        """The axes along which a cell with these bounds may be divided."""
        return divisible(self._problem, self.place(lower), self.place(upper), self._floor)
