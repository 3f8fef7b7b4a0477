"""The V-covariance algorithm, from section 6.3 of Phillips, *Adaptive Global Optimization
Algorithms*, 2015.
"""

import itertools
import math
from collections.abc import Iterator
from typing import Literal

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from gotune.plugin import Array, Finished, Method, Problem, Sampler, hookimpl, one_thread, option
from gotune_methods._gaussian.model import GaussianProcess
from gotune_methods._gaussian.warp import warp
from gotune_methods.cells._order import lattice
from gotune_methods.voronoi._geometry import borders, edges

_MODELLED = 128  # The most points that the model and the diagram hold.
_MAX_DIM_FOR_VERTICES = 3
_N_RAYS = 512
_N_RANDOM = 256
_LEAST_ROOM = 0.5  # From every tried point, as a share of the distance to the nearest site.


class VoronoiCovariance(Method):
    """A Gaussian model chooses among the Voronoi vertices of the points so far (Phillips, 2015).

    A vertex is as far as it can be from the points around it, so the candidates are dense only
    where the search has been. The one most likely to beat the best loss by ε is evaluated.

    Parameters
    ----------
    design : {"random", "corners"}, default="random"
        The first points: d + 2 random ones, or the paper's 2^d corners and one random point.
    candidates : {"auto", "vertices", "borders"}, default="auto"
        The diagram's vertices (in at most 6 dimensions), or random points on the borders of its
        cells. "auto" takes vertices in up to 3 dimensions.
    margin : float, default=0.1
        After n points, ε is this over n, in standard deviations of the modelled losses.

    Notes
    -----
    The paper leaves its "negative gain" undefined: here it is the P-algorithm's
    (mean - (M - ε)) / standard deviation, least first. The model is that of `gp`, and M is its
    least mean at a site. The diagram is clipped to the box, so the places where its edges leave
    count as vertices. Step 9 assigns the wrong way round, and is mended. The paper gives no
    covariance: the model fits its own, to warped losses, and takes a point that is still being
    evaluated to have the predicted mean.

    There are four departures. The corners are not the default, since they can outnumber the
    budget. Borders stand in for vertices, whose number grows exponentially with d (Wycoff et al.,
    2024). Past 128 points, the model and the diagram hold the 64 nearest to the best one and 64
    others, spread out, and a candidate that lies close to a point left out is passed over. If the
    best candidate is forbidden or already tried, random points compete with the rest.
    """

    name = "voronoi-covariance"
    accepts_any_point = True
    max_dim = 100

    design: Literal["random", "corners"] = "random"
    candidates: Literal["auto", "vertices", "borders"] = "auto"
    margin: float = option(default=0.1, at_least=0, at_most=1e6)

    def sampler(self, problem: Problem) -> Sampler:
        dim, rng = problem.dim, problem.rng
        if self.candidates == "vertices" and dim > 6:
            raise ValueError(
                "Option 'candidates' of method 'voronoi-covariance' can be 'vertices' for at most "
                f"6 parameters, got {dim}. Use 'borders'."
            )
        is_low = self.candidates == "auto" and dim <= _MAX_DIM_FOR_VERTICES
        use_vertices = is_low or self.candidates == "vertices"
        if self.design == "random":
            return _Search(problem, iter(()), dim + 2, use_vertices, self.margin)
        corners = (np.array(corner, dtype=float) for corner in lattice([2] * dim))
        design = itertools.chain(rng.random((1, dim)), corners)
        return _Search(problem, design, 1, use_vertices, self.margin)


