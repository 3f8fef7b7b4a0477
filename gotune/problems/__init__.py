"""Test functions with known minima, for tests, benchmarks and plugin authors.

Each is plain NumPy on a vector x. Most textbook minima sit at the centre of the box, where many
methods start, so use `Benchmark.shifted` before comparing methods.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gotune._checks import check_count, suggest
from gotune.problems._functions import FIXED, SCALABLE

__all__ = ["Benchmark", "get", "names"]


@dataclass(frozen=True)
class Benchmark:
    """A function, its box and its known minimum. Call it as the function.

    Attributes
    ----------
    name : str
        Its name in `get`.
    function : callable
        Takes x of shape (d,).
    bounds : tuple of (float, float)
        The box, as `minimize` takes it.
    minimum : float
        The least value in the box.
    minimizers : tuple of tuple of float
        Every point that attains it.
    """

    name: str
    function: Callable[[Any], Any]
    bounds: tuple[tuple[float, float], ...]
    minimum: float
    minimizers: tuple[tuple[float, ...], ...]

    def __call__(self, x: Any) -> Any:
        return self.function(x)

    @property
    def dim(self) -> int:
        """The number of variables."""
        return len(self.bounds)

    def shifted(self, offset: ArrayLike) -> "Benchmark":
        """Move the function within the same box.

        The minimum stays true if the function is nowhere lower just outside the box.

        Parameters
        ----------
        offset : float or array-like of shape (d,)
            How far each minimiser moves. At least one must stay in the box.

        Returns
        -------
        Benchmark
            The function x -> f(x - offset).
        """
        move = np.broadcast_to(np.asarray(offset, dtype=float), self.dim)
        low, high = np.transpose(self.bounds)
        moved = [x for x in np.add(self.minimizers, move) if np.all((low <= x) & (x <= high))]
        if not moved:
            raise ValueError(f"offset must keep a minimiser in the box, got {move.tolist()}.")
        minimizers = tuple(tuple(x.tolist()) for x in moved)
        return replace(self, function=partial(_shift, self.function, move), minimizers=minimizers)


def names() -> list[str]:
    """List the functions.

    Returns
    -------
    list of str
        The names that `get` takes.
    """
    return sorted([*FIXED, *SCALABLE])


def get(name: str, dim: int | None = None) -> Benchmark:
    """Fetch a function.

    Parameters
    ----------
    name : str
        One of `names`.
    dim : int, optional
        The number of variables, for a function that takes any. The default is its paper's.

    Returns
    -------
    Benchmark
        The function, with its box and minimum.
    """
    if name in SCALABLE:
        function, side, best, usual = SCALABLE[name]
        dim = usual if dim is None else check_count("dim", dim, 2 if name == "rosenbrock" else 1)
        if name == "powell" and dim % 4:
            raise ValueError(f"dim must be a multiple of 4 for 'powell', got {dim}.")
        return Benchmark(name, function, (side,) * dim, 0.0, ((best,) * dim,))
    if name not in FIXED:
        raise ValueError(f"Unknown function {name!r}.{suggest(name, names())}")
    found = Benchmark(name, *FIXED[name])
    if dim not in (None, found.dim):
        raise ValueError(f"dim must be {found.dim} for {name!r}, got {dim!r}.")
    return found


def _shift(function: Callable[[Any], Any], offset: Any, x: Any) -> Any:
    return function(x - offset)
