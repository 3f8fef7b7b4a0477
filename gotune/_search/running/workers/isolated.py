"""Processes that stand alone, so that the death of one is pinned on its fit and harms no other."""

from collections import deque
from concurrent.futures import Future
from queue import SimpleQueue
from typing import Any

from gotune._search.fitting.job import Fault, Fold, Task
from gotune._search.running.workers.base import Outcomes, Workers, take
from gotune._search.running.workers.joblib_private import (
    ProcessPoolExecutor,
    TerminatedWorkerError,
    worker_environment,
)
from gotune._search.running.workers.shipment import Shipment

CRASH = Fault(
    RuntimeError, "The worker died during this fit, from a crash or perhaps for lack of memory."
)


class Isolated(Workers):
    def __init__(self, shipment: Shipment, backend: Any, size: int, timeout: float | None) -> None:
        self.size = self.capacity = size
        self._shipment, self._timeout = shipment, timeout
        self._environment = worker_environment(backend, size)
        self._idle: list[Any] = []
        self._busy: dict[Task, Any] = {}
        self._waiting: deque[Task] = deque()
        self._done: SimpleQueue[tuple[Task, Future[Fold]]] = SimpleQueue()

    def submit(self, task: Task) -> None:
        if len(self._busy) == self.size:
            self._waiting.append(task)
            return
        call = self._shipment.call(task, self._timeout)
        pool = self._idle.pop() if self._idle else ProcessPoolExecutor(1, env=self._environment)
        self._busy[task] = pool
        try:
            pool.submit(call).add_done_callback(lambda future: self._done.put((task, future)))
        except TerminatedWorkerError:  # It died while idle, which is no fault of this task.
            self._busy.pop(task).shutdown()
            self.submit(task)

    def collect(self, block: bool) -> Outcomes:
        outcomes = [(task, self._outcome(task, future)) for task, future in take(self._done, block)]
        if outcomes and self._waiting:
            self.submit(self._waiting.popleft())
        return outcomes

    def close(self, abort: bool) -> None:
        for pool in [*self._idle, *self._busy.values()]:
            pool.shutdown(kill_workers=True)
        self._shipment.close()

    def _outcome(self, task: Task, future: Future[Fold]) -> Fold | Fault:
        if not isinstance(future.exception(), TerminatedWorkerError):
            self._idle.append(self._busy.pop(task))
            return future.result()
        self._busy.pop(task).shutdown()
        if self._shipment.has_timed_out(task):
            return Fault(TimeoutError, f"It ran for longer than fit_timeout={self._timeout} s.")
        return CRASH
