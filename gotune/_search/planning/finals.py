"""Scoring the leaders in full: on every fold and all rows, with more trees or a lower rate."""

import dataclasses
import math
from collections.abc import Sequence

from gotune._search.planning import growth, scaling
from gotune._search.planning.brief import Brief
from gotune._search.planning.candidate import Candidate
from gotune._search.planning.fidelity import Fidelity
from gotune._search.planning.prospect import Prospect
from gotune._search.planning.race import Race
from gotune._search.planning.reduction import let_grow
from gotune._search.planning.table import Table

_MOST_FINALISTS = {"max_time": 1000, "callback": 1}  # By why exploring ended, and for the rest:
_USUAL_FINALISTS = 5
_N_CONSIDERED = 10  # Of the leaders, when looking for one that there is time for.
_LUCK = 1.5  # In standard deviations: about what the best of ten equal candidates gains by chance.
_AS_CHEAP = 1.25
_MOST_SHARING = 4  # Of an ensemble's members: so many finalists share the time that one would get.


class Finals:
    def __init__(self, brief: Brief, table: Table) -> None:
        self._brief, self._clock, self._table = brief, brief.clock, table
        self._race = Race(brief, tuple(range(brief.n_splits)))
        self._promoted: set[Candidate] = set()
        self._running: dict[Candidate, Candidate] = {}  # Each finalist's leader.
        self._scaling: scaling.Scaling | None = None  # Once a finalist has shown it.

    def reserve(self, leaders: Sequence[Candidate], fidelity: Fidelity) -> float | None:
        """The seconds to keep for the finals. None if there is no result, nor time for one."""
        has_result = self._table.best is not None
        for leader in leaders[:_N_CONSIDERED]:
            if not (prospect := Prospect(self._brief, leader, fidelity)).can_gain:
                return 0.0
            if prospect.is_affordable(is_first=not has_result):
                return prospect.reserve
        return 0.0 if has_result else None

    def next(
        self,
        leaders: Sequence[Candidate],
        fidelity: Fidelity,
        *,
        unfinished: Sequence[Candidate],
        may_add_row: bool,
        reason: str,
    ) -> Candidate | None:
        """The best leader that there is time for. Failing any result, the cheapest candidate."""
        n_at_once = max(self._clock.n_workers // self._brief.n_splits, 1)
        if len(self._running) >= n_at_once:
            return None
        if self._running and not self._clock.is_running:
            return None  # The number of workers must not change the search.
        fidelity = dataclasses.replace(fidelity, scaling=self._scaling or fidelity.scaling)
        is_first = self._table.best is None and not self._running
        if len(self._promoted) < _MOST_FINALISTS.get(reason, _USUAL_FINALISTS):
            untried = [c for c in leaders if c not in self._promoted][:_N_CONSIDERED]
            untried = _own_forest_first(untried, self._brief.metric.preference)
            n_wanted = min(self._n_members_wanted, _MOST_SHARING - len(self._promoted))
            n_sharing = math.ceil(min(n_wanted, len(untried)) / n_at_once)
            for prospect in (Prospect(self._brief, c, fidelity, n_sharing) for c in untried):
                if self._is_worth(prospect, may_add_row) and prospect.is_affordable(is_first):
                    return self._promote(prospect, may_add_row, is_first)
        spare = [c for c in unfinished if c not in self._promoted]
        if is_first and spare and len(self._promoted) < _USUAL_FINALISTS:
            prospects = [Prospect(self._brief, candidate, fidelity) for candidate in spare]
            return self._promote(_cheapest(prospects), False, is_first)
        return None

    def tell(self, finalist: Candidate) -> None:
        leader = self._running.pop(finalist)
        is_sampled = leader.folds and leader.row_share < 1 and not leader.growth
        if is_sampled and finalist.folds and not finalist.has_failed:
            self._scaling = scaling.observe(self._brief, leader, finalist)

    @property
    def _n_members_wanted(self) -> int:
        """An ensemble needs every fold of its members, also of those that will not win."""
        has_ensemble = self._brief.plans_time and self._brief.n_members > 1
        return self._brief.n_members - len(self._promoted) if has_ensemble else 0

    def _is_worth(self, prospect: Prospect, may_add_row: bool) -> bool:
        leader, n_splits = prospect.leader, self._brief.n_splits
        if (leader.rivals and self._n_members_wanted <= 0) or not prospect.can_gain:
            return False
        row = self._table.row_like(leader)
        if row is None or not row.is_complete(n_splits):
            return True
        if prospect.is_forest:  # It goes on only while one of few trees would win.
            return row is leader and (not self._promoted or leader is self._table.best)
        return prospect.wants_more_rounds or (may_add_row and prospect.lowest_rate is not None)

    def _promote(self, prospect: Prospect, may_add_row: bool, is_required: bool) -> Candidate:
        """A new learning rate makes a new row. Otherwise the finalist takes the leader's."""
        leader, n_splits = prospect.leader, self._brief.n_splits
        is_member = self._n_members_wanted > 0
        self._promoted.add(leader)
        finalist = Candidate(
            dict(leader.params), wanted=list(range(n_splits)), is_required=is_required
        )
        self._running[finalist] = leader
        if self._brief.race and not (is_member or leader.is_complete(n_splits)):
            finalist.race = self._race
        if leader.growth and prospect.axis:
            finalist.params |= prospect.final_rate() if may_add_row else {}
            finalist.fit_seconds = prospect.fit_seconds
            let_grow(self._brief, finalist, prospect.axis, prospect.n_trees, prospect.ladder)
            finalist.growth = finalist.growth and dataclasses.replace(
                finalist.growth, is_final=True
            )
        elif leader.row_share == 1:
            finalist.folds, finalist.spent = dict(leader.folds), dict(leader.spent)
        return finalist


def _own_forest_first(leaders: list[Candidate], metrics: Sequence[str]) -> list[Candidate]:
    """Few trees score noisily, and a forest's defaults are good. So a rival must beat luck."""
    own = next((leader for leader in leaders if leader.is_own), None)
    forests = [c for c in leaders if c.growth and not c.growth.patience and not c.rivals]
    if own in forests and own and leaders[0] in forests:
        noise = growth.forest_noise(forests, metrics)
        if leaders[0].score - own.score < _LUCK * noise:
            return [own, *(leader for leader in leaders if leader is not own)]
    return leaders


def _cheapest(prospects: list[Prospect]) -> Prospect:
    """Of those whose costs cannot be told apart, the best."""
    known = [prospect for prospect in prospects if prospect.leader.folds] or prospects
    limit = _AS_CHEAP * min(prospect.seconds for prospect in known)
    cheap = (prospect for prospect in known if prospect.seconds <= limit)
    return max(cheap, key=lambda p: -math.inf if math.isnan(p.leader.score) else p.leader.score)
