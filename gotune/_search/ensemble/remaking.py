"""Making again the predictions that are not in memory, as for rows that came from a checkpoint."""

import math
import time
import warnings
from collections import deque
from collections.abc import Sequence

from gotune._search.ensemble.library import Library
from gotune._search.fitting.fold import seconds
from gotune._search.fitting.job import Job
from gotune._search.fitting.task import Result, Task
from gotune._search.planning.candidate import Candidate
from gotune._search.running.workers.choose import open_workers
from gotune._search.settings import Settings


def remake(
    job: Job, settings: Settings, library: Library, rows: Sequence[Candidate], allowed: float
) -> None:
    """The first rows first, on the search's own workers, within `allowed` seconds."""
    missing = {
        row: folds
        for row in rows
        if (folds := [f for f in range(len(job.splits)) if library.get(row.params, f) is None])
    }
    if not missing:
        return
    deadline = time.monotonic() + allowed
    opening = open_workers(job, settings.n_jobs, "n_jobs", settings.fit_timeout)
    with opening as workers, warnings.catch_warnings(action="ignore"):
        queue, n_running = deque[Task](), 0
        while missing or queue or n_running:
            if missing and not queue:
                folds = missing.pop(row := next(iter(missing)))
                each = max(seconds(row.folds[fold]) for fold in folds)
                if time.monotonic() + each * math.ceil(len(folds) / workers.size) <= deadline:
                    queue += (Task(row.number, fold, row.params) for fold in folds)
            elif queue and n_running < workers.capacity:
                workers.submit(queue.popleft())
                n_running += 1
            else:
                for task, outcome in workers.collect(block=True):
                    n_running -= 1
                    if isinstance(outcome, Result):
                        library.take_in(task, outcome)
