"""The search of a black box: branch and bound on a model of the results so far."""

import numpy as np
from scipy.stats import qmc

from gotune.plugin import Array, Problem, one_thread
from gotune_methods._gaussian.model import GaussianProcess
from gotune_methods._gaussian.warp import warp
from gotune_methods.interval.enclosure.arithmetic import Interval
from gotune_methods.interval.enclosure.jets import Enclosure, Grade
from gotune_methods.interval.search.branch_and_bound import BranchAndBound, Settings

_MEMORY = 80  # The most results in the model: the best, and a sample of the rest.
_OPTIMISM = 1.5  # In standard deviations.
_RADII = (1.0, 0.25, 1.0, 0.05)  # Of the box about the best point, by turns.
_MARGIN = 0.05  # The box overhangs the cube by this share, so that a midpoint can reach a bound.
_N_ROUNDS, _BATCH = 14, 12
_RESULTS_PER_EXTRA_POINT = 100
_TOL = 1e-4


class Surrogate:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._model = problem, GaussianProcess(problem.axes)
        self._points: list[Array] = []
        self._losses: list[float] = []
        self._n_initial, self._n_searches, self._tuned_at = min(problem.dim + 2, 12), 0, 0
        spread = qmc.LatinHypercube(problem.dim, rng=problem.rng).random(self._n_initial - 1)
        self._queue = [problem.start, *spread]

    def ask(self) -> Array:
        problem, n = self._problem, len(self._losses)
        if not self._n_searches and n >= self._n_initial:
            self._queue = []  # Results from elsewhere stand in for the first spread of points.
        while self._queue:
            if problem.is_open(point := self._queue.pop(0)):
                return point
        candidates = problem.rng.random((20, problem.dim))
        if n > 1:
            with one_thread():
                self._fit()
                candidates = np.vstack([self._search(), candidates])
        return next(filter(problem.is_open, candidates), candidates[:1].ravel())

    def tell(self, point: Array, loss: float) -> None:
        self._points.append(self._problem.snap(point))
        self._losses.append(loss)

    def _fit(self) -> None:
        losses, half = np.array(self._losses), _MEMORY // 2
        kept = losses.argsort(kind="stable")
        if len(kept) > _MEMORY:
            kept = np.append(
                kept[:half], self._problem.rng.choice(kept[half:], half, replace=False)
            )
        points, values = np.array([self._points[i] for i in kept]), warp(losses[kept])
        if tune := len(losses) >= 1.1 * self._tuned_at:
            self._tuned_at = len(losses)
        self._model.fit(points, values, tune=tune)
        if len(pending := self._problem.pending()[-half:]):
            # Taken to come out no better than the mean, so that parallel points spread.
            assumed = np.maximum(self._model.predict(pending)[0], 0)
            self._model.fit(np.vstack([points, pending]), np.append(values, assumed), tune=False)

    def _search(self) -> Array:
        """Midpoints from one search of the model, best first."""
        centre, rng = self._points[int(np.argmin(self._losses))], self._problem.rng
        radius = _RADII[self._n_searches % len(_RADII)]
        self._n_searches += 1
        # Uneven, so that no two searches have the same midpoints.
        below, above = np.maximum(radius, 1.5 * self._problem.resolution) * rng.uniform(
            0.7, 1.3, (2, len(centre))
        )
        domain = Interval(centre - below, centre + above).clip(
            -_MARGIN * below, 1 + _MARGIN * above
        )
        bound = _ConfidenceBound(self._model, self._problem, domain)
        search = BranchAndBound(bound, domain, Settings(_TOL))
        for _ in range(_N_ROUNDS):
            if search.is_finished.all():
                break
            search.advance(_BATCH)
        # In a long search one model serves several points: the best of some earlier rounds too.
        leaders = [x[y.argmin()] for x, y in zip(bound.points, bound.values, strict=True)]
        self._queue = leaders[-2::-2][: len(self._losses) // _RESULTS_PER_EXTRA_POINT]
        return np.vstack(bound.points)[np.concatenate(bound.values).argsort(kind="stable")]


class _ConfidenceBound:
    """The model's mean less some deviations. Its slopes are sampled, so its bounds are no proof."""

    max_order = 1

    def __init__(self, model: GaussianProcess, problem: Problem, domain: Interval) -> None:
        self._model, self._snap = model, problem.snap
        self.points: list[Array] = []
        self.values: list[Array] = []
        self.used = np.ones(problem.dim, dtype=bool)
        self._slopes = self._sample_slopes(domain, problem.rng)

    def enclose(self, boxes: Interval, order: int) -> Enclosure:
        """Points get a value. Boxes get only slopes, which the centred form turns into bounds."""
        grade = np.full(len(boxes.lo), Grade.CONTINUOUS, dtype=np.int8)
        if order:
            endless, slopes = np.full(len(grade), np.inf), np.tile(self._slopes, (len(grade), 1))
            return Enclosure(grade, [Interval(-endless, endless), Interval(-slopes, slopes)])
        self.points.append(self._place(boxes.lo))
        self.values.append(self._predict(self.points[-1]))
        return Enclosure(grade, [Interval.point(self.values[-1])])

    def _place(self, points: Array) -> Array:
        return self._snap(np.clip(points, 0, 1))

    def _predict(self, points: Array) -> Array:
        mean, std = self._model.predict(points)
        return mean - _OPTIMISM * std

    def _sample_slopes(self, domain: Interval, rng: np.random.Generator) -> Array:
        dim, steps = len(domain.lo), domain.width / 4
        starts = rng.uniform(domain.lo, domain.hi - steps, (max(200 // dim, 1), 1, dim))
        moved = starts + np.vstack([np.zeros(dim), np.diag(steps)])
        values = self._predict(self._place(moved.reshape(-1, dim))).reshape(-1, dim + 1)
        return np.asarray((2 * np.abs(values[:, 1:] - values[:, :1]).max(axis=0) + _TOL) / steps)
