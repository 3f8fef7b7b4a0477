"""Holding a space and its starting points against the estimator, before any fit."""

import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from gotune._checks import Params, suggest_parameter
from gotune._configure import configured
from gotune._optimizer.ledger import Constraint
from gotune._space.box import Box
from gotune._space.space import Space

_MOST_COMBINATIONS = 200


def check_names(estimator: Any, space: Space, constraint: Constraint | None) -> None:
    for box in space.boxes:
        combinations = list(itertools.islice(_structures(box), _MOST_COMBINATIONS))
        # A constraint may be there to rule out a combination that cannot be set.
        allowed = [p for p in combinations if constraint is None or constraint(dict(p))]
        for params in allowed or combinations[:1]:
            _check_settable(estimator, params)


def complete_from_estimator(
    estimator: Any, space: Space, partial: Mapping[str, Any]
) -> Iterator[Params]:
    """Fill a starting point's gaps with the estimator's current settings."""
    settings = _check_settable(estimator, partial).get_params()
    # The user's own objects, where they are still in place, may be choices in the space.
    settings |= {n: v for n, v in estimator.get_params().items() if not _is_under(n, partial)}
    box = space.closest_box(partial or settings)
    yield {**{name: settings[name] for name in box.scales if name in settings}, **partial}


def _structures(box: Box) -> Iterator[Params]:
    """One candidate for each way to choose the steps that other parameters reach into."""
    centre = box.decode(np.full(len(box.axes), 0.5))
    parents = [n for n, s in box.free.items() if s.axis.levels and has_child(n, box.scales)]
    for steps in Box({name: box.scales[name] for name in parents}).listed():
        yield {**centre, **steps}


def _check_settable(estimator: Any, params: Mapping[str, Any]) -> Any:
    try:
        return configured(estimator, params)
    except (ValueError, AttributeError) as error:
        steps = {name: value for name, value in params.items() if has_child(name, params)}
        known = configured(estimator, steps).get_params() if steps else estimator.get_params()
        for name in params:
            if name not in known:
                where = f" with {steps!r}" if steps else ""
                raise ValueError(
                    f"Invalid parameter {name!r} for estimator {type(estimator).__name__}{where}."
                    f"{suggest_parameter(name, known)} Valid parameters are: {sorted(known)}."
                ) from error
        raise


def has_child(name: str, names: Mapping[str, Any]) -> bool:
    return any(other.startswith(f"{name}__") for other in names)


def _is_under(name: str, names: Mapping[str, Any]) -> bool:
    return any(name.startswith(f"{other}__") for other in names)
