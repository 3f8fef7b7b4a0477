"""The estimator's own settings, moved into each dict of a space."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gotune._checks import Params, is_integer, is_number
from gotune._configure import configured
from gotune._models.own_settings import equivalent_settings
from gotune._search.parameters import has_child
from gotune._space.box import Box
from gotune._space.choices import Choices
from gotune._space.nearest import nearest
from gotune._space.scales import Scale
from gotune._space.space import Space

_MOST_BOXES = 20  # More dicts than this are a list of candidates rather than of models.


def own_points(estimator: Any, space: Space, X: Any, y: Any) -> Iterator[Params]:
    for box in space.boxes[:_MOST_BOXES]:
        centre = box.decode(np.full(len(box.axes), 0.5))
        steps = _own_steps(estimator, box, centre)
        try:
            model = configured(estimator, steps)
        except (ValueError, AttributeError):  # A constraint rules this combination out.
            continue
        settings = model.get_params()
        unplaced = [n for n in box.free if _exactly(box.free[n], settings.get(n)) is None]
        numbers = equivalent_settings(model, X, y) if unplaced else {}
        point = dict(centre)
        for name in box.free.keys() & settings.keys():
            point[name] = _place(box.free[name], settings[name], numbers.get(name), centre[name])
        yield point | steps


def _own_steps(estimator: Any, box: Box, centre: Params) -> Params:
    """The dict's fixed values, and of its choices of steps those most like the estimator's own."""
    settings = estimator.get_params()
    steps = {name: value for name, value in centre.items() if name not in box.free}
    for name, scale in box.free.items():
        own = settings.get(name)
        if isinstance(scale, Choices) and (hasattr(own, "fit") or has_child(name, box.scales)):
            steps[name] = max(scale.values, key=lambda c: (c is own, type(c) is type(own)))
    return steps


def _exactly(scale: Scale, value: Any) -> Any:
    """The value in a list, if the parameter can take it. To an estimator, 1.0 is not always 1."""
    if (code := scale.code(value)) is None:
        return None
    placed = scale.value(code)
    return [placed] if is_integer(placed) == is_integer(value) else None


def _place(scale: Scale, own: Any, equivalent: Any, centre: Any) -> Any:
    """A plugin may give several numbers that mean the same, such as a share and a count."""
    if found := _exactly(scale, own):
        return found[0]
    given = equivalent if isinstance(equivalent, tuple) else (equivalent,)
    numbers = [value for value in (*given, own) if is_number(value) and value == value]
    numbers.sort(key=lambda value: is_integer(value) != is_integer(centre))
    placed = nearest(scale, numbers[0]) if numbers else None
    return centre if placed is None else placed
