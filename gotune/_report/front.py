"""The trade-offs that a search found between several objectives."""

import reprlib
from collections.abc import Iterator, Sequence

import numpy as np

from gotune._checks import suggest
from gotune._objectives import TIMES, front_of, is_time, means_of, metrics_of
from gotune._report.results import SearchResults
from gotune._report.values import spell

_MOST_LINES = 10


class Front:
    """By default of the objectives that were searched for. `rows` go from best in the first."""

    def __init__(self, results: SearchResults, names: Sequence[str] | None = None) -> None:
        table = results.table
        self.names = results.objectives if names is None else _check_names(results, names)
        self.values = {name: means_of(table, name) for name in self.names}
        self.is_time = {name: is_time(table, name) for name in self.names}
        if results.pareto_indices is not None and set(self.names) == set(results.objectives):
            rows = results.pareto_indices
        else:
            rows = front_of(table, self.names, results.complete)
        first = self.values[self.names[0]] * (1 if self.is_time[self.names[0]] else -1)
        self.rows = rows[np.argsort(first[rows], kind="stable")]


def list_front(results: SearchResults) -> Iterator[str]:
    """A line for each point of the front, or for some that are spread along it."""
    front = Front(results)
    rows = front.rows.tolist()
    shown = [rows[i] for i in np.linspace(0, len(rows) - 1, min(len(rows), _MOST_LINES), dtype=int)]
    if results.best in set(rows) - set(shown):
        shown = sorted([*shown, results.best], key=rows.index)
    some = f", {len(shown)} of {len(rows)}" if len(shown) < len(rows) else ""
    yield f"Best trade-offs{some}:"
    cells = [["row", *front.names], *([str(row), *_spell_row(front, row)] for row in shown)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for line, params in zip(cells, ["", *(_varied(results, row) for row in shown)], strict=True):
        yield "  ".join(["", *map(str.rjust, line, widths), params]).rstrip()


def _spell_row(front: Front, row: int) -> list[str]:
    return [
        f"{values[row]:#.3g} s" if front.is_time[name] else f"{values[row]:#.4g}"
        for name, values in front.values.items()
    ]


def _varied(results: SearchResults, row: int) -> str:
    params = results.params(row).items()
    return ", ".join(f"{n}={spell(value, 3)}" for n, value in params if n in results.parameters)


def _check_names(results: SearchResults, names: Sequence[str]) -> list[str]:
    known = list(dict.fromkeys([*metrics_of(results.table), *TIMES]))
    if not isinstance(names, list | tuple):
        raise TypeError(f"objectives must be a list of names, got {reprlib.repr(names)}.")
    for name in names:
        if name not in known:
            raise ValueError(
                f"objectives must be some of {known}, got {reprlib.repr(name)}."
                f"{suggest(name, known)}"
            )
    if not 2 <= len(names) == len(set(names)):
        raise ValueError(f"objectives must be two or more different names, got {names!r}.")
    return list(names)
