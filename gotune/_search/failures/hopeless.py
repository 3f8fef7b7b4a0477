"""Giving up on a search whose fits all fail for a reason that nothing in the space can cure.

To give up wrongly loses a model, and to go on only loses time. So it takes an error that is known
to rule out the rest of the space, and any other lets the search go on.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import Any

from sklearn.pipeline import Pipeline

from gotune._checks import is_number
from gotune._configure import configured
from gotune._search.failures import causes
from gotune._search.failures.causes import Refusal, Span
from gotune._search.failures.failure import Failure, failures_of
from gotune._search.failures.report import all_failed
from gotune._search.planning.candidate import Candidate
from gotune._space.box import Box
from gotune._space.choices import Choices
from gotune._space.scales import Continuous, Scale
from gotune._space.space import Space

_PATIENCE = 20  # Candidates.
_MOST_STEPS = 1000  # Of a range, that are looked at one by one.


class FailureWatch:
    def __init__(self, estimator: Any, space: Space) -> None:
        self._estimator, self._space = estimator, space
        self._failed: list[Candidate] | None = []  # None once a fit has succeeded.
        self._next_check = _PATIENCE

    def observe(self, candidate: Candidate) -> None:
        """Take note of a finished candidate, and raise if the search is hopeless."""
        if self._failed is None or not candidate.folds:
            return
        if len(failures_of([candidate])) < len(candidate.folds):
            self._failed = None
            return
        self._failed.append(candidate)
        if len(self._failed) < self._next_check:
            return
        self._next_check += self._next_check // 8
        failures = failures_of(self._failed)
        if all(self._is_hopeless(box, failures) for box in self._space.boxes):
            raise all_failed(
                failures,
                f"\nThe search gave up after {len(self._failed)} candidates, since no other value "
                "in the space can cure this.",
            )

    def _is_hopeless(self, box: Box, failures: list[Failure]) -> bool:
        """Each way to choose a pipeline's steps is another model, and is judged by itself."""
        steps = {name: scale for name, scale in box.free.items() if _holds_estimators(scale)}
        branches = defaultdict(list)
        for failure in failures:
            if box.encode(failure.params) is not None:
                branches[tuple(s.code(failure.params[n]) for n, s in steps.items())].append(failure)
        others = {name: scale for name, scale in box.free.items() if name not in steps}
        return len(branches) == Box(steps).size and all(
            _is_incurable(self._estimator, others, branch) for branch in branches.values()
        )


def _is_incurable(estimator: Any, scales: dict[str, Scale], failures: list[Failure]) -> bool:
    first = failures[0]
    if any(failure.reason != first.reason for failure in failures):
        return False
    by_wholeness = causes.wants_whole_number(first)
    for name, scale in scales.items():
        tried = {_kind(scale, failure.params[name], by_wholeness) for failure in failures}
        if not tried >= {_kind(scale, value, by_wholeness) for value in _landmarks(scale)}:
            return False
    # Every choice and every type of number has failed, so only a number's size could help.
    if causes.wants_integer(first):
        return True
    model = configured(estimator, first.params)
    if causes.blames_data_or_code(first):
        numeric = [name for name, scale in scales.items() if _spans(scale)]
        return not any(_may_change_the_data(model, name) for name in numeric)
    refusals = [refusal for refusal in map(causes.refusal_in, failures) if refusal]
    if len(refusals) < len(failures) or any(r.allowed != refusals[0].allowed for r in refusals):
        return False
    pairs = list(zip(refusals, failures, strict=True))
    suspects = [n for n in scales if all(r.may_be_about(f.params[n]) for r, f in pairs)]
    if not suspects:
        return _refuses_a_fixed_setting(model, scales, refusals)
    return not any(refusals[0].allows(span) for n in suspects for span in _spans(scales[n]))


def _refuses_a_fixed_setting(model: Any, scales: dict[str, Scale], refusals: list[Refusal]) -> bool:
    """It may instead be a value that the model works out from the searched ones."""
    return any(
        name.rpartition("__")[2] == refusals[0].name
        and name not in scales
        and all(refusal.may_be_about(value) for refusal in refusals)
        for name, value in model.get_params().items()
    )


def _may_change_the_data(model: Any, name: str) -> bool:
    """Whether the parameter may belong to anything but the last estimator that the data reaches."""
    while isinstance(model, Pipeline) and name.startswith(prefix := f"{model.steps[-1][0]}__"):
        model, name = model.steps[-1][1], name.removeprefix(prefix)
    return "__" in name


def _holds_estimators(scale: Scale) -> bool:
    return any(hasattr(value, "get_params") for value in _landmarks(scale))


def _is_list(scale: Scale) -> bool:
    return isinstance(scale, Choices) and not isinstance(scale.values, range)


def _landmarks(scale: Scale) -> Sequence[Any]:
    """All of a list's values, or a range's first steps and its end."""
    if isinstance(scale, Continuous):
        return [scale.low, scale.high]
    levels = scale.axis.levels or 1
    n_first = levels if _is_list(scale) else min(levels, _MOST_STEPS)
    return [scale.value(code) for code in [*range(n_first), levels - 1]]


def _spans(scale: Scale) -> list[Span]:
    """The numbers that the parameter can take."""
    numbers = [value for value in _landmarks(scale) if is_number(value)]
    if _is_list(scale):
        return [Span.of(value, value) for value in numbers]
    return [Span.of(min(numbers), max(numbers))]


def _kind(scale: Scale, value: Any, by_wholeness: bool) -> Hashable:
    """The same for values that no check of types can tell apart."""
    if isinstance(scale, Continuous):
        return float
    if not is_number(value):
        return scale.code(value)
    return type(value).__name__, by_wholeness and value % 1 == 0
