"""Running another method inside each cell of a grid."""

import math
from dataclasses import dataclass, replace

import numpy as np

from gotune.plugin import Array, Axis, Finished, Method, Problem, Sampler
from gotune_methods.cells._frame import Frame
from gotune_methods.cells._order import lattice


@dataclass(eq=False)
class _Visit:
    sampler: Sampler
    problem: Problem
    lower: Array
    sides: Array
    left: int


class Handover(Sampler):
    """Visits the cells one after another, and opens the next early if the others are waiting."""

    def __init__(self, problem: Problem, method: Method, parts: int, budget: int | None) -> None:
        if method.max_dim is not None and problem.dim > method.max_dim:
            raise ValueError(
                f"The cell_method {method.name!r} searches at most {method.max_dim} parameters, "
                f"got {problem.dim}."
            )
        self._problem, self._method, self._frame = problem, method, Frame(problem)
        self._sizes = [parts if _can_divide(axis, parts) else 1 for axis in problem.axes]
        share = (problem.budget or 0) // math.prod(self._sizes)
        self._budget = budget or max(share, 5 * (problem.dim + 1))
        self._cells = lattice(self._sizes)
        self._visits: list[_Visit] = []
        self._proposers: dict[bytes, list[tuple[_Visit, Array]]] = {}

    def ask(self, n: int) -> list[Array]:
        points: list[Array] = []
        for visit in tuple(self._visits):
            if len(points) < n:
                points += self._draw(visit, n - len(points))
        while len(points) < n and (index := next(self._cells, None)):
            points += self._draw(self._open(np.array(index)), n - len(points))
        if not points and not self._visits:
            raise Finished("Every cell of the last level was searched.")
        return points

    def tell(self, point: Array, loss: float) -> None:
        if proposers := self._proposers.get(point.tobytes()):
            visit, inner = proposers.pop(0)
            if visit in self._visits:
                visit.sampler.tell(inner, loss)

    def _open(self, index: Array) -> _Visit:
        lower, upper = self._frame.place(np.array([index, index + 1]) / self._sizes)
        inner = _inside(self._problem, lower, upper - lower, self._budget)
        visit = _Visit(self._method.sampler(inner), inner, lower, upper - lower, self._budget)
        self._visits.append(visit)
        return visit

    def _draw(self, visit: _Visit, n: int) -> list[Array]:
        visit.problem.width = self._problem.width
        try:
            proposed = np.array(visit.sampler.ask(min(n, visit.left)), dtype=float)
            visit.left -= len(proposed)
        except Finished:
            proposed, visit.left = np.empty(0), 0
        if not visit.left:
            self._visits.remove(visit)
        points = [np.minimum(visit.lower + visit.sides * inner, 1) for inner in proposed]
        for point, inner in zip(points, proposed, strict=True):
            self._proposers.setdefault(point.tobytes(), []).append((visit, inner))
        return points


def _can_divide(axis: Axis, parts: int) -> bool:
    return axis.ordered and not axis.strays and 2 * parts <= (axis.levels or 1 / axis.resolution)


def _inside(problem: Problem, lower: Array, sides: Array, budget: int) -> Problem:
    """One cell as a unit cube. Levels do not line up with it, so a divided axis passes as real."""

    def outward(points: Array) -> Array:
        return np.minimum(lower + sides * points, 1)

    def pending() -> Array:
        points = (problem.pending().reshape(-1, problem.dim) - lower) / sides
        return np.asarray(points[((points >= 0) & (points <= 1)).all(axis=1)])

    pairs = zip(problem.axes, sides.tolist(), strict=True)
    return replace(
        problem,
        axes=tuple(a if side == 1 else Axis(resolution=a.resolution / side) for a, side in pairs),
        budget=budget,
        start=np.full(problem.dim, 0.5),
        run=0,
        extras={},  # What holds in one cell says nothing of the box.
        formula=None,
        snap=lambda points: np.clip((problem.snap(outward(points)) - lower) / sides, 0, 1),
        is_open=lambda point: problem.is_open(outward(point)),
        pending=pending,
        decode=lambda point: problem.decode(outward(point)),
    )
