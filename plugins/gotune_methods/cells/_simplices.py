"""Simplices, and three ways to tile the cube with them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray

from gotune.plugin import Array
from gotune_methods.cells._frame import Frame
from gotune_methods.cells._order import evenly

Tiling = Literal["minimal", "faces", "barycentric"]


@dataclass(frozen=True, slots=True)
class Simplex:
    """Measured at its barycentre, and split at the middle of its longest edge."""

    vertices: Array
    volume: float

    def probes(self) -> list[Array]:
        return [self.vertices.sum(axis=0) / len(self.vertices)]

    def split(self, frame: Frame) -> list[Self] | None:
        vertices = self.vertices
        is_open = frame.divisible(vertices.min(axis=0), vertices.max(axis=0))
        if not is_open.any():
            return None
        lengths = np.square(vertices[:, None] - vertices) @ is_open
        i, j = divmod(int(lengths.argmax()), len(vertices))
        first, second = vertices.copy(), vertices.copy()
        first[i] = second[j] = (vertices[i] + vertices[j]) / 2
        return [type(self)(half, self.volume / 2) for half in (first, second)]


def count(tiling: Tiling, dim: int) -> int:
    return math.factorial(dim) << _n_signs(tiling, dim)


def tile(tiling: Tiling, dim: int) -> Iterator[Simplex]:
    """Simplices of equal volume that tile the cube, lazily.

    Each is labelled by an order of the axes. The minimal ones follow the cube's edges in that order
    from corner 0 to corner 1. The others go from the cube's centre to the centre of a facet, then
    to the centre of a facet of that, and so on, so they also need a side for each axis.
    """
    total, n_signs = count(tiling, dim), _n_signs(tiling, dim)

    def locate(points: Array) -> NDArray[np.intp]:
        if tiling == "minimal":
            return np.argsort(-points, axis=1, kind="stable")
        order = np.argsort(-np.abs(points - 0.5), axis=1, kind="stable")
        return np.hstack([order, np.take_along_axis(points > 0.5, order[:, :n_signs], axis=1)])

    for label in evenly(dim, total, locate):
        yield Simplex(_vertices(tiling, label[:dim], label[dim:]), 1 / total)


def _n_signs(tiling: Tiling, dim: int) -> int:
    return {"minimal": 0, "faces": dim - 1, "barycentric": dim}[tiling]


def _vertices(tiling: Tiling, order: tuple[int, ...], sides: tuple[int, ...]) -> Array:
    vertices = np.full((len(order) + 1, len(order)), 0.0 if tiling == "minimal" else 0.5)
    for step, axis in enumerate(order):
        vertices[step + 1 :, axis] = sides[step] if step < len(sides) else 1
    if tiling == "faces":  # The last step spans a whole edge, instead of half of one.
        vertices[-2, order[-1]] = 0
    return vertices
