"""A model of the recent results, from Hansen, *A Global Surrogate Assisted CMA-ES*, 2019."""

import numpy as np
from scipy.linalg import lapack

from gotune.plugin import Array

_SURPLUS = 1.1  # Results for each coefficient, before a richer model is used.
_TOP_WEIGHT = 20.0
_RIDGE = 1e-13


class Quadratic:
    """Linear, then with squares, then full, as results allow. Better results weigh more."""

    def __init__(self, dim: int, population: int) -> None:
        self._points: Array = np.empty((0, dim))
        self._losses: Array = np.empty(0)
        above, right = np.triu_indices(dim, 1)
        self._pairs = np.array([[*range(dim), *above], [*range(dim), *right]], dtype=np.intp)
        self._sizes = dim + 1, 2 * dim + 1, (dim + 1) * (dim + 2) // 2
        self._capacity = max(2 * self._sizes[-1], population)
        self._coefficients: Array = np.zeros(dim + 1)
        self.n_added = 0
        self.set_frame(np.zeros(dim), np.eye(dim))

    def set_frame(self, origin: Array, whitener: Array) -> None:
        """Work where the search's distribution is standard, so that the fit stays well posed."""
        self._origin, self._whitener = origin, whitener
        self._fit()

    def add(self, points: Array, losses: Array) -> None:
        self.n_added += len(points)
        worst_first = np.argsort(-losses, kind="stable")[np.isinf(losses).sum() :]
        self._points = np.vstack([self._points, points[worst_first]])[-self._capacity :]
        self._losses = np.append(self._losses, losses[worst_first])[-self._capacity :]
        self._fit()

    def predict(self, points: Array) -> Array:
        """Values in the order of the losses, on a scale of their own."""
        return self._terms(points, len(self._coefficients)) @ self._coefficients

    def agreement(self, count: int) -> float:
        """Kendall's rank correlation of the latest losses with their predictions."""
        losses = self._losses[-count:]
        if len(self._losses) <= self._sizes[0]:
            return 0.0
        predicted = self.predict(self._points[-count:])
        signs = np.sign(losses[:, None] - losses) * np.sign(predicted[:, None] - predicted)
        return float(signs.sum()) / (len(losses) * (len(losses) - 1))

    def lowest(self) -> Array | None:
        """The minimiser in the frame's coordinates, if the model curves upwards."""
        dim = len(self._origin)
        curvatures = self._coefficients[dim + 1 :]
        half = np.zeros((dim, dim))
        half[tuple(self._pairs[:, : len(curvatures)])] = curvatures
        _, place, has_failed = lapack.dposv(half + half.T, -self._coefficients[1 : dim + 1])
        return None if has_failed or not np.abs(place).max() < 1e100 else place

    def _terms(self, points: Array, size: int) -> Array:
        z = (points - self._origin) @ self._whitener.T
        first, second = self._pairs[:, : size - self._sizes[0]]
        return np.hstack([np.ones((len(z), 1)), z, z[:, first] * z[:, second]])

    def _fit(self) -> None:
        n = len(self._losses)
        if n < 2:
            return
        size = max((size for size in self._sizes if n >= _SURPLUS * size), default=self._sizes[0])
        best = np.argsort(self._losses, kind="stable")[: max(size + 1, 3 * n // 4)]
        gaps = self._losses[best] - self._losses[best[0]]
        weights = _TOP_WEIGHT - (_TOP_WEIGHT - 1) / len(best) * np.arange(len(best))
        terms = weights[:, None] * self._terms(self._points[best], size)
        normal = terms.T @ terms
        normal.flat[:: size + 1] += _RIDGE * (1 + normal.diagonal())
        _, solved, has_failed = lapack.dposv(normal, (weights * gaps / (gaps[-1] or 1.0)) @ terms)
        self._coefficients = np.zeros(size) if has_failed else solved
