"""What the sampling and local-search methods share: planning a budget, and discrete axes."""

from collections.abc import Callable, Generator

import numpy as np

from gotune.plugin import Array, Problem

Descent = Generator[Array, Array, tuple[Array, float]]
"""A local search: yields batches, and returns where it ended and the loss there."""

_MOST_CHOICES = 32  # Of one unordered axis, in one poll.


def planned_budget(problem: Problem) -> int:
    """The budget to plan on. If none is known, a tuner's, which doubles with each run."""
    if problem.budget is not None:
        return max(problem.budget, 1)
    return max(100, 20 * problem.dim) << min(problem.run, 10)


class Mover:
    """Adds a move to a point, within the cube."""

    def __init__(self, problem: Problem) -> None:
        self._rng = problem.rng
        self._unordered = np.flatnonzero([not axis.ordered for axis in problem.axes])

    def __call__(self, x: Array, move: Array) -> Array:
        moved = np.minimum(np.maximum(x + move, 0.0), 1.0)
        if len(axes := self._unordered):
            # No choice is nearer than another, so a move's length is the chance of a fresh draw.
            chances, draws = self._rng.random((2, len(axes)))
            moved[axes] = np.where(chances < 2 * np.abs(move[axes]), draws, x[axes])
        return moved


def descend_mixed(
    descend: Callable[[Array, float], Descent], problem: Problem, x: Array, loss: float
) -> Descent:
    """Alternate a local search with polls of the discrete axes, until a poll gains nothing.

    A search that shrinks its steps stops seeing other levels long before it converges.
    """
    while True:
        x, reached = yield from descend(x, loss)
        x, loss = yield from _poll_levels(problem, x, reached)
        if not loss < reached:
            return x, loss


def _poll_levels(problem: Problem, x: Array, loss: float) -> Descent:
    """Descend on the discrete axes until no neighbouring level is better."""
    stride = 1
    while stride and len(points := _level_neighbours(problem, x, stride)):
        losses = yield points
        better = np.argsort(losses, kind="stable")[: np.count_nonzero(losses < loss)]
        if not len(better):
            stride //= 2
            continue
        origin, stride = problem.snap(x), min(2 * stride, 2**50)
        x, loss, joint = points[better[0]], losses[better[0]], origin
        for point in points[better[::-1]]:
            joint = np.where(point != origin, point, joint)
        (joint_loss,) = yield joint[None]  # Every gain at once: one poll can then fix many axes.
        if joint_loss < loss:
            x, loss = joint, joint_loss
    return x, loss


def _level_neighbours(problem: Problem, x: Array, stride: int) -> Array:
    """Points that differ on one discrete axis: by `stride` levels, or in an unordered choice."""
    changes: list[tuple[int, float]] = []
    x = problem.snap(x)
    for i, axis in enumerate(problem.axes):
        if axis.levels and axis.ordered:
            changes += [(i, -stride * axis.resolution), (i, stride * axis.resolution)]
        if axis.levels:
            loose = np.arange(axis.levels - axis.strays if axis.ordered else 0, axis.levels)
            if len(loose) > _MOST_CHOICES:
                loose = problem.rng.choice(loose, _MOST_CHOICES, replace=False)
            places = (loose + 0.5) / axis.levels
            changes += [(i, move) for move in places - x[i] if abs(move) > axis.resolution / 2]
    moves = np.zeros((len(changes), problem.dim))
    for row, (i, move) in enumerate(changes):
        moves[row, i] = move
    return _leave_level(problem, x, moves)


def _leave_level(problem: Problem, x: Array, moves: Array) -> Array:
    """Levels may differ in width, so double each move until it leaves x's level or the cube."""
    while True:
        targets = x + moves
        points = problem.snap(np.clip(targets, 0, 1))
        has_left = (points != x).any(axis=1)
        is_short = ~has_left & ((targets > 0) & (targets < 1) | (moves == 0)).all(axis=1)
        if not is_short.any():
            return np.asarray(points[has_left])
        moves[is_short] *= 2
