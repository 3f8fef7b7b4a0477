"""Moving a plugin's starting point into the space, and completing it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gotune._checks import Params, is_number
from gotune._space.choices import Choices
from gotune._space.nearest import nearest
from gotune._space.reading import read_scale
from gotune._space.scales import Scale

Box = dict[str, Any]


def place(start: Mapping[str, Any], boxes: list[Box], own: Mapping[str, Any]) -> Params:
    """The nearest candidate. What the start lacks is taken from the estimator's `own` settings."""
    box = max(boxes, key=lambda box: _agreement(start, box))
    return {
        name: _nearest(name, values, [given[name] for given in (start, own) if name in given])
        for name, values in box.items()
    }


def first_value(values: Any) -> Any:
    """A list's first choice, or a range's low end."""
    return values[0] if isinstance(values, list) else value_at(read_scale("", values), 0.0)


def _agreement(start: Mapping[str, Any], box: Box) -> tuple[int, int]:
    scales = {name: read_scale(name, box[name]) for name in start.keys() & box.keys()}
    misses = [name for name, scale in scales.items() if scale.code(start[name]) is None]
    return -sum(isinstance(scales[name], Choices) for name in misses), len(scales)


def _nearest(name: str, values: Any, wishes: list[Any]) -> Any:
    scale = read_scale(name, values)
    for wish in wishes:
        if isinstance(wish, float) and not isinstance(scale, Choices):
            wish = float(f"{wish:.3g}")  # Easier to read in the results.
        if isinstance(scale, Choices) and (code := scale.code(wish)) is not None:
            return scale.value(code)
        if is_number(wish) and wish == wish and (value := nearest(scale, wish)) is not None:
            return value
    return value_at(scale, 0.5)


def value_at(scale: Scale, unit: float) -> Any:
    return scale.value(float(scale.to_codes(np.array([unit]))[0]))
