"""Cells with sides along the axes."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from gotune.plugin import Array
from gotune_methods.cells._frame import Frame
from gotune_methods.cells._order import lattice


@dataclass(frozen=True, slots=True)
class Box:
    """Measured at its centre. Its bounds are dyadic, so shared corners are exactly equal."""

    lower: Array
    upper: Array
    volume: float

    @classmethod
    def unit(cls, dim: int) -> Self:
        return cls(np.zeros(dim), np.ones(dim), 1.0)

    def probes(self) -> Iterable[Array]:
        return [(self.lower + self.upper) / 2]

    def halves(self, is_cut: Iterable[bool]) -> Iterator[Self]:
        """Halve these axes, lazily."""
        sizes = [2 if cut else 1 for cut in is_cut]
        sides = (self.upper - self.lower) / sizes
        volume = self.volume / 2 ** sizes.count(2)
        for index in lattice(sizes):
            lower = self.lower + sides * index
            yield type(self)(lower, lower + sides, volume)


class Cube(Box):
    """Splits along every axis at once."""

    __slots__ = ()

    def split(self, frame: Frame) -> Iterator[Self] | None:
        is_open = frame.divisible(self.lower, self.upper)
        return self.halves(is_open.tolist()) if is_open.any() else None


class Brick(Box):
    """Splits across its longest side."""

    __slots__ = ()

    def split(self, frame: Frame) -> Iterator[Self] | None:
        sides = (self.upper - self.lower) * frame.divisible(self.lower, self.upper)
        longest = int(sides.argmax())
        return self.halves(axis == longest for axis in range(frame.dim)) if sides.any() else None


class CorneredBrick(Brick):
    """Measured at its corners, whose mean is the multilinear interpolant at its centre."""

    __slots__ = ()

    def probes(self) -> Iterator[Array]:
        sides = self.upper - self.lower
        return (self.lower + sides * corner for corner in lattice([2] * len(sides)))
