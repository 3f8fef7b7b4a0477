"""The adapting normal distribution of CMA-ES.

Equations are numbered as in Hansen, *The CMA Evolution Strategy: A Tutorial*, 2016.
"""

import math

import numpy as np

from gotune.plugin import Array

_SLIDES = 3


class Distribution:
    def __init__(self, mean: Array, sigma: float, population: int) -> None:
        self.mean, self.sigma, n = mean, sigma, len(mean)
        raw = math.log((population + 1) / 2) - np.log(np.arange(1, population + 1))  # Eq. 49.
        good, bad = raw[raw > 0], raw[raw <= 0]
        self._mass = mass = good.sum() ** 2 / (good @ good)  # mu_eff
        self._c_sigma = (mass + 2) / (n + mass + 5)  # Eq. 55.
        self._damping = 1 + 2 * max(0, math.sqrt((mass - 1) / (n + 1)) - 1) + self._c_sigma
        self._c_c = (4 + mass / n) / (n + 4 + 2 * mass / n)  # Eq. 56.
        self._c_1 = c_1 = 2 / ((n + 1.3) ** 2 + mass)  # Eq. 57.
        self._c_mu = c_mu = min(1 - c_1, 2 * (mass - 1.75 + 1 / mass) / ((n + 2) ** 2 + mass))
        bad_mass = bad.sum() ** 2 / (bad @ bad)
        # Eqs. 50 to 53.
        against = min(1 + c_1 / c_mu, 1 + 2 * bad_mass / (mass + 2), (1 - c_1 - c_mu) / (n * c_mu))
        self._weights = np.append(good / good.sum(), -against * bad / bad.sum())
        self._sigma_path, self._path = np.zeros((2, n))
        self._covariance: Array = np.eye(n)
        self._root: Array = np.eye(n)
        self._inverse_root: Array = np.eye(n)
        self._generation = 0
        self._lag = math.ceil(1 / (2 * n * (c_1 + c_mu)))  # Generations between decompositions.

    @property
    def whitener(self) -> Array:
        return self._inverse_root / self.sigma

    @property
    def reach(self) -> float:
        """The largest standard deviation along an axis."""
        return self.sigma * math.sqrt(self._covariance.diagonal().max())

    def place(self, standard: Array) -> Array:
        """Points in the cube, from standard normal ones."""
        points = self.mean + self.sigma * self._shorten(standard) @ self._root
        # Clipping alone would throw a point out of a narrow valley that meets a wall obliquely, so
        # first slide it to the likeliest place on the wall that it is furthest beyond.
        for _ in range(_SLIDES):
            excess = points - _clip(points)
            if not excess.any():
                return points
            axes = np.abs(excess).argmax(axis=1)
            shares = excess[np.arange(len(points)), axes] / self._covariance[axes, axes]
            points = points - shares[:, None] * self._covariance[axes]
        return _clip(points)

    def update(self, ranked: Array) -> None:
        n, weights = len(self.mean), self._weights
        z = self._shorten((ranked - self.mean) @ self.whitener)
        y, positive = z @ self._root, np.maximum(weights, 0)
        self.mean = self.mean + self.sigma * positive @ y  # Eq. 42.
        self._generation += 1
        self._sigma_path = self._cumulate(self._sigma_path, positive @ z, self._c_sigma)  # Eq. 43.
        stride = np.linalg.norm(self._sigma_path) / (math.sqrt(n) * (1 - 1 / (4 * n + 1)))
        self.sigma *= math.exp(min(1.0, self._c_sigma / self._damping * (stride - 1)))  # Eq. 44.
        self.sigma /= max(1.0, self.reach)
        warmth = math.sqrt(1 - (1 - self._c_sigma) ** (2 * self._generation))
        is_steady = stride / warmth < 1.4 + 2 / (n + 1)
        self._path = self._cumulate(self._path, is_steady * (positive @ y), self._c_c)  # Eq. 45.
        scaled = np.where(weights > 0, weights, weights * n / ((z * z).sum(1) + 1e-9))  # Eq. 46.
        self._covariance *= 1 - self._c_1 - self._c_mu * weights.sum()  # Eq. 47.
        self._covariance += self._c_1 * np.outer(self._path, self._path)
        self._covariance += self._c_mu * (y.T * scaled) @ y
        if self._generation % self._lag == 0:
            self._decompose()

    def _cumulate(self, path: Array, step: Array, rate: float) -> Array:
        return (1 - rate) * path + math.sqrt(rate * (2 - rate) * self._mass) * step

    def _shorten(self, z: Array) -> Array:
        """A point that was not sampled, or was moved into the cube, must not be too unlikely."""
        n = len(self.mean)
        longest = math.sqrt(n) + 2 * n / (n + 2) + 1
        shortened: Array = z * (longest / np.maximum(np.sqrt((z * z).sum(1)), longest))[:, None]
        return shortened

    def _decompose(self) -> None:
        variances, axes = np.linalg.eigh(self._covariance)
        variances = np.maximum(variances, 1e-15 * variances[-1])
        self._covariance = (axes * variances) @ axes.T
        self._root = (axes * np.sqrt(variances)) @ axes.T
        self._inverse_root = (axes / np.sqrt(variances)) @ axes.T


def _clip(points: Array) -> Array:
    return np.minimum(np.maximum(points, 0.0), 1.0)
