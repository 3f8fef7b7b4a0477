"""Constraints that only running a trial can measure. At most 0 is feasible."""

import contextlib
import math
import reprlib
from collections.abc import Callable, Iterable, Sequence

from optuna.study import Study
from optuna.trial import FrozenTrial, TrialState

ConstraintsFunc = Callable[[FrozenTrial], Sequence[float]]

_KEY = "constraints"  # The system attribute in which Optuna's own samplers keep the values.
_MEASURED = TrialState.COMPLETE, TrialState.PRUNED


def store(func: ConstraintsFunc, study: Study, trial: FrozenTrial, state: TrialState) -> None:
    """Optuna finishes the trial even if this raises, so None then marks it as infeasible."""
    if state in _MEASURED:
        values = None
        try:
            values = _measure(func, trial)
        finally:
            study._storage.set_trial_system_attr(trial._trial_id, _KEY, values)


def violation_of(trial: FrozenTrial, func: ConstraintsFunc | None) -> float:
    if trial.system_attrs.get(_KEY, ()) is None:
        return math.inf
    values = list(_stored(trial))
    if func and _KEY not in trial.system_attrs and trial.state in _MEASURED:
        # It was added, or ran before there was a function, so it may lack what that reads.
        with contextlib.suppress(Exception):
            values += _measure(func, trial)
    total = sum(value for value in values if not value <= 0)
    return math.inf if math.isnan(total) else float(total)


def _stored(trial: FrozenTrial) -> Iterable[float]:
    if hasattr(type(trial), "constraints"):  # From Optuna 5.
        return trial.constraints.values()
    return trial.system_attrs.get(_KEY) or ()


def _measure(func: ConstraintsFunc, trial: FrozenTrial) -> tuple[float, ...]:
    returned = func(trial)
    came = f"got {reprlib.repr(returned)} for trial {trial.number}."
    try:
        values = tuple(map(float, returned))
    except (TypeError, ValueError):
        raise TypeError(f"constraints_func must return a sequence of numbers, {came}") from None
    if any(map(math.isnan, values)):
        raise ValueError(f"constraints_func must not return NaN, {came}")
    return values
