"""One of Optuna's trials, in our terms."""

import contextlib
import math
from collections.abc import Mapping, Sequence
from typing import Any

from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial, TrialState

from gotune.optuna import _records
from gotune.optuna._constraints import ConstraintsFunc, violation_of
from gotune.optuna._spans import span_of

Numbers = dict[str, float]  # Parameters, with each choice given by its position.


class View:
    def __init__(
        self, trial: FrozenTrial, signs: Sequence[float], constraints_func: ConstraintsFunc | None
    ) -> None:
        self.trial, self.number = trial, trial.number
        self.is_finished = trial.state.is_finished()
        self.is_complete = trial.state == TrialState.COMPLETE
        self.is_pruned = trial.state == TrialState.PRUNED
        self.spans = {name: span_of(given) for name, given in trial.distributions.items()}
        self.params = numbers_of(trial)
        self.point = _records.point_digest(self.params)
        self.records = _records.read(trial)
        values = trial.values if self.is_complete or self.is_pruned else None
        losses = [sign * value for sign, value in zip(signs, values or (), strict=False)]
        has_result = len(losses) == len(signs) and all(loss < math.inf for loss in losses)
        self.losses = losses if has_result else [math.inf] * len(signs)
        self.loss = self.losses[0]
        self.violation = violation_of(trial, constraints_func)

    @property
    def seconds(self) -> float | None:
        """How long it ran, unless it was only added."""
        seconds = self.trial.duration.total_seconds() if self.trial.duration else 0.0
        return seconds if seconds > 0 else None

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
    return as_numbers(trial.system_attrs.get("fixed_params", {}), space)


def as_numbers(fixed: Mapping[str, Any], space: Mapping[str, BaseDistribution]) -> Numbers:
    """Those of the values that the space knows. Optuna reports any that are invalid."""
    params = {}
    for name, value in fixed.items():
        with contextlib.suppress(KeyError, ValueError):
            params[name] = space[name].to_internal_repr(value)
    return {name: value for name, value in params.items() if math.isfinite(value)}
