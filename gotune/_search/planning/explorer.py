"""The candidates that a method chooses, after some that it is given."""

import bisect
import math
from collections.abc import Iterable, Iterator

from gotune._checks import Params, is_integer
from gotune._optimizer.engine import Engine
from gotune._optimizer.ledger import params_key
from gotune._search.planning.brief import Brief
from gotune._search.planning.candidate import Candidate
from gotune._search.planning.fidelity import Fidelity
from gotune._search.planning.front_race import open_race
from gotune._search.planning.reduction import Reduction
from gotune._search.planning.resume import Past
from gotune._threads import one_thread


class Explorer:
    """One method's search at one fidelity."""

    def __init__(self, brief: Brief, fidelity: Fidelity, past: Past) -> None:
        self.fidelity, self._brief, self._past = fidelity, brief, past
        self.leaders: list[Candidate] = []  # Best first, and those that a race dropped last.
        self._reduction = reduction = Reduction(brief, fidelity)
        self._engine = Engine(
            reduction.space,
            brief.method,
            brief.seed,
            budget=None if brief.is_whole else brief.n_iter,
            constraint=reduction.allows if brief.constraint else None,
            n_losses=brief.metric.n_losses,
        )
        self._race = open_race(brief, fidelity.folds)
        self._given: list[Candidate] = []  # The last is the next.
        self._seen: set[object] = set()
        # A method may end before it has tried all of a grid.
        self._rest: Iterator[Params] = brief.space.listed() if brief.is_whole else iter(())
        for candidate in past.history:
            if self._open(candidate):
                self._refund()
                self._tell_method(candidate)

    def suggest(self, params: Params) -> Candidate | None:
        """A candidate like this, at our fidelity and of any size, if the constraint allows it."""
        point = self._reduction.reduce(params)
        return self._reduction.candidate(point) if self._reduction.allows(point) else None

    def give(self, candidates: Iterable[Candidate | None], *, after_own: bool = False) -> None:
        """These come next, in their order, unless they have been tried."""
        place = len(self._given) - after_own * sum(given.is_own for given in self._given)
        self._given[place:place] = reversed(list(filter(None, candidates)))

    def next(self, *, may_fit: bool = True) -> Candidate | None:
        """Without `may_fit`, only those that a checkpoint has."""
        candidate = self._next_given(may_fit) or (self._ask() if may_fit else None)
        if candidate is None:
            return None
        if lost := self._past.lost_with(candidate):
            self._refund()
            self.give([*lost, candidate])
            return self.next(may_fit=may_fit)
        candidate.race = self._race
        if self._brief.clock.is_running:
            point = self._reduction.reduce(candidate.params)
            candidate.expected = self._engine.expected_cost(point)
        return candidate

    def tell(self, candidate: Candidate, is_finished: bool) -> None:
        self._tell_method(candidate)
        if not is_finished:
            self._refund()
        elif math.isfinite(candidate.score):
            bisect.insort(self.leaders, candidate, key=lambda c: (bool(c.rivals), -c.score))

    @property
    def has_given(self) -> bool:
        return bool(self._given)

    @property
    def stop_reason(self) -> str:
        ending = self._engine.ending
        if self._brief.is_whole:
            return "exhausted"
        return "n_iter" if ending is None or ending[0] == "budget" else ending[0]

    def _next_given(self, may_fit: bool) -> Candidate | None:
        while self._given and self._engine.ledger.left > 0:
            candidate = self._given.pop()
            if (may_fit or candidate.is_inherited) and (candidate.trial or self._open(candidate)):
                return candidate
        return None

    def _ask(self) -> Candidate | None:
        with one_thread():
            trials = self._engine.ask(never_wait=True, time_left=self._brief.clock.share_left)
        if not trials:
            return next(filter(self._open, filter(None, map(self.suggest, self._rest))), None)
        candidate = self._reduction.candidate(trials[0].params)
        candidate.trial = trials[0]
        self._seen.add(params_key(candidate.settings))
        return candidate

    def _tell_method(self, candidate: Candidate) -> None:
        """One that ran out of time is told as a failure, since there will never be more."""
        if candidate.trial is not None:
            cost = candidate.cost if candidate.cost and self._brief.clock.is_running else None
            loss, error = self._brief.metric.outcome(candidate, self._brief.n_splits)
            self._engine.tell(candidate.trial, loss, error=error, cost=cost)

    def _refund(self) -> None:
        """Give back the budget of a trial that makes no row."""
        if self._engine.ledger.budget is not None:
            self._engine.ledger.budget += 1

    def _open(self, candidate: Candidate) -> bool:
        """Give it a trial, unless it is a repeat. Those that differ only in size share a point."""
        engine, point = self._engine, self._reduction.reduce(candidate.params)
        if (key := params_key(candidate.settings)) in self._seen:
            return False
        if engine.find(point) is None and not self._would_be_rounded(point):
            candidate.trial = engine.add(point)
        elif candidate.is_start or candidate.is_inherited:
            candidate.trial = engine.add_outside(candidate.params)
        else:
            return False
        self._seen.add(key)
        return True

    def _would_be_rounded(self, params: Params) -> bool:
        """To an estimator 1.0 may be a share where 1 is a count, so it is in no integer range."""
        if (place := self._engine.space.locate(params)) is None:
            return False
        placed = self._engine.space.boxes[place[0]].params(place[1])
        return any(is_integer(placed[name]) and not is_integer(params[name]) for name in params)
