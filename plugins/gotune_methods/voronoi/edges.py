"""The V-algorithm, from sections 6.1 and 6.2 of Phillips, *Adaptive Global Optimization
Algorithms*, 2015.
"""

from collections import deque

import numpy as np

from gotune.plugin import Array, Finished, Method, Problem, Sampler, hookimpl, option
from gotune_methods._yardstick import Yardstick
from gotune_methods.lines._line import Line, Rule
from gotune_methods.lines._rules import Schedule, p_rule
from gotune_methods.voronoi._geometry import MAX_SITES, edges


class VoronoiEdges(Method):
    """The P-algorithm along every edge of a random Voronoi diagram (Phillips, 2015).

    The edges are clipped to the box. Each has its own search, and all advance together as one
    batch. The result can be no better than the best point on an edge.

    Parameters
    ----------
    n_sites : int or None, default=None
        How many uniform points make the diagram: at least d + 2. None takes enough for the budget
        (or for 100 points, if there is none), and then only as many edges as that pays for, the
        longest first.
    edge_budget : int, default=8
        How many points each edge gets, its ends included.
    schedule : {"power", "log"}, default="power"
        After n points on an edge, ε is n^δ / n or log(n) / n, in units of `scale`.
    delta : float, default=0.001
        δ, for the first schedule.
    scale : float or None, default=None
        The unit of loss. None takes 1% of the first losses' spread; 1 gives the paper's search.

    Notes
    -----
    The paper gives no rule for the number of sites or of points. In one dimension the edges are the
    cells. The paper searches every edge, which a given `n_sites` restores. With ``scale=None``, the
    P-algorithm departs from the paper as `p-algorithm` does, and all edges share one unit of loss.
    """

    name = "voronoi"
    max_dim = max(MAX_SITES)

    n_sites: int | None = option(default=None, at_least=3)
    edge_budget: int = option(default=8, at_least=3)
    schedule: Schedule = "power"
    delta: float = option(default=0.001, above=0, below=1)
    scale: float | None = option(default=None, at_least=1e-100, at_most=1e100)

    def sampler(self, problem: Problem) -> Sampler:
        chosen = self._affordable(problem) if self.n_sites is None else _all(problem, self.n_sites)
        rule = p_rule(self.schedule, self.delta)
        return _Edges(problem, chosen, rule, Yardstick(self.scale), self.edge_budget)

    def _affordable(self, problem: Problem) -> Array:
        wanted = max((problem.budget or 100) // self.edge_budget, 1)
        n_sites, most = problem.dim + 2, MAX_SITES[problem.dim]
        while len(found := _all(problem, n_sites)) < wanted and n_sites < most:
            n_sites = min(n_sites + 1 + n_sites // problem.dim, most)
        return found[:wanted]


def _all(problem: Problem, n_sites: int) -> Array:
    """The edges of a random diagram, the longest first."""
    dim = problem.dim
    if not dim + 2 <= n_sites <= MAX_SITES[dim]:
        raise ValueError(
            f"Option 'n_sites' of method 'voronoi' must be from {dim + 2} to {MAX_SITES[dim]} "
            f"for {dim} parameters, got {n_sites}."
        )
    found = edges(problem.rng.random((n_sites, dim)))
    lengths = np.linalg.norm(found[:, 1] - found[:, 0], axis=1)
    return found[np.argsort(-lengths, kind="stable")]


class _Edges(Sampler):
    def __init__(
        self, problem: Problem, ends: Array, rule: Rule, yardstick: Yardstick, budget: int
    ) -> None:
        self._ends, self._rule, self._yardstick = ends, rule, yardstick
        self._resolution, self._budget = problem.resolution, budget
        self._lines: dict[int, Line] = {}
        self._round: deque[int] = deque()
        self._next_round, self._n_rounds = list(range(len(ends))), 0
        self._pending: dict[bytes, list[tuple[Line, int]]] = {}

    def ask(self, n: int) -> list[Array]:
        points: list[Array] = []
        while len(points) < n and (self._round or self._start_round()):
            if (point := self._advance(self._round.popleft())) is not None:
                points.append(point)
        if not points:
            raise Finished("Every edge had its points.")
        return points

    def tell(self, point: Array, loss: float) -> None:
        self._yardstick.record(loss)
        for line, number in self._pending.pop(point.tobytes(), ()):
            line.record(number, loss)

    @property
    def ready(self) -> int:
        return len(self._round)

    def _start_round(self) -> bool:
        if self._n_rounds < self._budget:
            self._round.extend(self._next_round)
            self._next_round, self._n_rounds = [], self._n_rounds + 1
        return bool(self._round)

    def _advance(self, edge: int) -> Array | None:
        start, end = self._ends[edge]
        if edge not in self._lines:
            resolution = 1 / np.max(np.abs(end - start) / self._resolution)
            self._lines[edge] = Line(self._rule, self._yardstick, float(resolution))
        line = self._lines[edge]
        if (number := line.propose()) is None:
            return None
        self._next_round.append(edge)
        share = line.places[number]
        point: Array = np.minimum((1 - share) * start + share * end, 1)
        self._pending.setdefault(point.tobytes(), []).append((line, number))
        return point


@hookimpl
def gotune_methods() -> list[type[Method]]:
    return [VoronoiEdges]
