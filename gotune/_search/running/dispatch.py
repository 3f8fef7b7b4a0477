"""Getting each requested fold's result: from the checkpoint, or else from a worker."""

from collections import deque
from collections.abc import Callable

from gotune._checks import Params
from gotune._search.fitting.job import Fault, Fold, Job, Task
from gotune._search.running.checkpoint.store import Store
from gotune._search.running.entry import Entry
from gotune._search.running.workers.base import Workers


class Dispatcher:
    def __init__(
        self, job: Job, workers: Workers, store: Store | None, hook_arguments: Callable[[], Params]
    ) -> None:
        self._job, self._workers, self._store, self._hook_arguments = (
            job,
            workers,
            store,
            hook_arguments,
        )
        self._queue: deque[tuple[Entry, int]] = deque()
        self._running: dict[Task, Entry] = {}
        self._faulty: set[Entry] = set()
        self.is_replaying = store is not None  # Until a fold is missing from the checkpoint.

    def request(self, entry: Entry, folds: list[int]) -> None:
        stored = self._store.recall(entry.params) if self._store else {}
        for index in folds:
            if index not in stored:
                self._queue.append((entry, index))
                self.is_replaying = False
            elif stored[index].get("is_fault"):
                self._fail_everywhere(entry, stored[index])
                return
            else:
                entry.folds[index] = stored[index]

    def pump(self, may_start: Callable[[Entry], bool], *, block: bool) -> bool:
        """Keep the workers fed, and file what they return. False if none has work."""
        self._feed(may_start)
        if not self._running:
            return False
        for task, outcome in self._workers.collect(block):
            self._file(self._running.pop(task), task.fold, outcome)
        self._feed(may_start)
        return True

    def _feed(self, may_start: Callable[[Entry], bool]) -> None:
        while self._queue and len(self._running) < self._workers.capacity:
            entry, index = self._queue.popleft()
            if entry not in self._faulty and may_start(entry):
                task = Task(entry.number, index, entry.params, self._hook_arguments())
                self._running[task] = entry
                self._workers.submit(task)

    def _file(self, entry: Entry, index: int, outcome: Fold | Fault) -> None:
        if entry in self._faulty:
            return
        if isinstance(outcome, Fault):
            self._fail_everywhere(entry, self._job.fold_for(outcome, entry.params))
        else:
            entry.folds[index] = outcome
        if self._store:
            self._store.save(entry.params, index, entry.folds[index])

    def _fail_everywhere(self, entry: Entry, fold: Fold) -> None:
        """Every fold fails, so the result does not depend on which happened to finish first."""
        self._faulty.add(entry)
        entry.folds = {index: dict(fold) for index in range(len(self._job.splits))}
