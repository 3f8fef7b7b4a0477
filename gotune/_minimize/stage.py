"""One search of one box by the method."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gotune._checks import Array
from gotune._minimize.record import Record
from gotune._minimize.variables import Variables
from gotune._optimizer.engine import Engine
from gotune._optimizer.trial import Trial, codes_of
from gotune._plugin.method import Method
from gotune._plugin.problem import Formula
from gotune._plugin.sampler import Finished


@dataclass(frozen=True)
class Outcome:
    """`reason` says why a search ended, unless it was the budget or a callback."""

    reason: str | None
    extras: dict[str, Any] = field(default_factory=dict)
    success: bool = True
    is_exhaustive: bool = False


def search_freely(
    record: Record, variables: Variables, method: Method, seed: int, x0: Array | None, restart: bool
) -> Outcome:
    """Minimise the function itself, on the whole budget."""
    formula = None if variables.integrality.any() else _formula(record, variables)
    engine = new_engine(variables, method, seed, record.left, x0, restart, formula)
    drive(engine, method, variables, record, record.evaluate)
    word, sentence = engine.ending or ("budget", "")
    # A method that stops with no evaluation left was stopped by the budget.
    is_own_end = word == "exhausted" or (word == "converged" and record.left > 0)
    reason = sentence if is_own_end else None
    return Outcome(reason, engine.extras, is_exhaustive=word == "exhausted")


def new_engine(
    variables: Variables,
    method: Method,
    seed: int,
    budget: int,
    x0: Array | None,
    restart: bool,
    formula: Formula | None = None,
) -> Engine:
    return Engine(
        variables.space,
        method,
        seed,
        budget=budget,
        start=[] if x0 is None else [variables.params(x0)],
        restart=restart,
        formula=formula,
        decode=variables.decode,
    )


def drive(
    engine: Engine,
    method: Method,
    variables: Variables,
    record: Record,
    losses: Callable[[Array], Sequence[float]],
) -> None:
    """Ask and tell until the engine or the record ends it. `losses` may answer only in part."""
    while record.left > 0 and (trials := _ask(engine, method, record)):
        xs = variables.from_codes(np.array([codes_of(trial) for trial in trials]))
        for trial, loss in zip(trials, losses(xs), strict=False):
            engine.tell(trial, loss)


def _ask(engine: Engine, method: Method, record: Record) -> list[Trial]:
    """The method's own batch, or if it is a model that has none, as many as are worth taking."""
    trials = engine.ask(record.objective.width, whole=True)
    n_more = record.objective.batch_size(record.budget) - record.objective.width
    if n_more and len(trials) == 1 and method.accepts_any_point:
        return trials + engine.ask(n_more)
    return trials


def _formula(record: Record, variables: Variables) -> Formula:
    def function(free_values: Any) -> Any:
        if record.left <= 0:
            raise Finished("The budget was spent.", conclusive=True)
        record.nfev += 1
        return record.objective.formula(variables.fill(free_values))

    free = variables.free
    return Formula(function, variables.lower[free], variables.upper[free], lambda: record.left)
