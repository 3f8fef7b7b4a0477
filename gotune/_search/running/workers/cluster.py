"""A Dask cluster, through its own futures: joblib's wrapper hangs once Dask gives up on a task."""

import time
from collections import deque
from concurrent.futures import CancelledError
from queue import SimpleQueue
from typing import Any

import cloudpickle

from gotune._search.fitting.task import Result, Task
from gotune._search.running.workers.base import CRASH, Outcomes, Runner, Workers, take
from gotune._search.running.workers.pickling import Copier

_MOST_LOSSES = 10  # Of the job's data in a row, with no fit finished in between.


class Cluster(Workers):
    """Dask itself retries a fit whose worker died. One that it gives up on gets a last try with
    the cluster to itself, since it may only have shared its workers with the culprit.
    """

    def __init__(self, runner: Runner, backend: Any, size: int, spare: int) -> None:
        self.size, self.capacity, self._spare = size, size + spare, spare
        self._runner, self._client = runner.copying_with(Copier()), backend.client
        self.can_abort = not _has_worker_here(self._client)
        self._options = {**backend.submit_kwargs, "pure": False}
        self._patience = backend.wait_for_workers_timeout or 10
        self._data: Any = None
        self._futures: dict[Task, Any] = {}
        self._done: SimpleQueue[Task] = SimpleQueue()
        self._waiting: deque[Task] = deque()
        self._suspects: deque[Task] = deque()  # The first is on trial once it alone is running.
        self._condemned: set[int] = set()
        self._second_tries: set[Task] = set()
        self._n_losses = 0
        self._last_seen = time.monotonic()

    def submit(self, task: Task) -> None:
        # A new request, after a verdict on the candidate, gets a new trial.
        self._condemned.discard(task.number)
        self._second_tries.discard(task)
        self._waiting.append(task)
        self._send_waiting()

    def collect(self, block: bool) -> Outcomes:
        if self._suspects and self._suspects[0].number in self._condemned:
            return [(self._suspects.popleft(), CRASH)]
        self._send_waiting()
        for task in take(self._done, block):
            self._last_seen = time.monotonic()
            return self._outcomes(task, self._futures.pop(task))
        if block:
            self._check_cluster()
        return []

    def close(self, abort: bool) -> None:
        if self._client.status == "running":
            self._client.cancel([*self._futures.values(), *filter(None, [self._data])])
        self._futures, self._data = {}, None

    def _send_waiting(self) -> None:
        if self._suspects and not self._futures and self._suspects[0].number not in self._condemned:
            self._send(self._suspects[0])
        while self._waiting and not self._suspects:
            self._send(self._waiting.popleft())

    def _send(self, task: Task) -> None:
        if self._data is None or self._data.status != "finished":
            self._scatter()
        future = self._client.submit(_fit, self._data, cloudpickle.dumps(task), **self._options)
        self._futures[task] = future
        future.add_done_callback(lambda _: self._done.put(task))

    def _scatter(self) -> None:
        """One worker gets the data from here, and the others fetch it from their peers."""
        allowed = None if self._options.get("allow_other_workers") else self._options.get("workers")
        while True:
            self._n_losses += 1
            if self._n_losses > _MOST_LOSSES:
                raise RuntimeError(f"The Dask cluster lost the data {_MOST_LOSSES} times in a row.")
            try:
                (self._data,) = self._client.scatter(
                    [self._runner], allowed, hash=False, timeout=self._patience
                )
                return
            except TimeoutError:
                raise self._no_workers() from None
            except OSError:  # The worker that was receiving it died.
                continue

    def _outcomes(self, task: Task, future: Any) -> Outcomes:
        from distributed import KilledWorker

        was_alone = bool(self._suspects) and self._suspects[0] is task
        try:
            outcomes: Outcomes = [(task, future.result(timeout=self._patience))]
            self._n_losses = 0
        except KilledWorker:
            if was_alone:
                self._condemned.add(task.number)
            else:
                self._suspects.append(task)
            return []
        except (CancelledError, TimeoutError):
            if future.status == "error":  # The fit itself raised this.
                raise
            return self._retry(task, was_alone)
        if was_alone:
            self._suspects.popleft()
        return outcomes

    def _retry(self, task: Task, was_alone: bool) -> Outcomes:
        """The data or the result went with a worker, perhaps one that this very fit killed."""
        self._check_cluster()
        if not was_alone:
            self._suspects.append(task)
        elif task in self._second_tries:
            self._condemned.add(task.number)
            self._n_losses = 0
        else:
            self._second_tries.add(task)
        return []

    def _check_cluster(self) -> None:
        if self._client.status != "running":
            raise RuntimeError("The connection to the Dask scheduler was lost during the search.")
        if size := sum(self._client.nthreads().values()):
            self._last_seen = time.monotonic()
            self.capacity = size + self._spare
        elif time.monotonic() - self._last_seen > self._patience:
            raise self._no_workers()

    def _no_workers(self) -> Exception:
        return TimeoutError(
            f"The Dask cluster has had no worker for {self._patience} s. To wait longer, pass "
            "wait_for_workers_timeout to joblib.parallel_config."
        )


def _has_worker_here(client: Any) -> bool:
    from distributed import Status, Worker

    live = (Status.running, Status.paused)
    here = {worker.address for worker in list(Worker._instances) if worker.status in live}
    return not here.isdisjoint(client.nthreads())


def _fit(runner: Runner, pickled: bytes) -> Result:
    return runner(cloudpickle.loads(pickled))
