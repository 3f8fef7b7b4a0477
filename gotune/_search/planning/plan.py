"""A search by a method, from its first candidates to its last.

It explores, and then scores the leaders in full. Unless the time is planned, exploring is in full
already, and only a forest has anything left to gain.
"""

import dataclasses
import math
from collections.abc import Sequence

from gotune._checks import Params
from gotune._search.planning import fidelity
from gotune._search.planning.brief import Brief
from gotune._search.planning.candidate import Candidate
from gotune._search.planning.explorer import Explorer
from gotune._search.planning.finals import Finals
from gotune._search.planning.grid import in_grid_order
from gotune._search.planning.resume import Past
from gotune._search.planning.stages import Stages
from gotune._search.planning.table import Table

_MOST_REFUSALS = 15  # In a row, before the time is taken to be up.
_NEW_FINALISTS = 3  # Of n_iter, the most rows that are kept for leaders at a lower rate.
# The share of the limit to spend in looking for a candidate that can be finished: if none has been,
# and if only estimates say that none can be, so that going on would make the overrun surer.
_MOST_IN_VAIN, _MOST_TOO_DEAR = 0.5, 0.15


class Plan:
    """`start` is the user's. `own` has the estimator's own settings, and `suggested` follows."""

    def __init__(
        self,
        brief: Brief,
        start: Sequence[Params],
        own: Sequence[Params],
        suggested: Sequence[Params],
        past: Past,
    ) -> None:
        self._brief, self._clock, self._start = brief, brief.clock, start
        self._table = Table(brief.n_splits)
        self._finals = Finals(brief, self._table)
        self._exploring: set[Candidate] = set()
        self._unfinished: list[Candidate] = []
        self._n_opened = self._n_refusals = 0
        self._reason: str | None = None  # Why exploring ended.
        self._most_rows = math.inf if brief.is_whole else brief.n_iter or math.inf
        self._most_explored = self._most_rows
        given = [Candidate(p, wanted=list(range(brief.n_splits)), is_start=True) for p in start]
        self._explorer: Explorer | Stages
        if brief.plans_time:
            n_kept = int(min(_NEW_FINALISTS, self._most_rows / 4))
            rates = fidelity.own_rates(brief, own) if n_kept else {}
            self._most_explored -= n_kept * bool(rates)
            given += past.rows
            self._explorer = Stages(brief, self._table, given, own, [*start, *suggested], rates)
        else:
            self._explorer = explorer = Explorer(brief, fidelity.full(brief), past)
            explorer.give([*given, *past.rows, *map(explorer.suggest, [*own, *suggested])])

    def next(self) -> Candidate | None:
        candidate = None if self._reason else self._explore()
        if candidate:
            self._exploring.add(candidate)
        elif self._reason:
            candidate = self._next_finalist()
        if candidate:
            self._n_opened += 1
            self._table.promise(candidate)
            self._add_siblings(candidate)
        return candidate

    def tell(self, candidate: Candidate) -> None:
        self._n_refusals = 0 if candidate.folds else self._n_refusals + 1
        if not (candidate.is_complete(self._brief.n_splits) or candidate.has_failed):
            self._unfinished.append(candidate)
        was_exploring = candidate in self._exploring
        self._exploring.discard(candidate)
        # The explorer goes by whether it was finished, which the table may then overrule.
        is_finished = candidate.is_row
        self._table.add(candidate)
        if was_exploring:
            self._explorer.tell(candidate, is_finished)
        else:
            self._finals.tell(candidate)

    def stop(self) -> None:
        self._reason = self._reason or "callback"

    @property
    def stop_reason(self) -> str:
        if self._reason == "exhausted" and not all(map(self._table.row_like, self._unfinished)):
            return "max_time"  # Some were left out.
        return self._reason or "max_time"

    def arrange(self, rows: list[Candidate]) -> list[Candidate]:
        return in_grid_order(rows, self._brief, self._start) if self._brief.is_whole else rows

    def _explore(self) -> Candidate | None:
        has_time = not self._n_opened or self._has_time_to_explore()
        has_room = len(self._table) < self._most_explored
        if candidate := self._explorer.next(may_fit=has_time and has_room):
            return candidate
        if not has_time:
            self._reason = "max_time"
        elif not self._exploring:  # Until then, a result may yet make room or change the fidelity.
            self._reason = self._explorer.stop_reason
        return None

    def _has_time_to_explore(self) -> bool:
        clock = self._clock
        if not clock.is_running:
            return True
        if self._n_refusals >= _MOST_REFUSALS:
            return False
        leaders = self._explorer.leaders
        clock.reserved = self._finals.reserve(leaders, self._explorer.fidelity)
        if clock.reserved is not None:
            return clock.left > clock.reserved
        if leaders:
            return clock.elapsed < _MOST_TOO_DEAR * clock.limit
        return clock.elapsed < (_MOST_IN_VAIN if self._unfinished else 1) * clock.limit

    def _next_finalist(self) -> Candidate | None:
        if self._exploring and not (self._reason == "max_time" and self._explorer.leaders):
            return None
        return self._finals.next(
            self._explorer.leaders,
            self._explorer.fidelity,
            unfinished=[] if self._exploring and not self._brief.plans_time else self._unfinished,
            may_add_row=len(self._table) < self._most_rows,
            reason=self._reason or "",
        )

    def _add_siblings(self, candidate: Candidate) -> None:
        """Under a time limit a fit scores the smaller sizes too, but is not made larger for any."""
        brief = self._brief
        if brief.is_whole and brief.sizer:
            sizes = candidate.sizes = brief.sizer.siblings(candidate.params, brief.space)
            if sizes and self._clock.is_running:
                smaller = tuple(n for n in sizes.values if n <= candidate.params[sizes.name])
                candidate.sizes = dataclasses.replace(sizes, values=smaller)
