"""Gaussian process regression. Equation numbers are those of Rasmussen and Williams (2006).

Symbols
-------
n : the number of observations
theta : the `Geometry`'s shape, then the logarithms of the signal variance and the noise variance
K (n, n) : the covariance of the observations, noise included
whitener (n, n) : the inverse of K's Cholesky factor
alpha (n,) : K⁻¹ times the values, less the prior mean
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from gotune.plugin import Array, Axis
from gotune_methods._gaussian.kernel import Geometry, matern, matern_slope

# A search favours good points, so the rest of the space is worse than their average.
_MEAN = 0.5
_MAX_STEPS = 3  # Each fit starts where the last ended.
_SMALL_GAIN = 0.05


class _Fit(NamedTuple):
    theta: Array
    distances: Array
    signal: Array  # The Matérn part of K.
    whitener: Array
    alpha: Array
    cost: float  # The negative log posterior of theta.


class GaussianProcess:
    """A model of standardised values, such as those from `warp`. Its cost is cubic in n."""

    def __init__(self, axes: Sequence[Axis]) -> None:
        self._geometry = geometry = Geometry(axes)
        # The normal prior's mean and deviation, then the limits, which keep K positive definite.
        priors = [(math.log(length), 0.8, -6.0, 6.0) for length in geometry.usual_lengths]
        priors += [(0.0, 0.5, -1.5, 1.5)] * geometry.n_places
        priors += [(0.0, 1.0, -4.0, 5.0), (-5.5, 2.0, -16.0, 1.0)]
        self._prior_mean, self._prior_std, self._lower, self._upper = np.array(priors).T
        self.theta: Array = self._prior_mean.copy()

    def fit(
        self, points: Array, values: Array, noise: Array | float = 0.0, *, tune: bool = True
    ) -> None:
        """Condition on observations, each with a known variance `noise` beside the fitted one.

        With `tune`, also move `theta` towards its most probable value.
        """
        self._columns, self._values = self._geometry.columns(points), values - _MEAN
        self._trends, self._noise = self._geometry.trends(self._columns), noise
        self._fit = self._solve(self.theta)
        for _ in range(_MAX_STEPS if tune else 0):
            before, self._fit = self._fit, self._improve(self._fit)
            if before.cost - self._fit.cost < _SMALL_GAIN:
                break
        self.theta = self._fit.theta

    def predict(self, points: Array) -> tuple[Array, Array]:
        """The mean and standard deviation at each point, without noise (equations 2.25, 2.26)."""
        geometry, signal = self._geometry, math.exp(self.theta[-2])
        columns = geometry.columns(points)
        distances = geometry.squared_distances(columns, self._columns, self.theta[:-2])
        trends = geometry.trends(columns)
        cross = signal * matern(distances) + trends @ self._trends.T
        explained = cross @ self._fit.whitener.T
        variance = signal + (trends**2).sum(axis=1) - (explained**2).sum(axis=1)
        return _MEAN + cross @ self._fit.alpha, np.sqrt(np.maximum(variance, 1e-18))

    def _solve(self, theta: Array) -> _Fit:
        distances = self._geometry.squared_distances(self._columns, self._columns, theta[:-2])
        signal = math.exp(theta[-2]) * matern(distances)
        covariance = signal + self._trends @ self._trends.T
        covariance.flat[:: len(covariance) + 1] += math.exp(theta[-1]) + self._noise
        whitener = lapack.dtrtri(lapack.dpotrf(covariance, lower=True)[0], lower=True)[0]
        white, z = whitener @ self._values, (theta - self._prior_mean) / self._prior_std
        cost = (white @ white + z @ z) / 2 - np.log(whitener.diagonal()).sum()  # Eq. 5.8.
        return _Fit(theta, distances, signal, whitener, white @ whitener, cost)

    def _improve(self, fit: _Fit) -> _Fit:
        """One damped Newton step, or `fit` itself if that gains nothing."""
        gradient, pulls = self._derivatives(fit)
        # The Hessian is taken as the average information (Gilmour, Thompson and Cullis, 1995). In
        # units of the prior that is I + B'B, whose inverse needs only n equations, by Woodbury.
        b = fit.whitener @ pulls * (self._prior_std / math.sqrt(2))
        slope = gradient * self._prior_std
        inner = lapack.dposv(np.eye(len(b)) + b @ b.T, b @ slope)[1]
        step = self._prior_std * (inner @ b - slope)
        step /= max(1.0, np.abs(step).max())
        for share in (1.0, 0.35, 0.12):
            moved = self._solve(np.clip(fit.theta + share * step, self._lower, self._upper))
            if moved.cost < fit.cost:
                return moved
        return fit

    def _derivatives(self, fit: _Fit) -> tuple[Array, Array]:
        """The cost's gradient (equation 5.9), and a column of dK alpha for each entry of theta."""
        signal, noise = np.exp(fit.theta[-2:])
        weights = np.empty((2, *fit.signal.shape))
        weights[0] = (fit.whitener.T @ fit.whitener - fit.alpha[:, None] * fit.alpha) / 2
        weights[1] = fit.alpha
        slopes = weights * (signal * matern_slope(fit.distances))
        rows, pulls = np.dstack(
            [
                self._geometry.derivatives(self._columns, fit.theta[:-2], slopes),
                (weights * fit.signal).sum(axis=-1),
                noise * weights.diagonal(axis1=1, axis2=2),
            ]
        )
        return rows.sum(axis=0) + (fit.theta - self._prior_mean) / self._prior_std**2, pulls
