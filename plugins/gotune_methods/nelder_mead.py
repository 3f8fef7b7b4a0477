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
    The centroid leaves out the worst point. Points are clipped to the box, which can flatten the
    simplex: `rebuild` mends that. A simplex also ends if a shrinkage leaves all its losses equal.
    On a discrete axis it starts at least a level wide, and ends with a poll of the nearby levels.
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
        x = problem.start
        floor = np.maximum(self.tol, problem.resolution / 2)
        descend = partial(self._descend, problem, floor)
        while True:
            previous = x
            x, _ = yield from descend_mixed(descend, problem, x, np.inf)
            if not self.rebuild or (np.abs(x - previous) <= _SAME_POINT * self.tol).all():
                return "The simplex converged."

    def _descend(self, problem: Problem, floor: Array, x: Array, _: float) -> Descent:
        simplex = self._first_simplex(problem, x)
        losses = np.array((yield simplex))
        is_flat = False
        while True:
            order = losses.argsort(kind="stable")
            simplex, losses = simplex[order], losses[order]
            if is_flat or (np.abs(simplex - simplex[0]) <= floor).all():
                return simplex[0], losses[0]
            if replacement := (yield from self._replace_worst(simplex, losses)):
                simplex[-1], losses[-1] = replacement
            else:
                kept = self.shrinkage or 1 - 1 / max(problem.dim, 2)
                simplex[1:] = _clip(simplex[0] + kept * (simplex[1:] - simplex[0]))
                losses[1:] = yield simplex[1:]
                is_flat = bool((losses == losses[0]).all())

    def _first_simplex(self, problem: Problem, x: Array) -> Array:
        """P_i = P_0 + λ e_i, or P_0 − λ e_i where that has more room."""
        edges = np.maximum(self.step, [1 / (axis.levels or np.inf) for axis in problem.axes])
        edges = np.where((x + edges > 1) & (x > 0.5), -edges, edges)
        return _clip(np.vstack([x, x + np.diag(edges)]))

    def _replace_worst(
        self, simplex: Array, losses: Array
    ) -> Generator[Array, Array, tuple[Array, float] | None]:
        """Steps A to C on a sorted simplex. None calls for a shrinkage."""
        dim = len(simplex) - 1
        centroid = simplex[:-1].sum(axis=0) / dim
        away = centroid - simplex[-1]
        reflected = _clip(centroid + self.reflection * away)
        (reflected_loss,) = yield reflected[None]
        if reflected_loss < losses[0]:
            expansion = self.expansion or 1 + 2 / max(dim, 2)
            expanded = _clip(centroid + expansion * self.reflection * away)
            (loss,) = yield expanded[None]
            if loss < (losses[0] if self.greedy_expansion else reflected_loss):
                return expanded, loss
        if reflected_loss < losses[-2]:
            return reflected, reflected_loss
        is_outside = reflected_loss < losses[-1]
        contraction = self.contraction or 0.75 - 0.5 / max(dim, 2)
        contracted = _clip(centroid + contraction * (self.reflection if is_outside else -1) * away)
        (loss,) = yield contracted[None]
        is_kept = loss <= reflected_loss if is_outside else loss < losses[-1]
        return (contracted, loss) if is_kept else None


def _clip(points: Array) -> Array:
    return np.minimum(np.maximum(points, 0.0), 1.0)


@hookimpl
def gotune_methods() -> list[type[Method]]:
    return [NelderMead]
