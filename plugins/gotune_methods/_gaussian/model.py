"""Gaussian process regression. Equation numbers are those of Rasmussen and Williams (2006).

Symbols
-------
n, m : how many observations, and how many columns of the `Geometry`
theta (m + 2,) : the logarithms of the length-scales, the signal variance and the noise variance
K (n, n) : the covariance of the observations, noise included
alpha (n,) : K⁻¹ times the values
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize

from gotune.plugin import Array, Axis
from gotune_methods._gaussian.kernel import Geometry, matern, matern_with_slope

_MAX_STEPS = 15


class GaussianProcess:
    """A model of standardised values, such as those from `warp`. Its cost is cubic in n."""

    def __init__(self, axes: Sequence[Axis]) -> None:
        self._geometry = Geometry(axes)
        m = self._geometry.n_columns
        self._prior_mean = np.array([math.log(0.25 * math.sqrt(len(axes)))] * m + [0.0, -5.0])
        self._prior_std = np.array([1.0] * m + [1.0, 2.0])
        self._bounds = [(-7.0, 7.0)] * m + [(-4.0, 4.0), (-16.0, 1.0)]
        self.theta = self._prior_mean.copy()

    def fit(
        self, points: Array, values: Array, noise: Array | float = 0.0, *, tune: bool = True
    ) -> None:
        """Condition on observations, each with a known variance `noise` beside the fitted one.

        With `tune`, first move `theta` from where it is towards its most probable value.
        """
        self._columns, self._values = self._geometry.columns(points), values
        self._noise = noise
        if tune:
            options = {"maxiter": _MAX_STEPS, "ftol": 1e-4}
            self.theta = minimize(
                self.cost, self.theta, jac=True, bounds=self._bounds, options=options
            ).x
        self._whitener = self._whiten(
            matern(self._distances(self._columns, self.theta)), self.theta
        )
        self._alpha = self._whitener.T @ (self._whitener @ values)

    def predict(self, points: Array) -> tuple[Array, Array]:
        """The mean and standard deviation at each point, without noise (equations 2.25, 2.26)."""
        signal = math.exp(self.theta[-2])
        cross = signal * matern(self._distances(self._geometry.columns(points), self.theta))
        explained = cross @ self._whitener.T
        variance = signal - np.einsum("ij,ij->i", explained, explained)
        return cross @ self._alpha, np.sqrt(np.maximum(variance, 1e-18))

    def cost(self, theta: Array) -> tuple[float, Array]:
        """The negative log posterior of `theta` (equation 5.8), and its gradient (5.9)."""
        signal, noise = np.exp(theta[-2:])
        correlation, slope = matern_with_slope(self._distances(self._columns, theta))
        whitener = self._whiten(correlation, theta)
        inverse = whitener.T @ whitener
        alpha = inverse @ self._values
        weights = (inverse - alpha[:, None] * alpha) / 2
        by_lengths = self._geometry.weighted_sums(self._columns, weights * slope)
        by_lengths *= -2 * signal * np.exp(-2 * theta[:-2])
        by_variances = [signal * np.vdot(weights, correlation), noise * weights.trace()]
        z = (theta - self._prior_mean) / self._prior_std
        cost = (self._values @ alpha + z @ z) / 2 - np.log(whitener.diagonal()).sum()
        return cost, np.append(by_lengths, by_variances) + z / self._prior_std

    def _distances(self, columns: Array, theta: Array) -> Array:
        return self._geometry.squared_distances(columns, self._columns, np.exp(theta[:-2]))

    def _whiten(self, correlation: Array, theta: Array) -> Array:
        """The inverse of K's Cholesky factor. The least noise keeps K positive definite."""
        covariance = math.exp(theta[-2]) * correlation
        covariance.flat[:: len(covariance) + 1] += math.exp(theta[-1]) + self._noise
        factor, _ = lapack.dpotrf(covariance, lower=True)
        whitener: Array = lapack.dtrtri(factor, lower=True)[0]
        return whitener
