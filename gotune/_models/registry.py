"""Finding the model plugin that knows an estimator."""

import functools
import reprlib
from collections.abc import Iterator
from typing import Any

from gotune._models.model import Model
from gotune._plugin import discovery
from gotune._warn import warn

MODELS = discovery.Group("gotune.models", "gotune_models", Model)

registered: dict[str, Model] = {}


def find_model(estimator: Any) -> Model | None:
    """The model that knows the estimator's exact class. A registered one comes first.

    One that brings no size parameter, but only a space, say, does not hide one that does.
    """
    return max(models_of(type(estimator)), key=lambda model: _has_size(type(model)), default=None)


def models_of(kind: type) -> Iterator[Model]:
    """Every model that knows exactly this class, in order of precedence."""
    yield from (model for model in reversed(registered.values()) if kind in model.estimators)
    yield from _installed_for(str(kind.__module__).partition(".")[0]).get(kind, ())


def register_model(kind: type[Model]) -> None:
    check_definition(kind)
    model = kind()
    registered.pop(_path(kind), None)  # The latest comes first.
    registered[_path(kind)] = model


def unregister_model(kind: type[Model]) -> None:
    if registered.pop(_path(kind), None) is None:
        raise ValueError(
            f"method must be one that was registered, got {_path(kind)}. "
            f"The registered models are: {', '.join(sorted(registered)) or 'none'}."
        )


def load(claim: discovery.Claim) -> list[type[Model]]:
    """The classes behind an entry point, or an ImportError with the package and the cause."""
    lead = f"The models for {claim.name!r} of package {claim.package!r} could not be loaded"
    with discovery.explained(lead):
        kinds: list[type[Model]] = discovery.call_hook(MODELS, claim)
        for kind in kinds:
            check_definition(kind)
            kind()
        return kinds


def check_definition(kind: type[Model]) -> None:
    known: object = kind.estimators
    if not (isinstance(known, tuple) and known and all(isinstance(k, type) for k in known)):
        raise TypeError(
            f"Model class {kind.__qualname__} must have a tuple of classes as estimators, "
            f"got {reprlib.repr(known)}."
        )
    if _has_size(kind) and kind.truncate is Model.truncate:
        raise TypeError(
            f"Model class {kind.__qualname__} defines size_parameter(), "
            "so it must define truncate() too."
        )


def _has_size(kind: type[Model]) -> bool:
    return kind.size_parameter is not Model.size_parameter


def _path(kind: type) -> str:
    return f"{kind.__module__}.{kind.__qualname__}"


@functools.cache
def _installed_for(library: str) -> dict[type, list[Model]]:
    """Where two packages know one class, a third party's wins, and then the first by name."""
    claims = discovery.installed(MODELS).get(library, [])
    models: dict[type, list[Model]] = {}
    for claim in sorted(claims, key=lambda claim: (claim.package == "gotune", claim.package)):
        try:
            kinds = load(claim)
        except ImportError as error:
            warn(f"{error}\ngotune goes on without them.")
            continue
        for model in (kind() for kind in kinds):
            for known in model.estimators:
                models.setdefault(known, []).append(model)
    return models
