"""joblib's own pools: loky, multiprocessing and threading."""

import functools
from concurrent.futures import Future
from queue import SimpleQueue
from typing import Any

from gotune._search.fitting.task import Task
from gotune._search.running.workers import joblib_private
from gotune._search.running.workers.base import Outcomes, Runner, Workers, take
from gotune._search.running.workers.isolated import Isolated
from gotune._search.running.workers.processes import end_tagged
from gotune._search.running.workers.shipment import Call, Shipment


class Pooled(Workers):
    """Threads share the runner itself, and processes get it as a shipment.

    When a loky worker dies the pool fails every fit in it, and cannot say which was to blame. Those
    fits, and the rest of the search, then go to isolated processes. So they do when another user
    of the pool, which is the whole program's, shuts it down.
    """

    def __init__(self, source: Runner | Shipment, backend: Any, size: int, capacity: int) -> None:
        self.size, self.capacity = size, capacity
        self.can_abort = isinstance(source, Shipment)
        self._source, self._backend = source, backend
        self._pooled: dict[Task, Any] = {}  # The call for each.
        self._done: SimpleQueue[tuple[Task, Any]] = SimpleQueue()
        self._rescue: Isolated | None = None
        backend.start_call()

    def submit(self, task: Task) -> None:
        if self._rescue:
            self._rescue.submit(task)
            return
        source = self._source
        call = (
            source.call(task) if isinstance(source, Shipment) else functools.partial(source, task)
        )
        try:
            self._backend.submit(call, callback=lambda raw: self._done.put((task, raw)))
            self._pooled[task] = call
        except joblib_private.POOL_LOST:
            self._isolate(task)

    def collect(self, block: bool) -> Outcomes:
        if self._rescue and not self._pooled:
            return self._rescue.collect(block)
        for task, raw in take(self._done, block):
            call = self._pooled.pop(task)
            if isinstance(raw, Future) and isinstance(raw.exception(), joblib_private.POOL_LOST):
                end_tagged([call.tag])
                self._isolate(task)
                return []
            return [(task, self._backend.retrieve_result_callback(raw))]
        # loky does not notice a death while a child of the dead worker lives.
        if block and joblib_private.has_dead_worker(joblib_private.pool_of(self._backend)):
            self._end_processes()
        return []

    def close(self, abort: bool) -> None:
        if abort and self._pooled:  # An idle pool is kept, for the program's next parallel call.
            self._backend.abort_everything(ensure_ready=False)
            self._end_processes()
        self._pooled = {}
        self._backend.stop_call()
        if self._rescue:
            self._rescue.close(abort)
        elif isinstance(self._source, Shipment):
            self._source.close()

    def _end_processes(self) -> None:
        end_tagged([call.tag for call in self._pooled.values() if isinstance(call, Call)])

    def _isolate(self, task: Task) -> None:
        assert isinstance(self._source, Shipment), "only loky loses its pool"
        self._rescue = self._rescue or Isolated(self._source, self._backend, self.size, None)
        self._rescue.submit(task)
        self.capacity = self.size
