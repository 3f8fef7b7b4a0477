"""SciPy's bounds, integrality and x0, as a search space."""

import reprlib
from collections.abc import Sized
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import Bounds

from gotune._checks import Array, Params
from gotune._space.dimensions import Integer, Real
from gotune._space.space import Space, check_dimension


class Variables:
    """The box of x. A variable with equal bounds is fixed, and hidden from the method."""

    def __init__(self, lower: Array, upper: Array, integrality: NDArray[np.bool_]) -> None:
        self.lower, self.upper, self.integrality = lower, upper, integrality
        self.free = np.flatnonzero(lower < upper)
        self.space = Space({f"x[{i}]": self._dimension(i) for i in self.free.tolist()})
        # A real's code is its value, and an integer's is its distance from the lower bound.
        self._origin = np.where(integrality, lower, 0.0)[self.free]

    @classmethod
    def read(cls, bounds: object, integrality: ArrayLike | None) -> Self:
        lower, upper = _read_bounds(bounds)
        is_whole = _read_integrality(integrality, len(lower))
        first = np.where(is_whole, np.ceil(lower), lower)
        last = np.where(is_whole, np.floor(upper), upper)
        for i in np.flatnonzero(first > last):
            raise ValueError(
                f"bounds[{i}] must hold an integer, as integrality asks, "
                f"got ({lower[i]}, {upper[i]})."
            )
        return cls(first, last, is_whole)

    def read_start(self, x0: ArrayLike) -> Array:
        """x0, with its integers rounded."""
        x = np.atleast_1d(_as_floats("x0", "an array of numbers", x0))
        if x.shape != self.lower.shape:
            raise ValueError(f"x0 must have shape {self.lower.shape}, got shape {x.shape}.")
        rounded = np.where(self.integrality, np.rint(x), x)
        for i in np.flatnonzero(~((self.lower <= rounded) & (rounded <= self.upper))):
            raise ValueError(
                f"x0[{i}] must lie within its bounds ({self.lower[i]}, {self.upper[i]}), "
                f"got {x[i]}."
            )
        return rounded

    def around(self, x: Array, radius: float) -> "Variables":
        """The part of the box within a share of its width from x, and two steps of an integer."""
        reach = radius * self.upper - radius * self.lower
        reach = np.where(self.integrality, np.maximum(np.ceil(reach), 2), reach)
        lower, upper = np.maximum(x - reach, self.lower), np.minimum(x + reach, self.upper)
        return Variables(lower, upper, self.integrality)

    def params(self, x: Array) -> Params:
        values = [int(x[i]) if self.integrality[i] else float(x[i]) for i in self.free]
        return dict(zip(self.space.names, values, strict=True))

    def from_codes(self, codes: Array) -> Array:
        """Each full x, of shape (n, d)."""
        if len(self.free) == len(self.lower):
            return codes + self._origin
        xs = np.tile(self.lower, (len(codes), 1))
        xs[:, self.free] = codes + self._origin
        return xs

    def from_points(self, points: Array) -> Array:
        return self.from_codes(self.space.boxes[0].to_codes(points))

    def decode(self, point: Array) -> Array:
        return np.asarray(self.from_points(np.array(point, dtype=float, ndmin=2))[0])

    def fill(self, free_values: Any) -> Any:
        """The full x, by operations that an array of intervals supports too."""
        if len(self.free) == len(self.lower):
            return free_values
        fixed = np.flatnonzero(self.lower == self.upper)
        order = np.concatenate([self.free, fixed]).argsort()
        return np.concatenate([free_values, self.lower[fixed]])[order]

    def _dimension(self, i: int) -> Real | Integer:
        if self.integrality[i]:
            return Integer(int(self.lower[i]), int(self.upper[i]))
        return Real(float(self.lower[i]), float(self.upper[i]))


def _read_bounds(bounds: object) -> tuple[Array, Array]:
    if isinstance(bounds, Bounds):
        bounds = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
    if isinstance(bounds, Sized):
        check_dimension(len(bounds))
    allowed = "(low, high) pairs, one for each variable, or a scipy.optimize.Bounds"
    pairs = _as_floats("bounds", allowed, bounds)
    if pairs.ndim != 2 or pairs.shape[1] != 2 or not len(pairs):
        raise ValueError(f"bounds must be {allowed}, got {reprlib.repr(bounds)}.")
    for i, (low, high) in enumerate(pairs):
        if not -np.inf < low <= high < np.inf:
            raise ValueError(
                f"bounds[{i}] must be finite, with low at most high, got ({low}, {high})."
            )
    return pairs[:, 0].copy(), pairs[:, 1].copy()


def _read_integrality(integrality: ArrayLike | None, dim: int) -> NDArray[np.bool_]:
    allowed = f"one flag, or one for each of the {dim} variables"
    flags = _as_floats("integrality", allowed, False if integrality is None else integrality)
    if flags.shape not in ((), (1,), (dim,)) or not np.isin(flags, (0, 1)).all():
        raise ValueError(f"integrality must be {allowed}, got {reprlib.repr(integrality)}.")
    return np.broadcast_to(flags, dim).astype(bool)


def _as_floats(name: str, allowed: str, value: object) -> Array:
    try:
        return np.array(value, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be {allowed}, got {reprlib.repr(value)}.") from None
