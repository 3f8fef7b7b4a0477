"""Which parameters a plot shows."""

import reprlib
from collections.abc import Iterable

from gotune._checks import suggest_parameter
from gotune._report.importance import LEAST_CANDIDATES, measure
from gotune._report.parameter import Parameter
from gotune._report.results import Results


def check_varies(results: Results, least: int = 1) -> None:
    if len(results.parameters) < least:
        raise ValueError(
            f"This plot needs a search that varies at least {least} of its parameters, "
            f"got one that varies {list(results.parameters) or 'none'}."
        )


def named(results: Results, names: str | Iterable[str]) -> list[Parameter]:
    if not isinstance(names, Iterable):
        raise TypeError(f"parameters must be a list of names, got {reprlib.repr(names)}.")
    wanted, known = [names] if isinstance(names, str) else list(names), results.parameters
    if not wanted:
        raise ValueError(f"parameters must hold at least one name, got {names!r}.")
    for name in wanted:
        if not isinstance(name, str) or name not in known:
            raise ValueError(
                f"parameters must name those that the search varied, got {reprlib.repr(name)}."
                f"{suggest_parameter(str(name), known)} They are: {', '.join(known)}."
            )
    return [known[name] for name in wanted]


def leading(results: Results, room: int) -> list[Parameter]:
    """Every parameter: in the space's order if there is room for all, or else by importance."""
    if len(results.parameters) <= room or len(results.values) < LEAST_CANDIDATES:
        return list(results.parameters.values())
    return [results.parameters[name] for name in measure(results).shares]
