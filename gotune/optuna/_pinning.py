"""Asking a model of the whole space for its best point at values that no trial has had.

A model passes the points among which it chooses through `Problem.snap`, to see where they would
really be evaluated. So if that also moves them to the held values, it chooses among those.
"""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gotune._checks import Array
from gotune._plugin.method import Method
from gotune._plugin.problem import Problem
from gotune.optuna._frames import Frame, frame_of
from gotune.optuna._spans import space_of
from gotune.optuna._view import Numbers


class PinnedMethod:
    """Stands in for a method, for one proposal."""

    def __init__(
        self, method: Method, frames: Sequence[Frame], held: Numbers, rng: np.random.Generator
    ) -> None:
        self._method, self._frames, self._held, self._rng = method, frames, held, rng

    def __getattr__(self, name: str) -> Any:
        return getattr(self._method, name)

    def sampler(self, problem: Problem) -> "_PinnedSampler":
        frame = frame_of(self._frames, problem.decode(problem.start))
        units = _units(frame, self._held) if frame else {}
        return _PinnedSampler(self._method, dataclasses.replace(problem, rng=self._rng), units)


class _PinnedSampler:
    """Results keep their own places: the values are pinned only while the sampler is asked."""

    def __init__(self, method: Method, problem: Problem, units: dict[int, float]) -> None:
        self._units, self._snap, self._is_asking = units, problem.snap, False
        self._sampler = method.sampler(dataclasses.replace(problem, snap=self._pin))

    def __getattr__(self, name: str) -> Any:
        return getattr(self._sampler, name)

    def ask(self, n: int) -> ArrayLike:
        self._is_asking = True
        try:
            return self._sampler.ask(n)
        finally:
            self._is_asking = False

    def _pin(self, points: Array) -> Array:
        snapped = self._snap(points)
        if self._is_asking:
            snapped[..., list(self._units)] = list(self._units.values())
        return snapped


def _units(frame: Frame, held: Numbers) -> dict[int, float]:
    """By axis, where each held value lies, or the nearest place in range."""
    units = {}
    for index, (name, scale) in enumerate(space_of([frame.spans]).boxes[0].free.items()):
        if name in held and (code := scale.code(frame.spans[name].nearest(held[name]))) is not None:
            units[index] = scale.to_units(np.array([code])).item()
    return units
