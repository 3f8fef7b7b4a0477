"""The downhill simplex search, from section 7.5 of Jang, Sun and Mizutani, *Neuro-Fuzzy and Soft
Computing*, 1997.
"""

from collections.abc import Generator
from functools import partial

import numpy as np

from gotune.plugin import Array, Method, Problem, Search, hookimpl, option
from gotune_methods._local import Descent, descend_mixed

# A rebuilt simplex that ends within this many tolerances of its start has found nothing new.
_SAME_POINT = 100
_MARGIN = 0.02  # Farther than this from the bounds, the simplex's space is the cube itself.


class NelderMead(Method):
    """The downhill simplex search (Nelder and Mead, 1965), kept inside the box.

    A simplex of d + 1 points moves its worst point through the others: it reflects, expands,
    contracts or shrinks. The first simplex and each shrinkage are one batch.

    Parameters
    ----------
    step : float, default=0.25
        The edges of the first simplex (λ), as a share of the box.
    reflection : float, default=1.0
        α.
    expansion, contraction, shrinkage : float, optional
        γ, β and the share of each edge that a shrinkage keeps. By default they follow Gao and Han
        (2012): the textbook's 2, 0.5 and 0.5 up to two dimensions, and gentler beyond.
    greedy_expansion : bool, default=False
        Keep an expansion that beats the best point, as Jang and others do, even if the reflection
        was better still.
    tol : float, default=1e-8
        The simplex has converged when it is no wider, as a share of the box.
    rebuild : bool, default=True
        Build a new simplex where the last converged, until one gets no further.

    Notes
    -----
    The centroid leaves out the worst point. The simplex moves freely, and its points are folded
    into the box: clipping would flatten it against a bound. It also ends if a shrinkage leaves all
    its losses equal. On a discrete axis it starts at least a level wide, and ends with a poll of
    the nearby levels.

    Ties are settled as in SciPy: a reflection must beat the best point to be expanded, and the
    second worst to be kept outright, and a contraction inside the simplex must beat the worst. The
    book lets a tie pass each test. One λ serves every axis, and is taken backwards at a bound.
    """

    name = "nelder-mead"

    step: float = option(default=0.25, above=0, at_most=0.5)
    reflection: float = option(default=1.0, above=0, at_most=10)
    expansion: float | None = option(default=None, above=1, at_most=10)
    contraction: float | None = option(default=None, above=0, below=1)
    shrinkage: float | None = option(default=None, above=0, below=1)
    greedy_expansion: bool = False
    tol: float = option(default=1e-8, above=0, below=1)
    rebuild: bool = True

    def search(self, problem: Problem) -> Search:
        """Run simplexes from the start until one gets no further."""
        x, descend = problem.start, partial(self._descend, problem)
        while True:
            previous = x
            x, _ = yield from descend_mixed(descend, problem, x, np.inf)
            if not self.rebuild or (np.abs(x - previous) <= _SAME_POINT * self.tol).all():
                return "The simplex converged."

    def _descend(self, problem: Problem, x: Array, _: float) -> Descent:
        floor = np.maximum(self.tol, problem.resolution / 2)
        corners = self._first_corners(problem, x)
        simplex, losses = _unfold(corners), np.array((yield corners))
        is_flat = False
        while True:
            order = losses.argsort(kind="stable")
            simplex, losses = simplex[order], losses[order]
            if is_flat or (np.abs(simplex - simplex[0]) <= floor).all():
                return _fold(simplex[0]), losses[0]
            if replacement := (yield from self._replace_worst(simplex, losses)):
                simplex[-1], losses[-1] = replacement
            else:
                kept = self.shrinkage or 1 - 1 / max(problem.dim, 2)
                simplex[1:] = simplex[0] + kept * (simplex[1:] - simplex[0])
                losses[1:] = yield _fold(simplex[1:])
                is_flat = bool((losses == losses[0]).all())

    def _first_corners(self, problem: Problem, x: Array) -> Array:
        """P_i = P_0 + λ e_i, or P_0 − λ e_i where that has more room."""
        edges = np.maximum(self.step, [1 / (axis.levels or np.inf) for axis in problem.axes])
        edges = np.where((x + edges > 1) & (x > 0.5), -edges, edges)
        return np.asarray(np.clip(np.vstack([x, x + np.diag(edges)]), 0, 1))

    def _replace_worst(
        self, simplex: Array, losses: Array
    ) -> Generator[Array, Array, tuple[Array, float] | None]:
        """Steps A to C on a sorted simplex. None calls for a shrinkage."""
        dim = len(simplex) - 1
        centroid = simplex[:-1].sum(axis=0) / dim
        away = centroid - simplex[-1]
        reflected = centroid + self.reflection * away
        (reflected_loss,) = yield _fold(reflected)[None]
        if reflected_loss < losses[0]:
            expansion = self.expansion or 1 + 2 / max(dim, 2)
            expanded = centroid + expansion * self.reflection * away
            (loss,) = yield _fold(expanded)[None]
            if loss < (losses[0] if self.greedy_expansion else reflected_loss):
                return expanded, loss
        if reflected_loss < losses[-2]:
            return reflected, reflected_loss
        is_outside = reflected_loss < losses[-1]
        contraction = self.contraction or 0.75 - 0.5 / max(dim, 2)
        contracted = centroid + contraction * (self.reflection if is_outside else -1) * away
        (loss,) = yield _fold(contracted)[None]
        is_kept = loss <= reflected_loss if is_outside else loss < losses[-1]
        return (contracted, loss) if is_kept else None


def _fold(points: Array) -> Array:
    """Map all of space smoothly onto the cube: mirrored at each bound, and bent within a margin."""
    if points.min() >= _MARGIN and points.max() <= 1 - _MARGIN:
        return points
    width = 1 + 2 * _MARGIN
    phase = (points + _MARGIN) % (2 * width)
    height = np.minimum(phase, 2 * width - phase)
    depth = np.minimum(height, width - height)
    bent = np.where(depth < 2 * _MARGIN, depth**2 / (4 * _MARGIN), depth - _MARGIN)
    return np.where(height < width / 2, bent, 1 - bent)


def _unfold(points: Array) -> Array:
    gap = np.minimum(points, 1 - points)
    straight = 2 * np.sqrt(_MARGIN * gap) - _MARGIN
    return np.where(gap < _MARGIN, np.where(points < 0.5, straight, 1 - straight), points)


@hookimpl
def gotune_methods() -> list[type[Method]]:
    return [NelderMead]
