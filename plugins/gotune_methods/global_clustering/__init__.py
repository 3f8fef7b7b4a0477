"""GLOBAL, from Algorithm 1 of Pál, *Global optimization algorithms for bound constrained
problems*, 2010. Constants that the text omits are those of the authors' released code.
"""

import math
from collections.abc import Callable
from functools import partial
from itertools import chain, count
from typing import Literal

import numpy as np

from gotune.plugin import Array, Method, Problem, Search, hookimpl, option
from gotune_methods._local import Descent, Mover, descend_mixed, planned_budget
from gotune_methods.global_clustering._allowance import Pausable, cut_short
from gotune_methods.global_clustering._bfgs import bfgs
from gotune_methods.global_clustering._clusters import Clusters, Minimizers, critical_distance
from gotune_methods.global_clustering._unirandi import unirandi

# With fewer evaluations than this for each point of a gradient, fine steps get nowhere.
_SHORT_BUDGET = 30
# UNIRANDI pauses after this share of the budget, but never before this many points for each axis.
_TURN, _LEAST_TURN = 0.1, 100


class GlobalClustering(Method):
    """GLOBAL: local searches from a clustered random sample (Pál, 2010).

    Each cycle samples the box, as one batch, and keeps the best points so far. One that has no
    lower point nearby starts a local search. A run ends after a cycle with no new minimiser. The
    extras `local_minimizers` and `local_losses` list those of all runs, best first.

    Parameters
    ----------
    local : {"auto", "bfgs", "unirandi"}, default="auto"
        The local search: quasi-Newton on finite differences, each gradient one batch, or a random
        walk that needs no smoothness. "auto" takes "bfgs" if some axis is real and the budget is
        not short, which means at least 30 (d + 1).
    sample_size : int, optional
        The new points in each cycle (N). By default max(20, 10 d), or a third of the budget if that
        is less.
    selected : int, optional
        How much the reduced sample grows in each cycle (γ N). By default min(2 d, 20).
    step : float, optional
        The first step of a local search, as a share of the box. By default 0.1, except that
        UNIRANDI takes the authors' 0.0005 if every axis is real and the budget is not short.
    tol : float, optional
        The step at which a local search ends. By default 1e-8 for BFGS, and for UNIRANDI the
        authors' 5e-7, or 0.005 on a short budget.
    max_local_evals : int, optional
        A local search ends once it has proposed this many points. By default none is cut short,
        but UNIRANDI is paused: see the notes.
    max_minima : int, optional
        A run ends after the cycle in which it has found this many minimisers.

    Notes
    -----
    The starting point is the first of the sample. The smaller sample and coarser steps on a short
    budget leave evaluations for the local searches. BFGS moves only the real axes, and either
    search alternates with polls of the nearby levels of discrete ones.

    UNIRANDI can crawl along one valley for the whole budget. So unless `max_local_evals` is given,
    it pauses after a tenth of the budget, or 100 d points if that is more. Each later cycle ends by
    resuming the lowest paused search, for as long as it has run so far, and the run goes on while
    any is paused.

    Algorithm 1 lets any point within r_k join a cluster. As in the authors' code, it joins only
    through a lower member, and distance is in the max-norm. A local search's start and its end both
    become members, where the text takes one or the other. The older DFP search is not offered.
    """

    name = "global-clustering"

    local: Literal["auto", "bfgs", "unirandi"] = "auto"
    sample_size: int | None = option(default=None, at_least=2, at_most=100_000)
    selected: int | None = option(default=None, at_least=1)
    step: float | None = option(default=None, above=0, at_most=1)
    tol: float | None = option(default=None, above=0, below=1)
    max_local_evals: int | None = option(default=None, at_least=1)
    max_minima: int | None = option(default=None, at_least=1)

    def search(self, problem: Problem) -> Search:
        """Algorithm 1."""
        dim, descend = problem.dim, self._local_search(problem)
        size = self.sample_size or min(max(20, 10 * dim), max(planned_budget(problem) // 3, 2))
        selected = min(self.selected or min(2 * dim, 20), size)
        clusters, reported = Clusters(dim), Minimizers.of(problem)
        turn, paused = self._turn(problem), list[Pausable]()
        for cycle in count(1):
            points = problem.rng.random((size, dim))
            if cycle == 1:
                points[0] = problem.start
            clusters.add_sample(problem.snap(points), (yield points))
            radius, n_known = critical_distance(cycle * size, dim), clusters.n_minimizers
            new = (Pausable(descend, *seed) for seed in clusters.seeds(cycle * selected, radius))
            for local in chain(new, _pop_lowest(paused)):
                if (yield from local.run(max(turn, local.n_evals))):
                    clusters.add_minimizer(problem.snap(local.x), local.loss, radius)
                    reported.add(problem.snap(local.x), local.loss, radius)
                else:
                    clusters.add_member(problem.snap(local.x), local.loss)
                    paused.append(local)
            if clusters.n_minimizers == n_known and not paused:
                break
            if clusters.n_minimizers >= (self.max_minima or np.inf):
                return "The most local minimisers allowed were found."
        return "A whole cycle found no new local minimiser."

    def _uses_bfgs(self, problem: Problem) -> bool:
        if self.local == "auto":
            return any(axis.levels is None for axis in problem.axes) and not _is_short(problem)
        return self.local == "bfgs"

    def _turn(self, problem: Problem) -> float:
        """How many points a new local search gets before it is paused."""
        if self._uses_bfgs(problem) or self.max_local_evals:
            return math.inf
        return max(_TURN * planned_budget(problem), _LEAST_TURN * problem.dim)

    def _local_search(self, problem: Problem) -> Callable[[Array, float], Descent]:
        reals = np.flatnonzero([axis.levels is None for axis in problem.axes])
        is_short = _is_short(problem)
        if self._uses_bfgs(problem):
            local = partial(bfgs, reals, self.step or 0.1, self.tol or 1e-8)
        else:
            # The authors' 0.001 and 1e-6 are halved, since their cube is [−1, 1]^d.
            step = self.step or (0.1 if is_short or len(reals) < problem.dim else 0.0005)
            tol = max(self.tol or (0.005 if is_short else 5e-7), problem.resolution.min() / 2)
            local = partial(unirandi, problem.rng, Mover(problem), step, tol)
        descend = partial(descend_mixed, local, problem)
        if self.max_local_evals is None:
            return descend
        return partial(cut_short, descend, self.max_local_evals)


def _is_short(problem: Problem) -> bool:
    return planned_budget(problem) < _SHORT_BUDGET * (problem.dim + 1)


def _pop_lowest(paused: list[Pausable]) -> list[Pausable]:
    paused.sort(key=lambda local: local.loss)
    return [paused.pop(0)] if paused else []


@hookimpl
def gotune_methods() -> list[type[Method]]:
    return [GlobalClustering]
