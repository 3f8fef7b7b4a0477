"""How promising a point is, for several losses: its expected gain in hypervolume.

Symbols
-------
k : the number of losses
values (n, k) : the warped losses, each standardised
reference (k,) : the corner up to which the volume that the front dominates is counted
slices (s, k - 1) : places in every loss but the first
ceilings (s,) : in each slice, the first loss below which volume is gained
"""

import numpy as np
from scipy.special import ndtr

from gotune.plugin import Array, Problem
from gotune_methods._gaussian.model import GaussianProcess
from gotune_methods.gp._goal import fit_model
from gotune_methods.gp._memory import Memory, lags

_N_SLICES = 48  # For each loss but the first.
_MOST_SLICES = 192
_MARGIN = 0.5  # From the front's worst values to the reference.
_BEYOND = 1.0  # How far past the best value of a loss the slices reach.
_SPREAD = 0.55  # The model's deviation is multiplied by this, and by the exploration.
_LEAST_SPREAD = 0.1
_GAIN_UNIT = 0.25  # What a factor of e in the gain counts for, in standard deviations.


class Front:
    """One model for each loss. The gain is the expected volume (Emmerich and others, 2006).

    That is the integral, over all that the front does not dominate, of the chance that the point
    would. It is exact along the first loss, and a sum over random slices of the others.
    """

    def __init__(self, problem: Problem, memory: int) -> None:
        self._models = [GaussianProcess(problem.axes) for _ in range(problem.n_losses)]
        self._memory, self._rng = Memory(problem.axes, memory, problem.n_losses), problem.rng
        self.leaders = self._memory.points

    def add(self, point: Array, losses: Array, errors: Array) -> None:
        self._memory.add(point, losses, errors)

    def fit(self, pending: Array, *, tune: bool) -> None:
        (memory := self._memory).update()
        columns = zip(self._models, memory.losses.T, memory.errors.T, strict=True)
        values = np.column_stack(
            [fit_model(m, memory.points, loss, error, pending, tune) for m, loss, error in columns]
        )
        is_on_front = lags(values) <= 0
        self._slice(values[is_on_front])
        behind = np.where(is_on_front[: len(memory.points)], 0, 1)
        order = np.lexsort([self._rng.random(len(behind)) * (1 - behind), behind])
        self.leaders = memory.points[order]

    def rate(self, points: Array, exploration: float, n_results: int) -> Array:
        means, deviations = np.array([m.predict(points) for m in self._models]).transpose(1, 2, 0)
        deviations = deviations * max(_SPREAD * exploration, _LEAST_SPREAD)
        z = (self._ceilings - means[:, :1]) / deviations[:, :1]
        gains = deviations[:, :1] * (z * ndtr(z) + np.exp(-z * z / 2) / np.sqrt(2 * np.pi))
        chances = ndtr((self._slices - means[:, None, 1:]) / deviations[:, None, 1:]).prod(axis=2)
        # Where the gain underflows, the means still say which point is nearer to the front.
        volumes = np.maximum((gains * chances).mean(axis=1), 1e-30)
        rates: Array = -_GAIN_UNIT * np.log(volumes) + 1e-6 * means.sum(axis=1)
        return rates

    def deviation(self, points: Array) -> Array:
        deviation: Array = np.max([model.predict(points)[1] for model in self._models], axis=0)
        return deviation

    def _slice(self, front: Array) -> None:
        """Draw the slices as a Latin hypercube."""
        n_others = front.shape[1] - 1
        size = min(_N_SLICES * n_others, _MOST_SLICES)
        reference, lowest = front.max(axis=0) + _MARGIN, front.min(axis=0) - _BEYOND
        strata = self._rng.permuted(np.tile(np.arange(size), (n_others, 1)), axis=1).T
        units = (strata + self._rng.random(strata.shape)) / size
        self._slices = lowest[1:] + units * (reference - lowest)[1:]
        covers = (front[:, 1:] <= self._slices[:, None]).all(axis=2)
        self._ceilings = np.where(covers, front[:, 0], reference[0]).min(axis=1)
