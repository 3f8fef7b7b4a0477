"""One line search for each coordinate, taking turns, all through the best point.

This follows Baudiš and Pošík, *Global Line Search Algorithm Hybridized with Quadratic
Interpolation and Its Extension to Separable Functions*, 2015.
"""

import math
from collections import deque
from functools import partial
from typing import NamedTuple

import numpy as np

from gotune.plugin import Array, Finished, Problem, Sampler
from gotune_methods._extent import divisible
from gotune_methods._yardstick import Yardstick
from gotune_methods.lines._line import Line, Rule

_CENTRE = -1  # In place of an axis: the point through which the lines were laid.


class _Probe(NamedTuple):
    axis: int
    number: int  # Of the point on its line.
    moves: int  # How often the other lines had moved the centre when it was proposed.
    drift: float  # And what they had gained.


class Coordinates(Sampler):
    """Never waits while a segment can be divided: each ask takes the next line's best one."""

    def __init__(
        self, problem: Problem, rule: Rule, yardstick: Yardstick, patience: int | None
    ) -> None:
        self._problem, self._rule, self._yardstick = problem, rule, yardstick
        self._resolution = problem.resolution
        # A single line stores only measured losses, so it has nothing to forget.
        self._patience = patience * problem.dim if patience and problem.dim > 1 else math.inf
        # Both papers begin a single line at its ends.
        is_plain = problem.dim == 1 and problem.start[0] == 0.5
        self._lay_lines(np.zeros(1) if is_plain else problem.start)

    def ask(self, n: int) -> list[Array]:
        if self._n_fruitless >= self._patience:
            self._start_again("No line has improved for a while.")
        points: list[Array] = []
        while len(points) < n and (turn := self._next()):
            points.append(self._hand_out(*turn))
        if not points and not any(self._pending.values()):
            self._start_again("Every line was searched to its resolution.")
            return self.ask(n)
        return points

    def tell(self, point: Array, loss: float) -> None:
        self._yardstick.record(loss)
        key = point.tobytes()
        if key not in self._pending:  # It lay on lines that have since been dropped.
            return
        probe = self._pending[key].pop(0)
        if not self._pending[key]:
            del self._pending[key]
        if probe.axis == _CENTRE:
            self._anchor(loss)
        elif self._loss == math.inf:
            self._early.append((probe, loss))
        else:
            self._record(probe, loss)

    def _lay_lines(self, centre: Array) -> None:
        dim = self._problem.dim
        self._centre, self._loss = centre.copy(), math.inf
        self.lines = [self._line(axis) for axis in range(dim)]
        self._turns = deque(range(dim))
        self._urgent = deque([(_CENTRE, 0)])
        self._pending: dict[bytes, list[_Probe]] = {}
        self._early: list[tuple[_Probe, float]] = []  # Results that came before the centre's.
        self._moves, self._drift = np.zeros(dim, dtype=int), np.zeros(dim)
        self._n_fruitless, self._has_moved = 0, False

    def _line(self, axis: int) -> Line:
        has_room = partial(self._has_room, axis)
        through = float(self._centre[axis])
        return Line(self._rule, self._yardstick, float(self._resolution[axis]), has_room, through)

    def _has_room(self, axis: int, left: float, right: float) -> bool:
        if not self._problem.axes[axis].levels:
            return True
        lower, upper = self._centre.copy(), self._centre.copy()
        lower[axis], upper[axis] = left, right
        return bool(divisible(self._problem, lower, upper, self._resolution)[axis])

    def _start_again(self, reason: str) -> None:
        """Moved losses are exact only for a separable function, so measure the lines afresh."""
        if not self._has_moved or self._problem.dim == 1:
            raise Finished(reason)
        self._lay_lines(self._centre)

    def _next(self) -> tuple[int, int] | None:
        if self._urgent:
            return self._urgent.popleft()
        for _ in self.lines:
            axis = self._turns[0]
            self._turns.rotate(-1)
            if (number := self.lines[axis].propose()) is not None:
                return axis, number
        return None

    def _hand_out(self, axis: int, number: int) -> Array:
        point = self._centre.copy()
        if axis != _CENTRE:
            point[axis] = self.lines[axis].places[number]
        probe = _Probe(axis, number, self._moves[axis], float(self._drift[axis]))
        self._pending.setdefault(point.tobytes(), []).append(probe)
        return point

    def _anchor(self, loss: float) -> None:
        if loss == math.inf:  # Lines that meet at a failure have no loss in common.
            self._lay_lines(self._problem.rng.random(self._problem.dim))
            return
        self._loss = loss
        for line in self.lines:
            line.record(0, loss)
        for probe, early in sorted(self._early, key=lambda result: result[1]):
            self._record(probe, early)

    def _record(self, probe: _Probe, loss: float) -> None:
        axis, line = probe.axis, self.lines[probe.axis]
        if probe.moves != self._moves[axis]:  # The line has moved since.
            loss -= float(self._drift[axis]) - probe.drift
            if loss < self._loss:  # Only a measured loss may move the centre.
                self._urgent.append((axis, probe.number))
                return
        line.record(probe.number, loss)
        self._n_fruitless += 1
        if loss < self._loss:
            self._move(axis, line.places[probe.number], loss)

    def _move(self, axis: int, place: float, loss: float) -> None:
        others = np.arange(len(self.lines)) != axis
        self._moves += others
        self._drift += others * (self._loss - loss)
        self._centre[axis], self._loss = place, loss
        self._n_fruitless, self._has_moved = 0, True
        for line in self.lines:
            line.level = loss
