"""Workers that need no machinery: this thread, or rounds of `joblib.Parallel`."""

from typing import Any

from joblib import delayed

from gotune._search.fitting.job import Job
from gotune._search.fitting.sklearn_private import with_settings
from gotune._search.fitting.task import Task
from gotune._search.running.workers.base import Outcomes, Workers


class InRounds(Workers):
    """Runs all that was submitted, whenever results are awaited.

    With one job that is a plain call. It also serves any third-party backend, at the price that a
    round lasts as long as its slowest fit.
    """

    def __init__(self, job: Job, parallel: Any, size: int, capacity: int) -> None:
        self.size, self.capacity = size, capacity
        self._job, self._parallel, self._run = job, parallel, with_settings(Job.run)
        self._tasks: list[Task] = []

    def submit(self, task: Task) -> None:
        self._tasks.append(task)

    def collect(self, block: bool) -> Outcomes:
        if not block:
            return []
        tasks, self._tasks = self._tasks, []
        if self._parallel is None:
            return [(task, self._run(self._job, task)) for task in tasks]
        folds = self._parallel(delayed(self._run)(self._job, task) for task in tasks)
        return list(zip(tasks, folds, strict=True))

    def close(self, abort: bool) -> None:
        self._tasks = []
