"""The results that the model holds, of which there are never too many."""

from collections.abc import Sequence

import numpy as np

from gotune.plugin import Array, Axis
from gotune_methods._gaussian.kernel import Geometry
from gotune_methods._gaussian.warp import warp


class Memory:
    """Results, best first. When it is full, it forgets the one that says least.

    That is the result nearest to a better one, among the worse half. So the model keeps its detail
    near the best points, and ground that was searched does not look empty again.
    """

    def __init__(self, axes: Sequence[Axis], size: int, n_losses: int = 1) -> None:
        self.points: Array = np.empty((0, len(axes)))
        self.losses: Array = np.empty((0, n_losses))
        self.errors: Array = np.empty((0, n_losses))
        self._size, self._geometry = size, Geometry(axes)
        self._new: list[tuple[Array, Array, Array]] = []

    def add(self, point: Array, losses: Array, errors: Array) -> None:
        self._new.append((point, losses, errors))
        if len(self._new) >= self._size:
            self.update()

    def update(self) -> None:
        """Take in what was added."""
        if not self._new:
            return
        new_points, new_losses, new_errors = zip(*self._new, strict=True)
        self._new = []
        points = np.vstack([self.points, *new_points])
        losses = np.vstack([self.losses, *new_losses])
        errors = np.vstack([self.errors, *new_errors])
        kept = np.argsort(_standing(losses), kind="stable")
        if len(kept) > self._size:
            kept = kept[
                np.sort(np.argsort(-self._worth(points[kept]), kind="stable")[: self._size])
            ]
        self.points, self.losses, self.errors = points[kept], losses[kept], errors[kept]

    def _worth(self, points: Array) -> Array:
        """Infinity for the better half, and for the rest how far away the nearest better one is."""
        geometry, half = self._geometry, self._size // 2
        columns = geometry.columns(points)
        shape = np.append(np.log(geometry.usual_lengths), np.zeros(geometry.n_places))
        distances = geometry.squared_distances(columns[half:], columns, shape)
        is_better = np.tri(len(distances), len(points), k=half - 1, dtype=bool)
        return np.append(np.full(half, np.inf), distances.min(1, where=is_better, initial=np.inf))


def lags(values: Array) -> Array:
    """How far each row must fall, in every column, until no other beats it in all of them.

    It is at most 0 on the front, and the lower the more a row adds to it.
    """
    leads = (values[:, None] - values).min(axis=2)
    np.fill_diagonal(leads, -np.inf)
    lags: Array = leads.max(axis=1)
    return lags


def _standing(losses: Array) -> Array:
    if losses.shape[1] == 1:
        return losses[:, 0]
    return lags(np.column_stack([warp(column) for column in losses.T]))
