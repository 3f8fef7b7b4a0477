"""The G-algorithm, from section 5.2 of Phillips, *Adaptive Global Optimization Algorithms*,
2015.
"""

import itertools
import math
from collections import deque
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from gotune.plugin import (
    Array,
    Axis,
    Finished,
    Method,
    Problem,
    Sampler,
    get_method,
    hookimpl,
    option,
)
from gotune_methods.cells._frame import Frame
from gotune_methods.cells._handover import Handover
from gotune_methods.cells._order import lattice

_CHUNK = 64


class Grid(Method):
    """The centres of ever finer grids, ignoring the results (Phillips, 2015).

    Level k divides each axis into η^k parts, so no point of the box is further than
    sqrt(d) / (2 η^k) from a centre (Theorem 3). Coarse levels come first, and each is in an order
    that covers the box evenly if the budget ends early.

    Parameters
    ----------
    divisions : int, default=2
        How many parts each level divides a side into (η).
    depth : int or None, default=None
        The last level. None goes on for as long as the budget lasts, or with `cell_method` is 1.
    cell_method : str or None, default=None
        A method to run inside each cell of the last level, in place of measuring centres.
    cell_options : dict or None, default=None
        That method's options.
    cell_budget : int or None, default=None
        The most points that it may propose in a cell. None shares the budget equally, but gives
        each cell at least 5 (d + 1).

    Notes
    -----
    The paper measures only the last level, row by row, and lets each cell have a stopping rule of
    its own, where here all share `depth`. An axis is never divided more finely than its levels.
    `cell_method` gets an axis whole if it is unordered, or has fewer than two levels for each cell.
    """

    name = "grid"
    max_dim = 100

    divisions: int = option(default=2, at_least=2, at_most=10**6)
    depth: int | None = option(default=None, at_least=1, at_most=40)
    cell_method: str | None = None
    cell_options: Mapping[str, Any] | None = None
    cell_budget: int | None = option(default=None, at_least=1)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.cell_method is not None:
            get_method(self.cell_method, self.cell_options)
        elif self.cell_options is not None or self.cell_budget is not None:
            raise ValueError(
                "Options 'cell_options' and 'cell_budget' of method 'grid' need 'cell_method', "
                "which is None."
            )

    def sampler(self, problem: Problem) -> Sampler:
        if self.cell_method is None:
            return _Passive(self._centres(problem))
        method = get_method(self.cell_method, self.cell_options)
        parts = int(self.divisions) ** int(self.depth or 1)
        return Handover(problem, method, parts, self.cell_budget)

    def _centres(self, problem: Problem) -> Iterator[Array]:
        frame, finest = Frame(problem), [_most_parts(axis) for axis in problem.axes]
        for level in itertools.islice(itertools.count(1), self.depth):
            sizes = [min(int(self.divisions) ** level, most) for most in finest]
            doubled = 2 * np.array(sizes)
            for index in lattice(sizes):
                yield frame.place((2 * np.array(index) + 1) / doubled)
            if sizes == finest:
                return


def _most_parts(axis: Axis) -> int:
    """The allowance keeps 1 / (1 / levels) from rounding up."""
    return math.ceil((1 - 1e-12) / max(axis.resolution, 1e-12))


class _Passive(Sampler):
    def __init__(self, points: Iterator[Array]) -> None:
        self._points, self._made = points, deque[Array]()

    def ask(self, n: int) -> list[Array]:
        if len(self._made) < n:
            self._made.extend(itertools.islice(self._points, max(n, _CHUNK)))
        if not self._made:
            raise Finished("Every cell of the last level was measured.")
        return [self._made.popleft() for _ in range(min(n, len(self._made)))]

    def tell(self, point: Array, loss: float) -> None:
        pass

    @property
    def ready(self) -> int:
        return len(self._made)


@hookimpl
def gotune_methods() -> list[type[Method]]:
    return [Grid]
