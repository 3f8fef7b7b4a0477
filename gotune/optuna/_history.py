"""An index of a study's trials, which reads each finished one once."""

import bisect
import math
from collections.abc import Iterable, Sequence

from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial, TrialState

from gotune.optuna._clock import Clock
from gotune.optuna._constraints import ConstraintsFunc
from gotune.optuna._paths import Paths
from gotune.optuna._records import Place, Record, point_digest
from gotune.optuna._view import Numbers, View, enqueued

# A running trial is taken for dead once each live worker has finished this many later ones.
_LAPS = 10
# When a new parameter appears, trials without it are trusted for this many more.
_GRACE = 10


class History:
    def __init__(self, signs: Sequence[float], constraints_func: ConstraintsFunc | None) -> None:
        self.views: dict[int, View] = {}
        self.finished: list[View] = []  # In the order in which they were noticed.
        self.running: list[View] = []  # All but the trial that is asking.
        self.distributions: dict[str, BaseDistribution] = {}
        self.records: dict[Place, Record] = {}
        self.heads: dict[str, Place] = {}  # By search, the record that ends its longest chain.
        self.last_seed: tuple[int, int] | None = None  # A trial's number, and its seed.
        self.paths, self.clock = Paths(), Clock()
        self.signs = signs  # For each objective, -1 if it is maximised.
        self._constraints_func = constraints_func
        self._numbers: list[int] = []  # Of the finished trials, sorted.
        self._done: set[int] = set()
        self._finished_at: dict[str, View] = {}
        self._running_at: dict[str, View] = {}
        # Times, as indices into `finished`, for names and for the sets that trials end with.
        self._born: dict[str, int] = {}
        self._last_seen: dict[frozenset[str], int] = {}
        self._trusted_until: dict[frozenset[str], int] = {}

    def update(self, trials: Iterable[FrozenTrial], asker: int) -> None:
        fresh = [t for t in trials if t.number not in self._done and t.state != TrialState.WAITING]
        views = [self._view(trial) for trial in fresh]
        for view in views:
            if view.is_finished:
                self._file(view)
        self.running = [view for view in views if not view.is_finished and view.number != asker]
        self._running_at = {point: view for view in self.running for point in view.points}
        for view in self.running:
            if params := enqueued(view.trial, self.distributions):
                self._running_at[point_digest(params)] = view

    def owner(self, params: Numbers, point: str) -> View | None:
        """The trial that has these parameters or has claimed them, if there is one.

        A trial that agrees on all that it suggested counts too: it had no use for the rest.
        """
        if found := self._at(point):
            return found
        shorter = (n for n in self._last_seen if n < params.keys() and self.is_whole(n))
        parts = ({name: params[name] for name in names} for names in shorter)
        return next(filter(None, map(self._ending_at, parts)), None)

    def is_whole(self, names: Iterable[str]) -> bool:
        """Whether a trial may end with just these names, unless the objective has since changed."""
        key, now = frozenset(names), len(self.finished)
        return key in self._last_seen and now < self._trusted_until.get(key, math.inf)

    def is_lost(self, view: View) -> bool:
        """Whether a running trial has been overtaken so often that its worker seems dead."""
        first = bisect.bisect(self._numbers, view.number)
        if (n_later := len(self._numbers) - first) < _LAPS:
            return False
        n_workers = 1 + sum(other.number > self._numbers[first] for other in self.running)
        return n_later >= _LAPS * n_workers

    def _at(self, point: str) -> View | None:
        return self._finished_at.get(point) or self._running_at.get(point)

    def _ending_at(self, part: Numbers) -> View | None:
        """The trial that needed just these parameters."""
        found = self._at(point_digest(part))
        # The first trial in a branch claims only its gate, and then suggests more.
        if found is None or not found.params.keys() <= part.keys():
            return None
        longer = (view for view in self.finished if part.items() < view.params.items())
        was_cut_short = not found.is_complete and any(longer)
        return None if was_cut_short else found

    def _view(self, trial: FrozenTrial) -> View:
        view = self.views.get(trial.number)
        if view is None or view.trial is not trial or view.is_finished != trial.state.is_finished():
            view = self.views[trial.number] = View(trial, self.signs, self._constraints_func)
            for index, record in enumerate(view.records):
                self._note((view.number, index), record)
        return view

    def _note(self, place: Place, record: Record) -> None:
        self.records[place] = record
        if self.last_seed is None or place[0] >= self.last_seed[0]:
            self.last_seed = place[0], record.seed
        if record.search and record.steps:
            head = self.heads.setdefault(record.search, place)
            if (-record.length, place) < (-self.records[head].length, head):
                self.heads[record.search] = place

    def _file(self, view: View) -> None:
        self._learn_names(view)
        self._done.add(view.number)
        bisect.insort(self._numbers, view.number)
        self.finished.append(view)
        self.clock.add(view)
        if view.is_complete and view.params:
            self.paths.add(view)
        for point in view.points:
            if view.standing < self._finished_at.setdefault(point, view).standing:
                self._finished_at[point] = view

    def _learn_names(self, view: View) -> None:
        """Doubt each set of names that this trial extends by new ones: was the objective edited?"""
        now, names = len(self.finished), frozenset(view.params)
        self.distributions.update(view.trial.distributions)
        self._born.update(dict.fromkeys(names - self._born.keys(), now))
        for old, seen in self._last_seen.items():
            if old < names and all(self._born[name] > seen for name in names - old):
                self._trusted_until.setdefault(old, now + _GRACE)
                if point_digest({name: view.params[name] for name in old}) in self._finished_at:
                    self._trusted_until[old] = now  # The same values, so it is not a branch.
        if names and (view.is_complete or view.is_pruned or self._fails_again(view)):
            self._last_seen[names] = now
            self._trusted_until.pop(names, None)

    def _fails_again(self, view: View) -> bool:
        """One failure part of the way may be chance. A second there shows that nothing follows."""
        earlier = self._finished_at.get(view.point)
        return earlier is not None and earlier.params == view.params and earlier.loss == math.inf
