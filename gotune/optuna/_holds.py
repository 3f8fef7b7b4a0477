"""Parameters that the user holds at a value, while the method chooses the rest."""

from collections.abc import Collection, Mapping
from typing import Any

from optuna.distributions import BaseDistribution
from optuna.samplers import PartialFixedSampler
from optuna.trial import FrozenTrial

from gotune.optuna._history import History
from gotune.optuna._view import Numbers, View, as_numbers, enqueued, numbers_of


def held_values(
    sampler: object,
    trial: FrozenTrial,
    known: Mapping[str, BaseDistribution],
    wanted: Collection[str],
    history: History,
) -> Numbers:
    """What is settled for this trial before the method is asked."""
    withheld = {name: given for name, given in known.items() if name not in wanted}
    # A retried trial starts with the parameters that its first attempt got to.
    begun = {n: v for n, v in numbers_of(trial).items() if not trial.distributions[n].single()}
    return {
        **_steady(withheld, history),
        **as_numbers(_partially_fixed(sampler), withheld),
        **enqueued(trial, known),
        **begun,
    }


def trials_at(held: Numbers, history: History) -> list[View]:
    """The trials that have the held values, or were complete without them."""
    return [
        view
        for view in (*history.finished, *history.running)
        if all(view.params.get(n, v if view.is_complete else None) == v for n, v in held.items())
    ]


def lead(held: Numbers, history: History) -> View | None:
    """The best trial, whose other parameters are the first to try with a newly held value."""
    complete = [view for view in history.finished if view.is_complete]
    if (best := min(complete, key=lambda view: view.standing, default=None)) is None:
        return None
    rest = {name: value for name, value in best.params.items() if name not in held}
    # Only once, or values that change with every trial would get the same others for ever.
    n_uses = sum(rest.items() <= view.params.items() for view in complete)
    return best if n_uses == 1 else None


def _partially_fixed(sampler: object) -> dict[str, Any]:
    """The wrapper hides its values from the sampler inside it, so they are read from it."""
    if sampler is None:
        return {}
    own = getattr(sampler, "_fixed_params", {}) if isinstance(sampler, PartialFixedSampler) else {}
    return {**_partially_fixed(getattr(sampler, "_base_sampler", None)), **own}


def _steady(names: Collection[str], history: History) -> Numbers:
    """Under any other wrapper, a value that the last two trials shared is taken to stay."""
    if len(history.finished) < 2:
        return {}
    before, last = (view.params for view in history.finished[-2:])
    return {name: last[name] for name in names if name in last and before.get(name) == last[name]}
