"""The Matérn 5/2 kernel, on axes that may be ordered, unordered or a mix."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import cdist

from gotune.plugin import Array, Axis


class Geometry:
    """Turns points into columns, each with its own length-scale, and measures distances.

    The first columns are *places* on ordered axes, whose difference counts. The rest are *labels*,
    which are equal or not. An ordered axis with strays has one of each.
    """

    def __init__(self, axes: Sequence[Axis]) -> None:
        self._placed = [i for i, axis in enumerate(axes) if axis.ordered]
        self._labelled = [i for i, axis in enumerate(axes) if axis.strays or not axis.ordered]
        labelled = [axes[i] for i in self._labelled]
        self._levels = np.array([axis.levels or 1 for axis in labelled])
        # All the levels within an order share the label of its last.
        self._least = np.array([a.ordered * ((a.levels or 1) - a.strays - 1) for a in labelled])
        self.n_places = len(self._placed)
        self.n_columns = self.n_places + len(self._labelled)

    def columns(self, points: Array) -> Array:
        levels = np.floor(points[:, self._labelled] * self._levels)
        labels = np.minimum(np.maximum(levels, self._least), self._levels - 1)
        return np.hstack([points[:, self._placed], labels])

    def squared_distances(self, a: Array, b: Array, lengths: Array) -> Array:
        """Between each row of columns in `a` and each in `b`, in length-scales."""
        p = self.n_places
        total: Array = cdist(a[:, :p] / lengths[:p], b[:, :p] / lengths[:p], "sqeuclidean")
        for i in range(p, self.n_columns):
            total += (a[:, i, None] != b[:, i]) / lengths[i] ** 2
        return total

    def weighted_sums(self, columns: Array, weights: Array) -> Array:
        """For each column, the sum over pairs of a symmetric weight times the squared distance."""
        places = columns[:, : self.n_places] - columns[0, : self.n_places]
        of_places = 2 * (
            weights.sum(axis=1) @ places**2 - ((weights @ places) * places).sum(axis=0)
        )
        labels = columns.T[self.n_places :]
        return np.append(of_places, [np.vdot(weights, x[:, None] != x) for x in labels])


def matern(squared_distances: Array) -> Array:
    """The correlation: Rasmussen and Williams (2006), equation 4.17."""
    r = np.sqrt(5 * squared_distances)
    correlation: Array = (1 + r + 5 / 3 * squared_distances) * np.exp(-r)
    return correlation


def matern_with_slope(squared_distances: Array) -> tuple[Array, Array]:
    """The correlation, and its derivative by the squared distance."""
    r = math.sqrt(5) * np.sqrt(squared_distances)
    decay = np.exp(-r)
    linear = (1 + r) * decay
    return linear + 5 / 3 * squared_distances * decay, -5 / 6 * linear
