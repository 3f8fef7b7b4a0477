"""Taking a registered method along to a process in which it is not registered."""

import pickle
from collections.abc import Mapping
from typing import Any, Self

import cloudpickle

from gotune._plugin.method import Method
from gotune._plugin.registry import MethodLike, get_method, registered

_KEY = "_carried_method"


class CarriesMethod:
    """A mixin, to come before `BaseEstimator`, for an estimator with a ``method`` parameter.

    A pickle holds the class behind a registered name as bytes, which only a fit opens. So a fitted
    search loads and predicts even where the method's own imports are missing.
    """

    method: MethodLike

    def _get_method(self, options: Mapping[str, Any] | None) -> Method:
        name, packed = vars(self).get(_KEY, (None, b""))
        # This process's own registration comes first: it may be a newer definition.
        if isinstance(self.method, str) and self.method == name and name not in registered:
            return get_method(pickle.loads(packed), options)
        return get_method(self.method, options)

    def __getstate__(self) -> dict[str, Any]:
        inherited: Any = super().__getstate__()
        state = dict(inherited)
        if isinstance(self.method, str) and self.method in registered:
            state[_KEY] = self.method, _pack(registered[self.method])
        return state

    def __sklearn_clone__(self) -> Self:
        clone: Self = super().__sklearn_clone__()  # type: ignore[misc]
        if _KEY in vars(self):
            vars(clone)[_KEY] = vars(self)[_KEY]
        return clone


def _pack(kind: type[Method]) -> bytes:
    """A class from a script or a notebook cannot be imported, so its code is packed."""

    try:
        return bytes(cloudpickle.dumps(kind))
    except (TypeError, pickle.PicklingError):  # Its code uses a global such as an open file.
        return pickle.dumps(kind)
