"""Processes that stand alone, so that the death of one is pinned on its fit and harms no other."""

from collections import deque
from concurrent.futures import Future
from dataclasses import dataclass
from queue import SimpleQueue
from typing import Any

from gotune._search.fitting.task import Fault, Result, Task
from gotune._search.running.workers import joblib_private
from gotune._search.running.workers.base import CRASH, Outcomes, Workers, take
from gotune._search.running.workers.joblib_private import TerminatedWorkerError
from gotune._search.running.workers.processes import end_tagged
from gotune._search.running.workers.shipment import Call, Shipment

_MOST_FALSE_STARTS = 2  # Of one task, in workers that died before they began it.


@dataclass(frozen=True, eq=False)
class _Attempt:
    task: Task
    call: Call
    pool: Any  # Of one process.
    future: Future[Result]
    n_false_starts: int


class Isolated(Workers):
    can_abort = True

    def __init__(self, shipment: Shipment, backend: Any, size: int, timeout: float | None) -> None:
        self.size = self.capacity = size
        self._shipment, self._backend, self._timeout = shipment, backend, timeout
        self._idle: list[Any] = []
        self._busy: list[_Attempt] = []
        self._waiting: deque[Task] = deque()
        self._done: SimpleQueue[_Attempt] = SimpleQueue()

    def submit(self, task: Task) -> None:
        if len(self._busy) == self.size:
            self._waiting.append(task)
        else:
            self._start(task, 0)

    def collect(self, block: bool) -> Outcomes:
        # loky does not notice a death while a child of the dead worker lives.
        dead = [a for a in self._busy if joblib_private.has_dead_worker(a.pool)]
        ended = dead[:1] or [a for a in take(self._done, block) if a in self._busy]
        outcomes = self._finish(ended[0]) if ended else []
        if outcomes and self._waiting:
            self.submit(self._waiting.popleft())
        return outcomes

    def close(self, abort: bool) -> None:
        idle, busy, self._idle, self._busy = self._idle, self._busy, [], []
        end_tagged([attempt.call.tag for attempt in busy])
        for attempt in busy:
            attempt.pool.shutdown(kill_workers=True)
        joblib_private.retire(idle, patience=0.0 if abort else 2.0)
        self._shipment.close()

    def _start(self, task: Task, n_false_starts: int) -> None:
        call = self._shipment.call(task).watched(self._timeout)
        pool = (
            self._idle.pop() if self._idle else joblib_private.lone_pool(self._backend, self.size)
        )
        try:
            attempt = _Attempt(task, call, pool, pool.submit(call), n_false_starts)
        except TerminatedWorkerError:  # It died while idle, which is no fault of this task.
            pool.shutdown()
            self._start(task, n_false_starts)
            return
        self._busy.append(attempt)
        attempt.future.add_done_callback(lambda _: self._done.put(attempt))

    def _finish(self, attempt: _Attempt) -> Outcomes:
        self._busy.remove(attempt)
        task, call, future = attempt.task, attempt.call, attempt.future
        has_answered = future.done() and not isinstance(future.exception(), TerminatedWorkerError)
        if has_answered:
            self._idle.append(attempt.pool)
            return [(task, future.result())]
        end_tagged([call.tag])
        attempt.pool.shutdown(kill_workers=True)
        if call.has_timed_out:
            message = f"It ran for longer than fit_timeout={self._timeout} s."
            return [(task, Fault(TimeoutError, message))]
        if call.has_begun:
            return [(task, CRASH)]
        if attempt.n_false_starts + 1 == _MOST_FALSE_STARTS:
            raise RuntimeError(
                "Worker processes die before they begin a fit. The backend's initializer may have "
                "raised, as their output would show, or the data may not fit in memory."
            )
        self._start(task, attempt.n_false_starts + 1)
        return []
