"""What the candidates of one box cost, as far as their results have shown."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack
from scipy.spatial.distance import cdist

from gotune._checks import Array
from gotune._plugin.problem import Axis

_MEMORY = 100
_SHORTEST = 1e-6  # Seconds. A clock may report 0, which has no logarithm.
# Prior variances of the log cost: its level, a slope over a whole axis, a choice, what is left
# that varies smoothly, and the noise of timing.
_LEVEL, _SLOPE, _CHOICE, _SMOOTH, _NOISE = 100.0, 5.0, 0.4, 0.5, 0.03
_MODEST = 6  # Times the mean cost.
_PRIOR_RESULTS = 3  # How many results the prior's belief in those variances is worth.


class CostModel:
    """A Gaussian process of the log cost, which is mostly a sum of slopes along the axes.

    Only the covariance's scale is fitted, so a fit is one Cholesky factor.
    """

    def __init__(self, axes: Sequence[Axis]) -> None:
        self._is_ordered = np.array([axis.ordered for axis in axes], dtype=bool)
        self._results: deque[tuple[Array, float]] = deque(maxlen=_MEMORY)
        self._is_fitted = False

    def add(self, point: Array, cost: float, *, has_failed: bool) -> None:
        """Learn a cost, unless it is that of a failure which ended sooner than a result would."""
        log_cost = math.log(max(cost, _SHORTEST))
        if has_failed and (expected := self.predict(point[None])) and log_cost < expected[0][0]:
            return
        self._results.append((point, log_cost))
        self._is_fitted = False

    @property
    def mean(self) -> float | None:
        """Of the recent costs, in seconds."""
        costs = [math.exp(log_cost) for _, log_cost in self._results]
        return sum(costs) / len(costs) if costs else None

    def is_modest(self, points: Array) -> NDArray[np.bool_]:
        """Whether each is unlikely to cost far more than is usual."""
        if (usual := self.mean) is None or (expected := self.predict(points)) is None:
            return np.zeros(len(points), dtype=bool)
        return expected[0] + expected[1] < math.log(_MODEST * usual)

    def predict(self, points: Array) -> tuple[Array, Array] | None:
        """The mean and standard deviation of the log cost, or None if no cost is known."""
        if not self._results:
            return None
        if not self._is_fitted:
            self._fit()
        explained = self._covariance(points, self._points) @ self._whitener.T
        variance = self._variance(points) - (explained**2).sum(axis=1)
        return self._level + explained @ self._white, np.sqrt(self._scale * (variance + _NOISE))

    def _fit(self) -> None:
        self._points = np.array([point for point, _ in self._results])
        values = np.array([value for _, value in self._results])
        covariance = self._covariance(self._points, self._points) + _NOISE * np.eye(len(values))
        self._whitener = lapack.dtrtri(lapack.dpotrf(covariance, lower=True)[0], lower=True)[0]
        self._level = values.mean()
        self._white = white = self._whitener @ (values - self._level)
        self._scale = (_PRIOR_RESULTS + white @ white) / (_PRIOR_RESULTS + len(values) - 1)
        self._is_fitted = True

    def _variance(self, points: Array) -> Array:
        slopes = _SLOPE * ((points[:, self._is_ordered] - 0.5) ** 2).sum(axis=1)
        variance: Array = _LEVEL + slopes + _CHOICE * (~self._is_ordered).sum() + _SMOOTH
        return variance

    def _covariance(self, a: Array, b: Array) -> Array:
        ordered = self._is_ordered
        x, y = a[:, ordered] - 0.5, b[:, ordered] - 0.5
        n_differing = (a[:, None, ~ordered] != b[:, ~ordered]).sum(axis=2)
        smooth = np.exp(-2 * cdist(x, y, "sqeuclidean") - 0.5 * n_differing)
        n_equal = (~ordered).sum() - n_differing
        covariance: Array = _LEVEL + _SLOPE * x @ y.T + _CHOICE * n_equal + _SMOOTH * smooth
        return covariance
