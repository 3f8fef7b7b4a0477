"""Exploring cheaply: trial fits settle the fidelity, and the method starts afresh at each."""

from collections import deque
from collections.abc import Sequence

from gotune._checks import Params
from gotune._search.planning import fidelity
from gotune._search.planning.brief import Brief
from gotune._search.planning.candidate import Candidate
from gotune._search.planning.explorer import Explorer
from gotune._search.planning.fidelity import Fidelity
from gotune._search.planning.resume import Past
from gotune._search.planning.table import Table

_MOST_TRIALS = 4  # Of the space's dicts, only so many get a trial fit.


class Stages:
    """`given` are scored as they are. `own` has the estimator's settings for each of the dicts."""

    def __init__(
        self,
        brief: Brief,
        table: Table,
        given: Sequence[Candidate],
        own: Sequence[Params],
        suggested: Sequence[Params],
        rates: dict[int, float],
    ) -> None:
        self._brief, self._table, self._given = brief, table, deque(given)
        self._own, self._suggested = own, suggested
        self._n_trials = min(max(len(own), 1), _MOST_TRIALS)
        self._owners: dict[Candidate, Explorer] = {}
        self._trials: list[Candidate] | None = None  # None once the fidelity is settled.
        self._earlier: list[Candidate] = []  # The trials on the sample before.
        self._begin(fidelity.first(brief, rates), is_trial=True)

    @property
    def fidelity(self) -> Fidelity:
        return self._explorer.fidelity

    @property
    def leaders(self) -> list[Candidate]:
        return self._explorer.leaders

    @property
    def stop_reason(self) -> str:
        return self._explorer.stop_reason

    @property
    def is_settled(self) -> bool:
        return self._trials is None

    def next(self, *, may_fit: bool = True) -> Candidate | None:
        while self._given:
            if (given := self._given.popleft()).is_inherited or may_fit:
                return given
        trials = self._trials
        if trials and len(trials) == self._n_trials and self.fidelity.row_share < 1:
            return None  # Others would be scored on a sample that is about to be outgrown.
        if candidate := self._explorer.next(may_fit=may_fit):
            self._owners[candidate] = self._explorer
            self._table.lend(candidate)
            if trials is not None and len(trials) < self._n_trials:
                trials.append(candidate)
        return candidate

    def tell(self, candidate: Candidate, is_finished: bool) -> None:
        if (owner := self._owners.pop(candidate, None)) is self._explorer:
            owner.tell(candidate, is_finished)
        elif self.is_settled:
            self._carry_over([candidate])
        trials = self._trials
        if not trials or candidate not in trials or self._owners.keys() & set(trials):
            return
        if len(trials) == self._n_trials or not self._explorer.has_given:
            self._revise(trials)

    def _revise(self, trials: list[Candidate]) -> None:
        old, worked = self.fidelity, [t for t in trials if t.folds and not t.has_failed]
        if not worked:  # The sample may be to blame, so try more rows, or else other settings.
            self._trials = []
            if old.row_share < 1:
                self._begin(fidelity.with_more_rows(old), is_trial=True)
            return
        new = fidelity.revise(self._brief, old, worked, self._earlier)
        self._earlier = worked
        explored = [*self.leaders, *trials]
        self._begin(new, is_trial=new.row_share != old.row_share)
        if self.is_settled:
            self._carry_over([*explored, *self._table.rows])

    def _begin(self, level: Fidelity, *, is_trial: bool) -> None:
        self._explorer = Explorer(self._brief, level, Past())
        own = list(filter(None, map(self._explorer.suggest, self._own)))
        for candidate in own:
            candidate.is_own = True
        self._explorer.give([*own, *map(self._explorer.suggest, self._suggested)])
        self._trials = [] if is_trial else None

    def _carry_over(self, finished: list[Candidate]) -> None:
        """The method hears of all that was scored at its fidelity. That takes no new fit."""
        again = (self._explorer.suggest(c.params) for c in finished if c.folds)
        self._explorer.give((c for c in again if c and self._table.lend(c)), after_own=True)
