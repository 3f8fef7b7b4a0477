"""Calling the user's function: one point at a time, vectorised, or through workers."""

import reprlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import joblib
import numpy as np

from gotune._checks import Array, is_integer
from gotune._warn import warn

Map = Callable[[Callable[[Array], Any], Iterable[Array]], Iterable[Any]]

# A model chooses worse the more it must choose blind, so its batches are small, and leave it a
# few rounds in which to learn.
_BATCH, _FEWEST_ROUNDS = 8, 6


@dataclass(frozen=True)
class _WithArgs:
    """Not a closure, since a pool's map must pickle it."""

    fun: Callable[..., Any]
    args: tuple[Any, ...]

    def __call__(self, x: Any) -> Any:
        return self.fun(x, *self.args)


class Objective:
    def __init__(self, fun: object, args: object, workers: int | Map, vectorized: object) -> None:
        if not callable(fun):
            raise TypeError(f"fun must be a function, got {reprlib.repr(fun)}.")
        if not isinstance(vectorized, bool | np.bool_):
            raise TypeError(f"vectorized must be True or False, got {reprlib.repr(vectorized)}.")
        self._fun = _WithArgs(fun, tuple(args) if isinstance(args, tuple | list) else (args,))
        self._map = workers if callable(workers) else None
        self.width = 1 if callable(workers) else _count_workers(workers)
        self.is_vectorized = bool(vectorized) and workers == 1
        self.is_serial = not vectorized and workers == 1
        if vectorized and not self.is_vectorized:
            warn("workers overrides vectorized, as in SciPy: fun is given one point at a time.")

    def batch_size(self, budget: int) -> int:
        """How many points to ask of a method that can propose any number."""
        if self.is_serial or self.width > 1:
            return self.width
        return _pool_size(self._map) or min(max(budget // _FEWEST_ROUNDS, 2), _BATCH)

    @contextmanager
    def workers(self) -> Iterator[None]:
        """Keep one pool for the whole search."""
        if self.width == 1:
            yield
            return
        with joblib.Parallel(self.width) as parallel:
            self._map = lambda fun, xs: parallel(joblib.delayed(fun)(x) for x in xs)
            yield

    def value(self, x: Array) -> float:
        return _as_number(self._fun(x.copy()))

    def values(self, xs: Array) -> list[float]:
        """The values of a whole batch, of shape (n, d)."""
        if self.is_vectorized:
            returned = np.asarray(self._fun(xs.T.copy()))
            if returned.size != len(xs):
                raise ValueError(
                    f"With vectorized=True, fun must map x of shape {xs.T.shape} to shape "
                    f"({len(xs)},), got shape {returned.shape}."
                )
            return [_as_number(value) for value in returned.ravel().tolist()]
        values = [_as_number(value) for value in (self._map or map)(self._fun, list(xs.copy()))]
        if len(values) != len(xs):
            raise ValueError(f"workers must return {len(xs)} values, got {len(values)}.")
        return values

    def formula(self, x: Any) -> Any:
        """The function of one x, which need not be made of numbers."""
        if not self.is_vectorized:
            return self._fun(x)
        returned = self._fun(x[:, None])
        return returned[0] if getattr(returned, "ndim", 0) else returned


def _pool_size(mapper: Map | None) -> int | None:
    """The standard library's pools and executors have no public way to tell it."""
    pool = getattr(mapper, "__self__", None)
    size = getattr(pool, "_processes", None)
    size = size if is_integer(size) else getattr(pool, "_max_workers", None)
    return size if is_integer(size) else None


def _count_workers(workers: object) -> int:
    message = f"workers must be a positive integer, -1 or a map, got {reprlib.repr(workers)}."
    if not is_integer(workers):
        raise TypeError(message)
    if workers < 1 and workers != -1:
        raise ValueError(message)
    return int(joblib.cpu_count() if workers == -1 else workers)


def _as_number(value: Any) -> float:
    if isinstance(value, float):
        return float(value)
    try:
        item = np.asarray(value).item()
        if not isinstance(item, str | bytes):
            return float(item)
    except (TypeError, ValueError):
        pass
    raise TypeError(
        f"fun must return one real number, or NaN for a failure, got {reprlib.repr(value)}."
    )
