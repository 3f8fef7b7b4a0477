"""The contract of a ready-made space: its parameters exist, and its candidates fit."""

from collections.abc import Iterator, Mapping
from typing import Any

from sklearn.base import clone

from gotune._checks import Params
from gotune._models.model import Model
from gotune._models.space_parts import own_space
from gotune._models.space_starts import Box, value_at
from gotune._models.training_data import count_rows, describe
from gotune._space.choices import Choices
from gotune._space.reading import read_scale


def space_faults(
    model: Model, estimator: Any, X: Any, y: Any, fit_params: Mapping[str, Any]
) -> Iterator[str]:
    data = describe(X, y, count_rows(X), None)
    found = own_space(model, estimator, data)
    if not found.is_known:
        return
    given = model.space(estimator, data) or {}
    names = {name for box in ([given] if isinstance(given, Mapping) else given) for name in box}
    taken = {name for box in found.boxes for name in box} | found.own.keys()
    for name in sorted(names - taken):
        yield f"The estimator takes no parameter {name!r}"
    for params in (params for box in found.boxes for params in extremes(box)):
        candidate = clone(estimator).set_params(**clone(params, safe=False))
        # Where a small fit is the beginning of a large one, it will do.
        if (size := model.size_parameter(candidate, fit_params)) in params:
            candidate.set_params(**{str(size): 2})
        try:
            candidate.fit(X, y, **fit_params)
        except Exception as error:
            yield f"The candidate {params} failed with {error!r}"


def extremes(box: Box) -> Iterator[Params]:
    """Both ends of each range, and every choice, in a few candidates."""
    values = {name: _extreme_values(name, given) for name, given in box.items()}
    for turn in range(max(map(len, values.values()), default=0)):
        yield {name: each[turn % len(each)] for name, each in values.items()}
    if len(values) > 1:  # Some faults need one parameter low and another high.
        yield {name: each[-(index % 2)] for index, (name, each) in enumerate(values.items())}


def _extreme_values(name: str, given: Any) -> list[Any]:
    scale = read_scale(name, given)
    if isinstance(scale, Choices) and not isinstance(scale.values, range):
        return list(scale.values)
    return [value_at(scale, 0.0), value_at(scale, 1.0)]
