"""Listing the cells of a huge partition lazily, in an order that covers the cube evenly."""

import functools
import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.stats import qmc

from gotune.plugin import Array

Label = tuple[int, ...]

_BLOCK = 256


def evenly(dim: int, count: int, locate: Callable[[Array], NDArray[np.intp]]) -> Iterator[Label]:
    """The labels of `count` equal cells, in the order in which Sobol points first visit them.

    `locate` maps points of shape (n, d) to the labels of their cells, one in each row.
    """
    sobol, seen = qmc.Sobol(dim, rng=0), set[Label]()
    while len(seen) < count:
        for label in map(tuple, locate(sobol.random(_BLOCK)).tolist()):
            if label not in seen:
                seen.add(label)
                yield label


def lattice(sizes: Sequence[int]) -> Iterator[Label]:
    """Every index into an array of this shape."""
    return iter(_small_lattice(tuple(sizes))) if math.prod(sizes) <= _BLOCK else _lattice(sizes)


@functools.lru_cache(maxsize=256)
def _small_lattice(sizes: tuple[int, ...]) -> list[Label]:
    return list(_lattice(sizes))


def _lattice(sizes: Sequence[int]) -> Iterator[Label]:
    return evenly(len(sizes), math.prod(sizes), lambda points: (points * sizes).astype(np.intp))
