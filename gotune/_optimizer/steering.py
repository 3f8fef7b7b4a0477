"""Checking starting points and constraints."""

import reprlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from gotune._checks import Params, suggest
from gotune._optimizer.ledger import Constraint
from gotune._space.space import Space

StartLike = Mapping[str, Any] | Sequence[Mapping[str, Any]] | None

_OTHER_COMPLETIONS = 1000


def check_constraint(constraint: object) -> None:
    if constraint is not None and not callable(constraint):
        raise TypeError(
            f"constraint must be a function of the parameters, got {reprlib.repr(constraint)}."
        )


def list_start(start: StartLike) -> Sequence[Mapping[str, Any]]:
    given = [start] if isinstance(start, Mapping) else () if start is None else start
    if not isinstance(given, list | tuple) or not all(isinstance(p, Mapping) for p in given):
        raise TypeError(f"start must be a dict or a list of dicts, got {reprlib.repr(start)}.")
    return given


def complete_start(
    start: StartLike,
    space: Space,
    constraint: Constraint | None,
    completions: Callable[[Space, Mapping[str, Any]], Iterable[Params]],
) -> list[Params]:
    """For each starting point, its first completion that the constraint allows."""
    points = []
    for partial in list_start(start):
        allowed = (p for p in completions(space, partial) if _allows(constraint, p))
        if (params := next(allowed, None)) is None:
            raise ValueError(f"A starting point must satisfy the constraint, got {partial!r}.")
        points.append(params)
    return points


def _allows(constraint: Constraint | None, params: Params) -> bool:
    try:
        return constraint is None or bool(constraint(dict(params)))
    except KeyError as error:
        raise ValueError(
            f"The constraint reads {error}, which the starting point {params!r} lacks. Give it a "
            "value in start, or read it with params.get."
        ) from error


def complete_from_centre(space: Space, partial: Mapping[str, Any]) -> Iterator[Params]:
    """Fill the gaps with the centre of the box, or failing that with any other point."""
    check_known(space, partial)
    box, rng = space.closest_box(partial), np.random.default_rng(0)
    yield {**box.decode(np.full(len(box.axes), 0.5)), **partial}
    for _ in range(_OTHER_COMPLETIONS if box.free.keys() - partial.keys() else 0):
        yield {**box.decode(rng.random(len(box.axes))), **partial}


def check_known(space: Space, params: Mapping[str, Any]) -> None:
    names = space.names
    for name in params.keys() - set(names):
        raise ValueError(f"The space has no parameter {name!r}.{suggest(name, names)}")
