"""Pickling an object that holds lambdas or local functions, which pickle alone refuses."""

import copy
import pickle
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, ClassVar, NoReturn

import cloudpickle

from gotune._warn import warn

# Bytecode from another version of Python can crash this one.
_PYTHON = f"{sys.implementation.name} {sys.version_info.major}.{sys.version_info.minor}"
_is_packing = ContextVar("is_packing", default=True)


@contextmanager
def unpacked() -> Iterator[None]:
    """Within this, an object's state holds its functions themselves."""
    token = _is_packing.set(False)
    try:
        yield
    finally:
        _is_packing.reset(token)


class PacksFunctions:
    """A mixin, to come before `BaseEstimator`. What pickles by itself is left as it is.

    The object loads even where a function does not, since a fitted search predicts without it.
    """

    _function_attributes: ClassVar[tuple[str, ...]] = ()

    def __getstate__(self) -> dict[str, Any]:
        inherited: Any = super().__getstate__()
        state = dict(inherited)
        for name in self._function_attributes if _is_packing.get() else ():
            if not _pickles(state.get(name)):
                state[name] = _Parcel(name, state[name])
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Only `copy.copy` hands a parcel over unopened.
        state = {n: v.value if isinstance(v, _Parcel) else v for n, v in state.items()}
        getattr(super(), "__setstate__", vars(self).update)(state)


@dataclass(frozen=True)
class _Parcel:
    name: str
    value: Any

    def __deepcopy__(self, memo: dict[int, Any]) -> Any:
        return copy.deepcopy(self.value, memo)

    def __reduce__(self) -> tuple[Any, ...]:
        try:
            with unpacked():  # The function may refer to the object that holds it.
                return unpack, (self.name, cloudpickle.dumps(self.value), _PYTHON)
        except Exception as error:
            reason = f"it could not be pickled ({error})"
        warn(f"{self.name} is left out, since {reason}. All else is saved.")
        return Missing, (self.name, reason)


@dataclass(frozen=True)
class Missing:
    """Stands for a function that was lost on the way. Users' pickles name this class."""

    name: str
    reason: str

    def __call__(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise RuntimeError(f"{self.name} was not loaded, since {self.reason}. Set it again.")


def unpack(name: str, packed: bytes, python: str) -> Any:
    """Users' pickles name this function."""
    if python != _PYTHON:
        return Missing(name, f"its code was saved by {python}, and this is {_PYTHON}")
    try:
        return pickle.loads(packed)
    except Exception as error:
        return Missing(name, f"unpickling it raised {error!r}")


def _pickles(value: Any) -> bool:
    try:
        with unpacked():
            pickle.dumps(value)
    except Exception:  # An object's own `__reduce__` may raise anything.
        return False
    return True
