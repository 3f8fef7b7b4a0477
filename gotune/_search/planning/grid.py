"""A grid that is searched whole, in GridSearchCV's order."""

import dataclasses
import itertools
from collections.abc import Iterator, Sequence

from gotune._checks import Params
from gotune._optimizer.engine import nothing_feasible
from gotune._optimizer.ledger import params_key
from gotune._search.planning.brief import Brief
from gotune._search.planning.candidate import Candidate
from gotune._search.planning.front_race import open_race


class WholeGrid:
    stop_reason = "exhausted"

    def __init__(self, brief: Brief, start: Sequence[Params]) -> None:
        self._brief, self._n_starts, self._n_opened = brief, len(start), 0
        self._folds = tuple(range(brief.n_splits))
        self._race = open_race(brief, self._folds)
        listed = _listed(brief, start)
        if (first := next(listed, None)) is None:
            raise nothing_feasible()
        self._listed = itertools.chain([first], listed)

    def next(self) -> Candidate | None:
        if (params := next(self._listed, None)) is None:
            return None
        self._n_opened += 1
        brief, is_start = self._brief, self._n_opened <= self._n_starts
        sizes = brief.sizer.siblings(params, brief.space) if brief.sizer else None
        wanted = list(self._folds)
        return Candidate(params, sizes=sizes, wanted=wanted, race=self._race, is_start=is_start)

    def tell(self, candidate: Candidate) -> None:
        pass

    def stop(self) -> None:
        self._listed = itertools.chain()

    def arrange(self, rows: list[Candidate]) -> list[Candidate]:
        return rows


def in_grid_order(rows: list[Candidate], brief: Brief, start: Sequence[Params]) -> list[Candidate]:
    """GridSearchCV's rows, repeats included, or these as they are if any is missing."""
    found = {params_key(row.params): row for row in rows}
    ordered = []
    for params in _listed(brief, start):
        if (row := found.get(params_key(params))) is None:
            return rows
        ordered.append(dataclasses.replace(row, params=params))
    return ordered


def _listed(brief: Brief, start: Sequence[Params]) -> Iterator[Params]:
    yield from start
    given = set(map(params_key, start))
    for params in brief.space.listed():
        is_given = given and params_key(params) in given
        if not is_given and (brief.constraint is None or brief.constraint(dict(params))):
            yield params
