"""Rebuilding a search from the calls that were made, since a running generator has no pickle."""

from collections.abc import Callable, Sequence
from typing import Any

from gotune._optimizer.engine import Engine
from gotune._optimizer.trial import Trial, is_same
from gotune._warn import warn

# ("ask", n, whole, never_wait, how many came), ("add",) or ("tell", trial number). "ask there" is
# an "ask" whose sub-space is the one that its trials came from.
Call = tuple[Any, ...]


def replay(
    new_engine: Callable[[], Engine], calls: list[Call], trials: Sequence[Trial]
) -> tuple[Engine, list[Call]]:
    """An engine with these trials, and the calls that built it.

    An earlier release may have shared the budget otherwise, or its method may have chosen
    otherwise. The first leaves the state of every run whole, and the second every trial.
    """
    if _follow(engine := new_engine(), calls, trials):
        return engine, calls
    if len(engine.space.boxes) > 1:
        calls = [("ask there", *call[1:]) if call[0] == "ask" else call for call in calls]
        if _follow(engine := new_engine(), calls, trials):
            return engine, calls
    warn(
        "The method did not propose the same points again when the Optimizer was copied or "
        "unpickled, as can happen after an upgrade. Every trial is kept, and the method starts "
        "afresh from them."
    )
    calls = [("add",) for _ in trials] + [call for call in calls if call[0] == "tell"]
    _follow(engine := new_engine(), calls, trials)
    return engine, calls


def _follow(engine: Engine, calls: Sequence[Call], trials: Sequence[Trial]) -> bool:
    for kind, *arguments in calls:
        first = len(engine.trials)
        if kind == "add":
            engine.add_like(trials[first])
        elif kind == "tell":
            old = trials[arguments[0]]
            engine.tell(engine.trials[old.number], old.loss or 0.0, old.violation, old.error)
        else:
            n, whole, never_wait, count = arguments
            beside = trials[first] if kind == "ask there" and count else None
            asked = engine.ask(n, whole=whole, never_wait=never_wait, beside=beside)
            stored = trials[first : first + count]
            if len(asked) != count or not all(map(is_same, asked, stored)):
                return False
            for trial, model in zip(asked, stored, strict=True):
                engine.ledger.round_like(trial, model)
    return True
