"""The estimator's own settings, and those that did well on other data, moved into a space."""

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from gotune._checks import Params, is_integer, is_number
from gotune._configure import configured
from gotune._models.own_settings import equivalent_settings
from gotune._models.space_parts import find_space, space_model
from gotune._models.steps import walk
from gotune._models.training_data import describe
from gotune._search.parameters import has_child
from gotune._space.box import Box
from gotune._space.choices import Choices
from gotune._space.nearest import nearest
from gotune._space.scales import Scale
from gotune._space.space import Space

_MOST_BOXES = 20  # More dicts than this are a list of candidates rather than of models.
_N_LEARNED = 2  # They were learned in another space, so only the best are worth a fit.


def own_points(estimator: Any, space: Space, X: Any, y: Any) -> Iterator[Params]:
    """One for each of the space's dicts."""
    for box in space.boxes[:_MOST_BOXES]:
        centre = box.decode(np.full(len(box.axes), 0.5))
        steps = _own_steps(estimator, box, centre)
        try:
            model = configured(estimator, steps)
        except (ValueError, AttributeError):  # A constraint rules this combination out.
            continue
        settings = model.get_params()
        is_placed = all(_exactly(box.free[name], settings.get(name)) for name in box.free)
        numbers = {} if is_placed else equivalent_settings(model, X, y)
        yield _move(box, settings, numbers, centre) | steps


def learned_points(
    estimator: Any, space: Space, own: Params, data: tuple[Any, Any], n_train: int, max_time: float
) -> list[Params]:
    """The last step's ready-made starting points, in place of its own settings."""
    box = space.closest_box(own)
    steps = _own_steps(estimator, box, own)
    with contextlib.suppress(Exception):  # They are only guesses. A fit will report any fault.
        *_, last = walk(configured(estimator, steps), *data)
        if space_model(last.estimator) and any(name.startswith(last.prefix) for name in box.free):
            found = find_space(last.estimator, describe(*last.data(), n_train, max_time))
            starts = ({last.prefix + n: v for n, v in s.items()} for s in found.starts[:_N_LEARNED])
            return [_move(box, start, {}, own) for start in starts]
    return []


def _own_steps(estimator: Any, box: Box, point: Params) -> Params:
    """The dict's fixed values, and of its choices of steps those most like the estimator's own."""
    settings = estimator.get_params()
    steps = {name: value for name, value in point.items() if name not in box.free}
    for name, scale in box.free.items():
        own = settings.get(name)
        if isinstance(scale, Choices) and (hasattr(own, "fit") or has_child(name, box.scales)):
            steps[name] = max(scale.values, key=lambda c: (c is own, type(c) is type(own)))
    return steps


def _move(box: Box, settings: Params, equivalents: Params, otherwise: Params) -> Params:
    names = box.free.keys() & settings.keys()
    placed = {n: _place(box.free[n], settings[n], equivalents.get(n), otherwise[n]) for n in names}
    return {name: placed.get(name, value) for name, value in otherwise.items()}


def _exactly(scale: Scale, value: Any) -> list[Any]:
    """The value alone, if the parameter can take it. To an estimator, 1.0 is not always 1."""
    if (code := scale.code(value)) is None:
        return []
    placed = scale.value(code)
    return [placed] if is_integer(placed) == is_integer(value) else []


def _place(scale: Scale, own: Any, equivalent: Any, otherwise: Any) -> Any:
    """A plugin may give several numbers that mean the same, such as a share and a count."""
    if found := _exactly(scale, own):
        return found[0]
    given = equivalent if isinstance(equivalent, tuple) else (equivalent,)
    numbers = [value for value in (*given, own) if is_number(value) and value == value]
    numbers.sort(key=lambda value: is_integer(value) != is_integer(otherwise))
    placed = nearest(scale, numbers[0]) if numbers else None
    return otherwise if placed is None else placed