class _Search(Sampler):
    """Never waits: a point that is being evaluated is believed to have the model's mean."""

    def __init__(
        self,
        problem: Problem,
        design: Iterator[Array],
        n_random: int,
        use_vertices: bool,
        margin: float,
    ) -> None:
        self._problem, self._design, self._n_random = problem, design, n_random
        self._use_vertices, self._margin = use_vertices, margin
        self._model = GaussianProcess(problem.axes)
        self._results: dict[bytes, float] = {}  # By snapped point, so that repeats count once.
        self._points: list[Array] = []
        self._next_tuning = 0

    def ask(self, n: int) -> list[Array]:
        pending = self._problem.snap(self._problem.pending().reshape(-1, self._problem.dim))
        points: list[Array] = []
        with one_thread():
            while len(points) < n:
                point = self._next(np.vstack([pending, *points]))
                if point is None:
                    break
                points.append(point)
        if not points:
            raise Finished("No candidate was left to try.")
        return points

    def tell(self, point: Array, loss: float) -> None:
        point = self._problem.snap(point)
        if point.tobytes() not in self._results:
            self._points.append(point)
        self._results[point.tobytes()] = loss

    def _next(self, pending: Array) -> Array | None:
        if (point := next(self._design, None)) is not None:
            return point
        if len(self._points) < self._n_random:
            return self._first_open(self._anywhere(), pending)
        sites, values = self._fit(pending)
        ranked = self._rank(self._candidates(sites, sites[values.argmin()]), sites)
        if (point := self._first_open(ranked[:1], pending)) is not None:
            return point
        # A constraint can forbid every vertex that would lead away from the sites.
        return self._first_open(self._rank(np.vstack([ranked, self._anywhere()]), sites), pending)

    def _anywhere(self) -> Array:
        return self._problem.snap(self._problem.rng.random((_N_RANDOM, self._problem.dim)))

    def _first_open(self, points: Array, pending: Array) -> Array | None:
        for point in points:
            if not (pending == point).all(axis=1).any() and self._problem.is_open(point):
                return np.array(point)
        return None

    def _fit(self, pending: Array) -> tuple[Array, Array]:
        """Step 2. Returns the sites and their modelled values."""
        sites, losses = self._modelled()
        values, n = warp(losses), len(self._points)
        self._model.fit(sites, values, tune=n >= self._next_tuning)
        if n >= self._next_tuning:
            self._next_tuning = n + 1 + min(n // 8, _MODELLED // 4)
        if len(pending := pending[-_MODELLED:]):
            believed, _ = self._model.predict(pending)
            sites, values = np.vstack([sites, pending]), np.append(values, believed)
            self._model.fit(sites, values, tune=False)
        return sites, values

    def _rank(self, candidates: Array, sites: Array) -> Array:
        """Steps 4 to 11."""
        # If the model takes the best loss for noise, only the walls' variance could reach it.
        best = self._model.predict(sites)[0].min()
        mean, deviation = self._model.predict(candidates)
        negative_gain = (mean - (best - self._margin / len(self._points))) / deviation
        return np.asarray(candidates[np.argsort(negative_gain, kind="stable")])

    def _modelled(self) -> tuple[Array, Array]:
        points, losses = np.array(self._points), np.fromiter(self._results.values(), float)
        if len(points) <= _MODELLED:
            return points, losses
        nearest = np.argsort(cdist(points[[losses.argmin()]], points)[0], kind="stable")
        chosen = _spread_out(points, nearest[: _MODELLED // 2].tolist(), self._problem.rng)
        return points[chosen], losses[chosen]

    def _candidates(self, sites: Array, best: Array) -> Array:
        found = edges(sites).reshape(-1, len(best)) if self._use_vertices else sites[:0]
        if not len(found):
            found = self._border_points(sites, best)
        found = np.unique(self._problem.snap(found), axis=0)
        return found if len(self._points) <= _MODELLED else self._in_true_gaps(found, sites)

    def _in_true_gaps(self, candidates: Array, sites: Array) -> Array:
        """A gap that only the model's forgetting opened would draw point after point."""
        room = KDTree(self._points).query(candidates)[0]
        is_gap = room >= _LEAST_ROOM * KDTree(sites).query(candidates)[0]
        return candidates[is_gap] if is_gap.any() else self._anywhere()

    def _border_points(self, sites: Array, best: Array) -> Array:
        """Half of the rays leave the best point. Each moves along about sqrt(d) of the axes."""
        rng, dim = self._problem.rng, len(best)
        origins = sites[rng.integers(len(sites), size=_N_RAYS)]
        origins[::2] = best
        draws = rng.random(origins.shape)
        moves = (draws < 1 / math.sqrt(dim)) | (draws == draws.min(axis=1, keepdims=True))
        # Aiming at a point of the cube keeps a ray from a site on a wall inside.
        return borders(sites, origins, (rng.random(origins.shape) - origins) * moves)


def _spread_out(points: Array, chosen: list[int], rng: np.random.Generator) -> list[int]:
    """Add points far from those chosen, so that searched ground does not look empty again."""
    # The weights vary the choice, and with it the candidates, from one step to the next.
    gaps, weights = cdist(points[chosen], points).min(axis=0), rng.uniform(0.5, 1, len(points))
    while len(chosen) < _MODELLED:
        chosen.append(int((weights * gaps).argmax()))
        np.minimum(gaps, cdist(points[chosen[-1:]], points)[0], out=gaps)
    return chosen


@hookimpl
def gotune_methods() -> list[type[Method]]:
    return [VoronoiCovariance]
