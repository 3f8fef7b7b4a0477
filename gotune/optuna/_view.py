"""One of Optuna's trials, in our terms."""

import contextlib
import math
from collections.abc import Iterable, Mapping

from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial, TrialState

from gotune.optuna import _records
from gotune.optuna._spans import span_of

Numbers = dict[str, float]  # Parameters, with each choice given by its position.


class View:
    def __init__(self, trial: FrozenTrial, sign: float) -> None:
        self.trial, self.number = trial, trial.number
        self.is_finished = trial.state.is_finished()
        self.is_complete = trial.state == TrialState.COMPLETE
        self.is_pruned = trial.state == TrialState.PRUNED
        self.spans = {name: span_of(given) for name, given in trial.distributions.items()}
        self.params = numbers_of(trial)
        self.point = _records.point_digest(self.params)
        self.records = _records.read(trial)
        value = trial.value if self.is_complete or self.is_pruned else None
        self.loss = math.inf if value is None or math.isnan(value) else sign * value
        self.violation = _violation(_constraints(trial))

    @property
    def points(self) -> list[str]:
        """The digests that this trial answers for: what it took, and what it was last given."""
        proposed = [record.point for record in self.records if record.point and record.search]
        drawn = [record.point for record in self.records if record.point and not record.search]
        # A draw claims only the parameters suggested so far.
        return [self.point, *proposed[-1:], *([] if self.is_finished else drawn[-1:])]

    @property
    def standing(self) -> tuple[bool, bool, float, float, int]:
        """Less is better."""
        return self.loss == math.inf, self.is_pruned, self.violation, self.loss, self.number


def numbers_of(trial: FrozenTrial) -> Numbers:
    given = trial.distributions
    return {name: given[name].to_internal_repr(value) for name, value in trial.params.items()}


def enqueued(trial: FrozenTrial, space: Mapping[str, BaseDistribution]) -> Numbers:
    """The values that the trial was enqueued with. Optuna reports any that are invalid."""
    params = {}
    for name, value in trial.system_attrs.get("fixed_params", {}).items():
        with contextlib.suppress(KeyError, ValueError):
            params[name] = space[name].to_internal_repr(value)
    return params


def _constraints(trial: FrozenTrial) -> Iterable[float]:
    if hasattr(type(trial), "constraints"):
        return trial.constraints.values()
    return trial.system_attrs.get("constraints") or ()  # Where Optuna 4 keeps them.


def _violation(constraints: Iterable[float]) -> float:
    total = sum(value for value in constraints if not value <= 0)
    return math.inf if math.isnan(total) else float(total)
