"""The Matérn 5/2 kernel, on axes that may be ordered, unordered or a mix."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import cdist

from gotune.plugin import Array, Axis

_LENGTH = 0.21  # Times the root of the dimension, as distances grow (Hvarfner and others, 2024).
# A good setting of the other parameters is mostly good for every choice of a category.
_CATEGORY_LENGTH, _STRAY_LENGTH = 5.0, 3.0
_FEW_LEVELS = 7  # People give fewer levels than this to parameters that change the loss slowly.
_LINE, _PARABOLA = 0.39, 0.45
_FULL_TRENDS = 6  # With more places than this, most do not matter, so the trends fade.


class Geometry:
    """Turns points into columns, and measures the distances between them.

    The first columns are *places* on ordered axes, whose difference counts. The rest are *labels*,
    which are equal or not. An ordered axis with strays has one of each.

    A *shape* holds the logarithm of a length-scale for each column, then a bend b for each place.
    A place x, measured from the middle, is moved to x / (1 - b x): many losses are flat at one end
    of a range and steep at the other (Snoek and others, 2014, use a beta distribution for this).
    """

    def __init__(self, axes: Sequence[Axis]) -> None:
        self._placed = [i for i, axis in enumerate(axes) if axis.ordered]
        self._labelled = [i for i, axis in enumerate(axes) if axis.strays or not axis.ordered]
        labelled = [axes[i] for i in self._labelled]
        self._levels = np.array([axis.levels or 1 for axis in labelled])
        # All the levels within an order share the label of its last.
        self._least = np.array([a.ordered * ((a.levels or 1) - a.strays - 1) for a in labelled])
        factors = [max(_FEW_LEVELS / (axes[i].levels or math.inf), 1) ** 0.5 for i in self._placed]
        factors += [_STRAY_LENGTH if axis.ordered else _CATEGORY_LENGTH for axis in labelled]
        self.usual_lengths = _LENGTH * math.sqrt(len(axes)) * np.array(factors)
        self.n_places, self.n_columns = len(self._placed), len(factors)

    def columns(self, points: Array) -> Array:
        places = points[:, self._placed] - 0.5
        if not self._labelled:
            return places
        levels = np.floor(points[:, self._labelled] * self._levels)
        return np.hstack([places, np.minimum(np.maximum(levels, self._least), self._levels - 1)])

    def squared_distances(self, a: Array, b: Array, shape: Array) -> Array:
        """Between each row of columns in `a` and each in `b`, in length-scales."""
        scales = np.exp(-shape[: self.n_places])
        places = self._bent(a, shape) * scales, self._bent(b, shape) * scales
        total: Array = cdist(*places, "sqeuclidean")
        for i in range(self.n_places, self.n_columns):
            total += (a[:, i, None] != b[:, i]) * math.exp(-2 * shape[i])
        return total

    def derivatives(self, columns: Array, shape: Array, weights: Array) -> Array:
        """Row sums of `weights` times the squared distances' derivative by each entry of `shape`.

        `weights` has shape (..., n, n), and the result (..., n, len(shape)).
        """
        bent, scales = self._bent(columns, shape), np.exp(-shape[: self.n_places])
        z = np.tile(bent * scales, 2)
        dz = np.hstack([-bent * scales, bent**2 * scales])
        # The sum over k of w[i, k] (z[i] - z[k]) (dz[i] - dz[k]), multiplied out.
        sums = z * dz * weights.sum(axis=-1, keepdims=True) + weights @ (z * dz)
        sums -= z * (weights @ dz) + dz * (weights @ z)
        of_labels = [
            -math.exp(-2 * shape[i])
            * (weights * (columns[:, i, None] != columns[:, i])).sum(axis=-1, keepdims=True)
            for i in range(self.n_places, self.n_columns)
        ]
        parts = [sums[..., : self.n_places], *of_labels, sums[..., self.n_places :]]
        derivatives: Array = 2 * np.concatenate(parts, axis=-1)
        return derivatives

    def trends(self, columns: Array) -> Array:
        """A constant, and a line and a parabola along each place, times their prior deviations.

        These carry what is learnt of one axis to points that are far away on the others.
        """
        x = 2 * columns[:, : self.n_places]
        share = _FULL_TRENDS / max(_FULL_TRENDS, self.n_places)
        lines, parabolas = share * _LINE * x, share * _PARABOLA * (x * x - 1 / 3)
        return np.hstack([np.ones((len(x), 1)), lines, parabolas])

    def _bent(self, columns: Array, shape: Array) -> Array:
        places = columns[:, : self.n_places]
        bent: Array = places / (1 - shape[self.n_columns :] * places)
        return bent


def matern(squared_distances: Array) -> Array:
    """The correlation: Rasmussen and Williams (2006), equation 4.17."""
    r = np.sqrt(5 * squared_distances)
    correlation: Array = (1 + r + 5 / 3 * squared_distances) * np.exp(-r)
    return correlation


def matern_slope(squared_distances: Array) -> Array:
    """The correlation's derivative by the squared distance."""
    r = np.sqrt(5 * squared_distances)
    slope: Array = -5 / 6 * (1 + r) * np.exp(-r)
    return slope
