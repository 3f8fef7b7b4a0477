"""The ask/tell loop: a few spread points, then wherever the model is most hopeful."""

import numpy as np
from scipy.stats import qmc

from gotune.plugin import Array, Problem, Sampler
from gotune_methods._gaussian.model import GaussianProcess
from gotune_methods._gaussian.threads import one_thread
from gotune_methods._gaussian.warp import warp

_MEMORY = 120


class GPSampler(Sampler):
    def __init__(self, problem: Problem) -> None:
        self._problem, self._model = problem, GaussianProcess(problem.axes)
        self._n_initial = min(problem.dim + 2, 12)
        spread = qmc.Sobol(problem.dim, rng=problem.rng).random(16)[: self._n_initial - 1]
        self._design = list(problem.snap(np.vstack([problem.start, spread])))
        self._points: list[Array] = []
        self._losses: list[float] = []
        self._tuned_at = 0

    def ask(self, n: int) -> Array:
        with one_thread():
            return self._choose()[None]

    def tell(self, point: Array, loss: float) -> None:
        self._points.append(self._problem.snap(point))
        self._losses.append(loss)

    def _choose(self) -> Array:
        problem, rng, n = self._problem, self._problem.rng, len(self._losses)
        while self._design and n < self._n_initial:
            if problem.is_open(point := self._design.pop(0)):
                return point
        candidates = problem.snap(rng.random((300, problem.dim)))
        if n >= 2:
            order = np.argsort(self._losses, kind="stable")
            if n > _MEMORY:
                rest = rng.choice(order[_MEMORY // 2 :], _MEMORY // 2, replace=False)
                order = np.append(order[: _MEMORY // 2], rest)
            points = np.array([self._points[i] for i in order])
            values = warp(np.array(self._losses)[order])
            if tune := n >= 1.07 * self._tuned_at:
                self._tuned_at = n
            self._model.fit(points, values, tune=tune)
            if len(pending := problem.pending()[-_MEMORY:]):
                believed = np.append(values, self._model.predict(pending)[0])
                self._model.fit(np.vstack([points, pending]), believed, tune=False)
            steps = rng.normal(size=candidates.shape) * np.geomspace(0.01, 0.4, 300)[:, None]
            near = points[rng.integers(min(n, 5), size=300)] + steps
            candidates = np.vstack([candidates, problem.snap(np.clip(near, 0, 1))])
            mean, std = self._model.predict(candidates)
            candidates = candidates[np.argsort(mean - 1.5 * std, kind="stable")]
        chosen: Array = next(filter(problem.is_open, candidates), candidates[0])
        return chosen
