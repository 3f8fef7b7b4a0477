"""An estimator's symbolic settings as numbers, so that they can be placed in a space."""

import contextlib
from typing import Any

from gotune._models.model import Model
from gotune._models.registry import find_model
from gotune._models.steps import walk


def equivalent_settings(estimator: Any, X: Any, y: Any) -> dict[str, Any]:
    """`Model.equivalents` for an estimator or a pipeline's steps, by full name. Never raises."""
    settings: dict[str, Any] = {}
    with contextlib.suppress(Exception):
        for step in walk(estimator, X, y):
            model = find_model(step.estimator)
            if model is None or type(model).equivalents is Model.equivalents:
                continue
            with contextlib.suppress(Exception):
                found = model.equivalents(step.estimator, *step.data())
                settings |= {step.prefix + name: value for name, value in found.items()}
    return settings
