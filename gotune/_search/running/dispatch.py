"""Getting each requested fold's result: from the checkpoint, or else from a worker."""

from collections import deque
from collections.abc import Callable

from gotune._search.fitting.job import Fault, Fold, Job, Task
from gotune._search.hooks import Hooks
from gotune._search.planning.candidate import Candidate
from gotune._search.running.checkpoint.store import Store
from gotune._search.running.workers.base import Workers


class Dispatcher:
    def __init__(self, job: Job, workers: Workers, store: Store | None, hooks: Hooks) -> None:
        self._job, self._workers, self._store, self._hooks = job, workers, store, hooks
        self._queue: deque[tuple[Candidate, int]] = deque()
        self._running: dict[Task, Candidate] = {}
        self._faulty: set[Candidate] = set()
        self.is_replaying = store is not None  # Until a fold is missing from the checkpoint.

    def request(self, candidate: Candidate, folds: list[int]) -> None:
        stored = self._store.recall(candidate.params) if self._store else {}
        for index in folds:
            if index not in stored:
                self._queue.append((candidate, index))
                self.is_replaying = False
            elif stored[index].get("is_fault"):
                self._condemn(candidate, stored[index])
                return
            else:
                candidate.folds[index] = stored[index]

    def pump(self, may_start: Callable[[Candidate], bool], *, block: bool) -> bool:
        """Keep the workers fed, and file what they return. False if none has work."""
        self._feed(may_start)
        if not self._running:
            return False
        for task, outcome in self._workers.collect(block):
            self._file(self._running.pop(task), task.fold, outcome)
        self._feed(may_start)
        return True

    def _feed(self, may_start: Callable[[Candidate], bool]) -> None:
        while self._queue and len(self._running) < self._workers.capacity:
            candidate, index = self._queue.popleft()
            if candidate not in self._faulty and may_start(candidate):
                task = Task(candidate.number, index, candidate.params, self._hooks.for_fold())
                self._running[task] = candidate
                self._workers.submit(task)

    def _file(self, candidate: Candidate, index: int, outcome: Fold | Fault) -> None:
        if candidate in self._faulty:
            return
        if isinstance(outcome, Fault):
            self._condemn(candidate, self._job.fold_for(outcome, candidate.params))
        else:
            candidate.folds[index] = outcome
        if self._store:
            self._store.save(candidate.params, index, candidate.folds[index])

    def _condemn(self, candidate: Candidate, fold: Fold) -> None:
        """Every fold fails, so the result does not depend on which happened to finish first."""
        self._faulty.add(candidate)
        candidate.folds = {index: dict(fold) for index in range(len(self._job.splits))}
