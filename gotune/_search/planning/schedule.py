"""The search loop: which fits to run, and what to make of their results.

Results arrive in any order, but are *judged* strictly in the order in which they were requested,
and every decision is made while judging. So the search depends on the seed and on how many
candidates are in flight, never on the workers or their timing.
"""

import math
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from gotune._search.planning.candidate import Candidate
from gotune._search.planning.metric import Metric
from gotune._search.planning.race import Race
from gotune._search.planning.sources import Source
from gotune._search.running.dispatch import Dispatcher
from gotune._search.running.entry import Entry


@dataclass
class _Step:
    candidate: Candidate
    folds: list[int]

    @property
    def is_done(self) -> bool:
        return all(fold in self.candidate.folds for fold in self.folds)


class Schedule:
    """`observe` sees each finished candidate and the best, and returns whether to stop."""

    def __init__(
        self,
        source: Source,
        dispatcher: Dispatcher,
        metric: Metric,
        race: Race | None,
        observe: Callable[[Candidate, Candidate | None], bool],
        *,
        n_splits: int,
        n_parallel: int,
        deadline: float,
    ) -> None:
        self._source, self._dispatcher, self._observe = source, dispatcher, observe
        self._metric, self._race = metric, race
        self._n_splits, self._n_parallel, self._deadline = n_splits, n_parallel, deadline
        self._steps: deque[_Step] = deque()
        self._opened: list[Candidate] = []
        self._best: Candidate | None = None
        self._stop_reason: str | None = None

    def run(self) -> str:
        """Run the search to its end, and say why that came."""
        self._open_candidates()
        while self._steps and self._await(self._steps[0]):
            self._judge(self._steps.popleft().candidate)
            self._open_candidates()
        if self._steps:
            self._wind_down()
        return self._stop_reason or self._source.stop_reason

    @property
    def finished(self) -> list[Candidate]:
        """The candidates that are complete or dropped, in the order proposed."""
        return [c for c in self._opened if c.rivals or len(c.folds) == self._n_splits]

    def _is_late(self) -> bool:
        return time.monotonic() >= self._deadline

    def _open_candidates(self) -> None:
        while len(self._steps) < self._n_parallel and self._stop_reason is None:
            if self._opened and self._is_late() and not self._dispatcher.is_replaying:
                self._stop_reason = "max_time"
            elif (candidate := self._source.next()) is None:
                return
            else:
                candidate.number = len(self._opened)
                self._opened.append(candidate)
                self._request(candidate, self._next_folds(candidate))

    def _next_folds(self, candidate: Candidate) -> list[int]:
        if len(candidate.folds) == self._n_splits:
            return []
        return self._race.next_folds(candidate) if self._race else list(range(self._n_splits))

    def _request(self, candidate: Candidate, folds: list[int]) -> None:
        self._steps.append(_Step(candidate, folds))
        self._dispatcher.request(candidate, folds)
        self._dispatcher.pump(self._may_start, block=False)

    def _may_start(self, candidate: Entry) -> bool:
        """Past the deadline only the first candidate goes on, so that there is a result."""
        return not self._is_late() or candidate.number == 0

    def _await(self, step: _Step) -> bool:
        while not step.is_done:
            if not self._dispatcher.pump(self._may_start, block=True):
                return False
        return True

    def _judge(self, candidate: Candidate) -> None:
        for fold in candidate.folds.values():
            self._metric.learn(fold)
        if folds := self._next_folds(candidate):
            self._request(candidate, folds)
            return
        if not candidate.rivals:
            self._complete(candidate)
        self._source.tell(candidate)
        if self._observe(candidate, self._best):
            self._stop_reason = self._stop_reason or "callback"

    def _complete(self, candidate: Candidate) -> None:
        candidate.score = candidate.merit(self._metric.name, self._n_splits)
        if candidate.score > (self._best.score if self._best else -math.inf):
            self._best = candidate
        if self._race:
            self._race.enter(candidate)

    def _wind_down(self) -> None:
        """Time is up and nothing is running. Keep what is complete, and leave the rest out."""
        self._stop_reason = "max_time"
        while self._steps:
            candidate = self._steps.popleft().candidate
            if len(candidate.folds) == self._n_splits:
                self._judge(candidate)
