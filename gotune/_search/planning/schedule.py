"""The search loop: which fits to run, and what to make of their results.

Results arrive in any order. A search that must be repeatable *judges* them strictly in the order in
which they were requested, and makes every decision while judging. So it depends on the seed and on
how many candidates are in flight, never on the workers or their timing. Any other search judges
each as it arrives, so that one slow fit idles no other worker.
"""

import math
from collections.abc import Callable
from typing import Protocol

from gotune._search.planning import growth
from gotune._search.planning.brief import Brief
from gotune._search.planning.candidate import Candidate
from gotune._search.running.dispatch import Dispatcher
from gotune._search.running.entry import Entry


class Source(Protocol):
    """Where candidates come from."""

    def next(self) -> Candidate | None:
        """None if there are no more, or none until another is told."""

    def tell(self, candidate: Candidate) -> None: ...

    def stop(self) -> None:
        """Give no more than it takes to have a winner."""

    def arrange(self, rows: list[Candidate]) -> list[Candidate]:
        """The rows of the results, from those in the order proposed."""

    @property
    def stop_reason(self) -> str: ...


class Schedule:
    """`observe` sees each finished candidate and the best, and returns whether to stop.

    With `n_parallel=None`, as many candidates are in flight as keep the workers busy.
    """

    def __init__(
        self,
        brief: Brief,
        source: Source,
        dispatcher: Dispatcher,
        observe: Callable[[Candidate, Candidate | None], bool],
        *,
        n_parallel: int | None,
        in_order: bool,
    ) -> None:
        self._brief, self._source, self._dispatcher = brief, source, dispatcher
        self._observe, self._n_parallel, self._in_order = observe, n_parallel, in_order
        self._opened: list[Candidate] = []
        # With the folds that each waits for, in the order requested.
        self._in_flight: dict[Candidate, list[int]] = {}
        self._best: Candidate | None = None
        self._has_result = False

    def run(self) -> str:
        """Run the search to its end, and say why that came."""
        self._open_candidates()
        while self._in_flight:
            if candidate := self._next_to_judge():
                self._judge(candidate, self._in_flight.pop(candidate))
            elif self._is_overdue():
                self._dispatcher.abandon()
                return "max_time"
            else:
                self._dispatcher.pump(self._allowance, block=True)
            if not self._next_to_judge() or self._in_order:
                self._open_candidates()
        return self._source.stop_reason

    @property
    def finished(self) -> list[Candidate]:
        """The rows so far, with any that are complete but still wait to be judged."""
        k, waiting = self._brief.n_splits, self._in_flight
        ready = {c for c in waiting if c.is_complete(k) and not (c.growth or c.is_repeat)}
        rows = (c for c in self._opened if c.is_row or c in ready)
        return self._source.arrange(sorted(rows, key=lambda row: row.position))

    def _open_candidates(self) -> None:
        while self._has_room() and (candidate := self._source.next()):
            candidate.number = len(self._opened)
            self._opened.append(candidate)
            self._request(candidate, [] if candidate.folds else self._next_folds(candidate))

    def _has_room(self) -> bool:
        if self._n_parallel is not None:
            return len(self._in_flight) < self._n_parallel
        return self._dispatcher.wants_work and not self._next_to_judge()

    def _next_to_judge(self) -> Candidate | None:
        for candidate in self._in_flight:
            if not candidate.n_open:
                return candidate
            if self._in_order:
                break
        return None

    def _is_overdue(self) -> bool:
        """Whether the fits that are still running are no longer worth waiting for."""
        is_needed = not self._has_result or any(c.is_required for c in self._in_flight)
        return self._brief.clock.is_overdue and self._dispatcher.can_abandon and not is_needed

    def _next_folds(self, candidate: Candidate) -> list[int]:
        if candidate.has_all_wanted:
            return []
        left = [fold for fold in candidate.wanted if fold not in candidate.folds]
        raced = candidate.race.next_folds(candidate) if candidate.race else left
        if candidate.needs_first_curve:  # The fold with the most rows needs the most rounds.
            return [max(raced, key=self._brief.train_sizes.__getitem__)]
        # Where the method cannot keep up with the workers, a fold that may be wasted costs nothing.
        are_idle = not self._in_order and self._dispatcher.n_idle > len(left)
        return left if raced and are_idle else raced

    def _request(self, candidate: Candidate, folds: list[int]) -> None:
        self._in_flight[candidate] = folds
        if candidate.growth and not candidate.is_regrown:
            growth.aim(candidate, candidate.growth)
        self._dispatcher.request(candidate, folds)
        self._dispatcher.pump(self._allowance, block=False)

    def _allowance(self, entry: Entry) -> float | None:
        candidate = self._opened[entry.number]
        return self._brief.clock.allowance(candidate, self._brief.n_splits)

    def _judge(self, candidate: Candidate, requested: list[int]) -> None:
        metric = self._brief.metric
        for fold in candidate.folds.values():
            metric.learn(fold)
        if candidate.growth:
            growth.settle(candidate, candidate.growth, metric.preference)
            if growth.regrow(candidate, candidate.growth, self._brief.clock):
                self._request(candidate, candidate.wanted)
                return
        was_refused = any(fold not in candidate.folds for fold in requested)
        if not was_refused and (folds := self._next_folds(candidate)):
            self._request(candidate, folds)
        else:
            self._finish(candidate, was_refused)

    def _finish(self, candidate: Candidate, was_refused: bool) -> None:
        """Only a race keeps what ran out of time part of the way, as an estimate."""
        brief = self._brief
        candidate.is_row = not was_refused or (brief.race and bool(candidate.folds))
        if candidate.has_all_wanted:
            candidate.score = candidate.merit(brief.metric.name, brief.n_splits)
            self._has_result |= candidate.is_complete(brief.n_splits) and not candidate.has_failed
            if candidate.race:
                candidate.race.enter(candidate)
        is_news = candidate.is_row and not candidate.is_repeat
        self._source.tell(candidate)
        if is_news:
            if candidate.has_all_wanted and candidate.score > (
                self._best.score if self._best else -math.inf
            ):
                self._best = candidate
            if self._observe(candidate, self._best):
                self._source.stop()
