"""Putting a space together from those of a pipeline's steps and of a wrapper's insides."""

import copy
import dataclasses
import itertools
from collections.abc import Iterable, Mapping
from typing import Any

from sklearn.base import clone
from sklearn.pipeline import Pipeline

from gotune._checks import Params
from gotune._models.model import Model
from gotune._models.registry import models_of
from gotune._models.space_starts import Box, first_value, place
from gotune._models.steps import is_pipeline, transform
from gotune._models.training_data import TrainingData, count_rows
from gotune._models.user_settings import changed_parameters
from gotune._space.space import Space

# The share of a step's output columns that every fold is trusted to have, where they are learned
# from the rows, as categories and words are.
_SURE_SHARE = 0.75


@dataclasses.dataclass
class Found:
    """A space, as a list of dicts. `starts` may be partial, and lie outside it."""

    boxes: list[Box] = dataclasses.field(default_factory=lambda: [{}])
    starts: list[Params] = dataclasses.field(default_factory=list)
    own: Params = dataclasses.field(default_factory=dict)
    is_known: bool = False
    unknown: dict[str, Any] = dataclasses.field(default_factory=dict)  # Estimators, by prefix.

    def add(self, name: str, part: "Found") -> None:
        """Take in the space of the estimator that is called `name` inside this one."""

        def named(values: Mapping[str, Any]) -> dict[str, Any]:
            return {f"{name}__{key}": value for key, value in values.items()}

        self.boxes = [box | named(other) for box in self.boxes for other in part.boxes]
        pairs = itertools.zip_longest(self.starts, part.starts)
        self.starts = [(start or {}) | named(other or {}) for start, other in pairs]
        self.own |= named(part.own)
        self.unknown |= named(part.unknown)
        self.is_known |= part.is_known

    def candidates(self) -> list[Params]:
        placed = [place(start, self.boxes, self.own) for start in self.starts]
        return [
            start for index, start in enumerate(placed) if start and start not in placed[:index]
        ]


def find_space(estimator: Any, data: TrainingData) -> Found:
    if isinstance(estimator, Pipeline) or is_pipeline(estimator):
        return _pipeline_space(estimator, data)
    model = space_model(estimator)
    if model is None:
        return Found(unknown={"": estimator})
    found = own_space(model, estimator, data)
    for name, (part, reaching) in model.parts(estimator, data).items():
        found.add(name, find_space(part, reaching))
    return found


def space_model(estimator: Any) -> Model | None:
    """The first model with a space or parts for the estimator's class, or else for a base of it."""
    for kind in type(estimator).__mro__:
        for model in models_of(kind):
            if type(model).space is not Model.space or type(model).parts is not Model.parts:
                return model
    return None


def own_space(model: Model, estimator: Any, data: TrainingData) -> Found:
    given = model.space(estimator, data)
    if given is None:
        return Found()
    try:
        Space(given, quiet=True)
    except (TypeError, ValueError) as error:
        error.add_note(f"The space came from {type(model).__qualname__}.space().")
        raise
    chosen = changed_parameters(estimator)
    boxes = [
        {name: box[name] for name in box if name not in chosen and _takes(estimator, name, box)}
        for box in ([given] if isinstance(given, Mapping) else given)
    ]
    starts = [dict(start) for start in model.starts(estimator, data)]
    return Found(boxes, starts, estimator.get_params(deep=False), is_known=True)


def _takes(estimator: Any, name: str, box: Mapping[str, Any]) -> bool:
    """A subclass may lack a parameter, and some libraries take more than they list."""
    if name in estimator.get_params(deep=False):
        return True
    try:
        copy.deepcopy(estimator).set_params(**{name: first_value(box[name])})
    except (AttributeError, ValueError):
        return False
    return True


def _pipeline_space(pipeline: Any, data: TrainingData) -> Found:
    """Two samples go down the pipeline: as it is set, and as narrow as a candidate may make it."""
    steps = [(name, step) for name, step in pipeline.steps if hasattr(step, "fit")]
    found, narrow = Found(), data.sample(max(2, data.n_rows * 3 // 4))
    for index, (name, step) in enumerate(steps):
        part, later = find_space(step, data), [step for _, step in steps[index + 1 :]]
        if later and any(part.boxes):
            feeders = [step for step in later if _transforms(step)]
            _keep_wide_enough(part, step, feeders, narrow)
        found.add(name, part)
        if any(map(_may_have_space, later)):
            data, narrow = _advance(step, _narrowest(step, part), data, narrow)
    return found


def _advance(
    step: Any, narrowest: Any, data: TrainingData, narrow: TrainingData
) -> tuple[TrainingData, TrainingData]:
    after, narrow_after = _through([step], data), _through([narrowest], narrow)
    if after is None or narrow_after is None:
        # It may need arguments to fit, or more rows. Nothing is sure of its output.
        return (after or data).replace(column_limit=1), narrow
    limit = min(narrow_after.n_columns, after.n_columns)
    if data.column_limit is not None and after.n_columns == data.n_columns:
        limit = min(limit, data.column_limit)
    elif narrow_after.n_columns > narrow.n_columns:
        limit = max(1, int(_SURE_SHARE * limit))
    return after.replace(column_limit=limit), narrow_after


def _keep_wide_enough(part: Found, step: Any, later: list[Any], narrow: TrainingData) -> None:
    """Drop the first choices for a step until the later steps, as they are set, can follow it."""
    if not _transforms(step) or _through([_narrowest(step, part), *later], narrow):
        return
    if not _through([step, *later], narrow):
        return  # The fault is not the space's.
    for box in part.boxes:
        lists = [name for name, values in box.items() if isinstance(values, list)]
        for count, name in enumerate(lists, 1):
            while box[name]:
                if _through([_with_first(step, box, lists[:count]), *later], narrow):
                    break
                box[name] = box[name][1:]
            if not box[name]:
                del box[name]


def _narrowest(step: Any, part: Found) -> Any:
    return _with_first(step, part.boxes[0], part.boxes[0])


def _with_first(step: Any, box: Box, names: Iterable[str]) -> Any:
    firsts = {name: first_value(box[name]) for name in names if name in box}
    return clone(step).set_params(**firsts) if firsts else step


def _through(steps: list[Any], data: TrainingData) -> TrainingData | None:
    """The data after these steps, or None if one fails. A search reports that where it belongs."""
    X, y = data.X, data.y
    try:
        for step in steps:
            X, y = transform(_seeded(step), X, y)
        n_rows = max(1, data.n_rows * count_rows(X) // count_rows(data.X))
    except Exception:
        return None
    return data.replace(X=X, y=y, n_rows=n_rows)


def _seeded(step: Any) -> Any:
    """So that the same data always gives the same space."""
    step = clone(step)
    unseeded = [
        name
        for name, value in step.get_params().items()
        if name.rpartition("__")[2] == "random_state" and value is None
    ]
    return step.set_params(**dict.fromkeys(unseeded, 0)) if unseeded else step


def _transforms(step: Any) -> bool:
    return hasattr(step, "transform") or hasattr(step, "fit_resample")


def _may_have_space(step: Any) -> bool:
    return isinstance(step, Pipeline) or is_pipeline(step) or space_model(step) is not None
