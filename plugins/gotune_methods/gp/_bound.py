"""How promising a point is, for one loss."""

from collections.abc import Sequence

import numpy as np

from gotune.plugin import Array, Axis
from gotune_methods._gaussian.model import GaussianProcess
from gotune_methods.gp._goal import fit_model
from gotune_methods.gp._memory import Memory

# Penalties for each axis, in standard deviations of the values.
_AT_AN_END = 0.6
_A_RANGE_AWAY = 0.5
_FADING = 12  # The number of results at which the first has halved.
_FULL_AXES = 6  # More axes than this share the penalties of so many.


class Bound:
    """The lower confidence bound, with penalties.

    A model is least sure in the corners, but people choose ranges so that the answer is inside.
    The penalty for that fades as results come in (Hvarfner and others, 2022).
    """

    def __init__(self, axes: Sequence[Axis], memory: int) -> None:
        self._model, self._memory = GaussianProcess(axes), Memory(axes, memory)
        share = min(1.0, _FULL_AXES / len(axes))
        self._is_ordered = share * np.array([axis.ordered for axis in axes])
        self._has_inside = self._is_ordered * np.array([axis.levels != 2 for axis in axes])

    @property
    def leaders(self) -> Array:
        return self._memory.points

    def add(self, point: Array, losses: Array, errors: Array) -> None:
        self._memory.add(point, losses, errors)

    def fit(self, pending: Array, *, tune: bool) -> None:
        (memory := self._memory).update()
        losses, errors = memory.losses[:, 0], memory.errors[:, 0]
        fit_model(self._model, memory.points, losses, errors, pending, tune)

    def rate(self, points: Array, exploration: float, n_results: int) -> Array:
        mean, deviation = self._model.predict(points)
        at_ends = (2 * points - 1) ** 2 @ self._has_inside / (1 + (n_results / _FADING) ** 2)
        away = (points - self.leaders[0]) ** 2 @ self._is_ordered
        bounds: Array = mean - exploration * deviation + _AT_AN_END * at_ends + _A_RANGE_AWAY * away
        return bounds

    def deviation(self, points: Array) -> Array:
        return self._model.predict(points)[1]
