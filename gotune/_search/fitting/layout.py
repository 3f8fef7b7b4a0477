"""The steps of a pipeline in their order, through any nesting."""

from collections.abc import Container, Iterator
from typing import Any

from gotune._checks import Params
from gotune._models.steps import is_pipeline


def has_steps(estimator: Any) -> bool:
    """Whether it is a pipeline whose steps we may fit apart."""
    return is_pipeline(estimator) and _are_named(estimator.steps)


def is_skipped(step: object) -> bool:
    return step is None or (isinstance(step, str) and step == "passthrough")


def steps_of(estimator: Any, params: Params, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each step that these parameters leave in place or swap in, with the prefix of its own."""
    steps = params.get(f"{prefix}steps", estimator.steps) if is_pipeline(estimator) else []
    if not _are_named(steps):
        yield prefix, estimator
        return
    for name, step in steps:
        yield from steps_of(params.get(prefix + name, step), params, f"{prefix}{name}__")


def last_step(estimator: Any, params: Params) -> tuple[str, Any]:
    *_, last = steps_of(estimator, params)
    return last


def shared_heads(
    estimator: Any, params: Params, never_twice: Container[str]
) -> Iterator[tuple[int, Params]]:
    """The runs of first steps that other candidates may have too: how many, and their parameters.

    Such a run ends wherever the next step has parameters of its own. None reaches past a parameter
    in `never_twice`.
    """
    steps = list(steps_of(estimator, params))
    owners = {name: _first_reached(name, steps) for name in params}
    n_steps = n_yielded = 0
    for place, (_, step) in enumerate(steps):
        own = [name for name, owner in owners.items() if owner == place]
        if own and n_steps > n_yielded:
            n_yielded = n_steps
            yield n_steps, {name: params[name] for name in params if owners[name] < place}
        if any(name in never_twice for name in own):
            return
        n_steps += not is_skipped(step)


def _first_reached(name: str, steps: list[tuple[str, Any]]) -> int:
    """The first step that a parameter sets or swaps. One of a pipeline itself may reach any."""
    whole = f"{name}__"
    places = (i for i, (p, _) in enumerate(steps) if whole.startswith(p) or p.startswith(whole))
    return next(places, 0)


def _are_named(steps: object) -> bool:
    """A malformed pipeline is left to give its own error when it is fitted."""
    if not isinstance(steps, list | tuple) or not steps:
        return False
    return all(isinstance(s, list | tuple) and len(s) == 2 and isinstance(s[0], str) for s in steps)
