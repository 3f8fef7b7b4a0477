"""What the search loop needs from any set of workers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from joblib import parallel_config

from gotune._search.fitting.job import Fault, Fold, Job, Task
from gotune._search.fitting.sklearn_private import with_settings

T = TypeVar("T")
Outcomes = list[tuple[Task, Fold | Fault]]

# A wait without a timeout cannot be interrupted on Windows.
POLL_SECONDS = 0.25


class Workers(ABC):
    size = 1  # How many fits run at once.
    capacity = 1  # How many may be submitted at once.

    @abstractmethod
    def submit(self, task: Task) -> None: ...

    @abstractmethod
    def collect(self, block: bool) -> Outcomes:
        """What has finished. With `block`, wait a moment for something to."""

    @abstractmethod
    def close(self, abort: bool) -> None:
        """Release what was taken. With `abort`, also end whatever is running."""


@dataclass
class Runner:
    """A job with the settings of the thread that began it."""

    job: Job
    nested: tuple[Any, int | None]  # The backend and n_jobs for parallelism inside a fit.

    def __post_init__(self) -> None:
        self._run = with_settings(Job.run)

    def __call__(self, task: Task) -> Fold:
        with parallel_config(backend=self.nested[0], n_jobs=self.nested[1]):
            fold: Fold = self._run(self.job, task)
        return fold


def take(queue: "SimpleQueue[T]", block: bool) -> list[T]:
    """At most one item, so that an error in one task cannot lose the results before it."""
    try:
        return [queue.get(block, POLL_SECONDS)]
    except Empty:
        return []
