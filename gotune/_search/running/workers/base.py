"""What the search loop needs from any set of workers."""

import dataclasses
from abc import ABC, abstractmethod
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from joblib import parallel_config

from gotune._search.fitting.job import Job
from gotune._search.fitting.sklearn_private import with_settings
from gotune._search.fitting.task import Fault, Result, Task
from gotune._search.running.workers.pickling import Copier, has_mutable_rows

T = TypeVar("T")
Outcomes = list[tuple[Task, Result | Fault]]

CRASH = Fault(
    RuntimeError, "The worker died during this fit, from a crash or perhaps for lack of memory."
)

# A wait without a timeout cannot be interrupted on Windows.
POLL_SECONDS = 0.25


class Workers(ABC):
    size = 1  # How many fits run at once.
    capacity = 1  # How many may be submitted at once.
    can_abort = False  # Whether `close` can cut fits short, and leave none running in this process.

    @abstractmethod
    def submit(self, task: Task) -> None: ...

    @abstractmethod
    def collect(self, block: bool) -> Outcomes:
        """What has finished. With `block`, wait a moment for something to."""

    @abstractmethod
    def close(self, abort: bool) -> None:
        """Release what was taken. With `abort`, also end whatever is running. May be repeated."""


@dataclass
class Runner:
    """A job with the settings of the thread that began it."""

    job: Job
    nested: tuple[Any, int | None]  # The backend and n_jobs for parallelism inside a fit.
    fragile: tuple[str, ...] = ()  # Which of X and y each task needs its own copy of.

    def __post_init__(self) -> None:
        self._run = with_settings(Job.run)

    def copying_with(self, copier: Copier) -> "Runner":
        """For a worker, where no fit may see what another did to its arguments."""
        fragile = tuple(name for name in "Xy" if has_mutable_rows(getattr(self.job, name)))
        return Runner(dataclasses.replace(self.job, fresh=copier), self.nested, fragile)

    def __call__(self, task: Task) -> Result:
        job = self.job
        if self.fragile:
            data = job.fresh({name: getattr(job, name) for name in self.fragile})
            job = dataclasses.replace(job, **data)
        with parallel_config(backend=self.nested[0], n_jobs=self.nested[1]):
            result: Result = self._run(job, task)
        return result


def take(queue: "SimpleQueue[T]", block: bool) -> list[T]:
    """At most one item, so that an error in one task cannot lose the results before it."""
    try:
        return [queue.get(block, POLL_SECONDS)]
    except Empty:
        return []
