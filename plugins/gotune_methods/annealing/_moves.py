"""What `annealing` may take in place of its Gaussian move: the book's three, or the user's own.

A point stands for the order ``argsort(point)``. So every point of the cube is a valid order, and
a restart or another method can propose nothing meaningless.
"""

import reprlib
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gotune.plugin import Array, Problem

Move = Callable[[Array, float, np.random.Generator], ArrayLike]
"""The next point to try, from the current one, T and the random generator."""

Order = NDArray[np.intp]


def _reverse(order: Order, rng: np.random.Generator) -> None:
    first, last = _two_places(len(order), rng)
    order[first : last + 1] = order[first : last + 1][::-1]


def _relocate(order: Order, rng: np.random.Generator) -> None:
    """The stretch's length is log-uniform, since a long one seldom fits elsewhere."""
    length = int((len(order) // 2 + 1) ** rng.random())
    first, last = _two_places(len(order) - length + 1, rng)
    passed = order[first : last + length]
    cut = length if rng.random() < 0.5 else -length  # It moves forwards, or backwards.
    passed[:] = np.concatenate([passed[cut:], passed[:cut]])


def _swap(order: Order, rng: np.random.Generator) -> None:
    first, last = _two_places(len(order), rng)
    order[first], order[last] = order[last], order[first]


def _two_places(n: int, rng: np.random.Generator) -> tuple[int, int]:
    one = int(n * rng.random())
    other = (one + 1 + int((n - 1) * rng.random())) % n
    return min(one, other), max(one, other)


_REORDERINGS = {"reverse": _reverse, "relocate": _relocate, "swap": _swap}


def listed(moves: Any) -> list[Move | str]:
    """The option's moves, checked."""
    several = list(moves) if isinstance(moves, list | tuple) else [moves]
    if several and all(m in _REORDERINGS if isinstance(m, str) else callable(m) for m in several):
        return several
    raise ValueError(
        f"Option 'moves' of method 'annealing' must be {', '.join(map(repr, _REORDERINGS))}, a "
        f"function move(point, temperature, rng), or a list of these, got {reprlib.repr(moves)}."
    )


def mixture(
    moves: Sequence[Move | str], rng: np.random.Generator
) -> Callable[[Array, float], Array]:
    """Each step takes one of the moves, all equally often."""
    steps = [
        partial(_reorder, _REORDERINGS[m], rng) if isinstance(m, str) else partial(_call, m, rng)
        for m in moves
    ]
    return lambda x, temperature: steps[int(len(steps) * rng.random())](x, temperature)


def check_orderable(problem: Problem) -> None:
    """The user's x must sort as the cube's point does, and without ties."""
    lead = "The moves 'reverse', 'relocate' and 'swap' change the order np.argsort(x), so"
    if any(axis.levels for axis in problem.axes):
        raise ValueError(f"{lead} every parameter must be a real, got a discrete one.")
    if problem.formula:
        lower, upper = (problem.decode(np.full(problem.dim, end)) for end in (0.0, 1.0))
        for i in np.flatnonzero((lower != lower[0]) | (upper != upper[0])):
            raise ValueError(
                f"{lead} all the bounds must be the same, got ({lower[0]}, {upper[0]}) and "
                f"({lower[i]}, {upper[i]})."
            )


def point_of(order: Order) -> Array:
    """Each order has one point, so an order that comes again is not evaluated again."""
    point = np.empty(len(order))
    point[order] = np.arange(0.5, len(order)) / len(order)
    return point


def _reorder(
    change: Callable[[Order, np.random.Generator], None],
    rng: np.random.Generator,
    x: Array,
    temperature: float,
) -> Array:
    order = x.argsort()
    if len(order) > 1:
        change(order, rng)
    return point_of(order)


def _call(move: Move, rng: np.random.Generator, x: Array, temperature: float) -> Array:
    returned = move(x.copy(), temperature, rng)
    point = np.asarray(returned)
    if point.shape != x.shape or point.dtype.kind not in "biuf" or np.isnan(point).any():
        raise ValueError(
            f"A function in option 'moves' must return a point of {len(x)} numbers, and no NaN, "
            f"got {reprlib.repr(returned)}."
        )
    return np.asarray(np.clip(point, 0, 1), dtype=float)
