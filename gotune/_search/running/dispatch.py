"""Getting each requested fold's result: from the checkpoint, another size's fit, or a worker."""

import dataclasses
from collections import defaultdict, deque
from collections.abc import Callable, Hashable
from typing import NamedTuple

from gotune._checks import Params
from gotune._search.fitting.fold import Curve, Fold, curve_of, seconds, with_curve
from gotune._search.fitting.job import Job
from gotune._search.fitting.task import Cut, Fault, Result, Sizes, Task
from gotune._search.running.checkpoint.store import Store
from gotune._search.running.entry import Entry
from gotune._search.running.families import Family, family_key
from gotune._search.running.routing import Router
from gotune._search.running.stored import answer
from gotune._search.running.workers.base import Workers

_SPARE_FITS = 0.2  # For each worker.

# The seconds that an entry's next fit may take, or None if it may not start.
Gate = Callable[[Entry], float | None]
# Is shown what each fit returns.
Listener = Callable[[Task, Result], None]


class _Request(NamedTuple):
    entry: Entry
    fold: int
    cuts: tuple[Cut, ...]
    family: "Family[_Request] | None"


class Dispatcher:
    """Without a `router`, no steps are shared."""

    def __init__(
        self,
        job: Job,
        workers: Workers,
        store: Store | None,
        router: Router | None,
        hook_arguments: Callable[[], Params],
        listener: Listener | None = None,
    ) -> None:
        self._job, self._workers, self._store, self._router = job, workers, store, router
        self._hook_arguments, self._listener = hook_arguments, listener
        self._queue: deque[_Request] = deque()
        self._running: dict[Task, _Request] = {}
        self._families: dict[Hashable, Family[_Request]] = defaultdict(Family)
        self._faulty: set[Entry] = set()

    @property
    def wants_work(self) -> bool:
        """Whether a worker might find nothing to do before another candidate is chosen."""
        if self._workers.size == 1:
            return not (self._queue or self._running)
        return len(self._queue) < _SPARE_FITS * self._workers.size

    @property
    def n_idle(self) -> int:
        return self._workers.size - len(self._running) - len(self._queue)

    @property
    def can_abandon(self) -> bool:
        """Whether running fits can be ended."""
        return self._workers.can_abort

    def abandon(self) -> None:
        self._workers.close(abort=True)

    def request(self, entry: Entry, folds: list[int]) -> None:
        """They are in, or were refused, once `entry.n_open` is 0."""
        stored = self._store.recall(entry.stored_as) if self._store and folds else {}
        all_cuts = self._router.cuts(entry, folds) if self._router else [()] * len(folds)
        for index, cuts in zip(folds, all_cuts, strict=True):
            if (fold := answer(entry, stored.get(index))) is None:
                entry.n_open += 1
                self._queue.append(_Request(entry, index, cuts, self._family(entry, index)))
            elif fold.get("is_fault"):
                self._fail_everywhere(entry, fold)
                return
            else:
                entry.folds[index], entry.spent[index] = fold, seconds(fold)

    def pump(self, gate: Gate, *, block: bool) -> None:
        """Keep the workers fed, and file what they return."""
        n_answered = self._feed(gate)
        block = block and not n_answered
        for _ in range(len(self._running)):
            for task, outcome in (outcomes := self._workers.collect(block)):
                self._receive(task, outcome)
            if not outcomes or self._workers.size == 1:  # One worker's result is judged first.
                return
            self._feed(gate)
            block = False

    def _family(self, entry: Entry, fold: int) -> "Family[_Request] | None":
        if entry.sizes is None or entry.grown:
            return None
        return self._families[family_key(entry, entry.sizes.name, fold)]

    def _feed(self, gate: Gate) -> int:
        """Returns how many requests needed no fit."""
        n_answered = 0
        while self._queue and len(self._running) < self._room():
            place = self._router.choose(r.cuts for r in self._queue) if self._router else 0
            request = self._queue[place]
            del self._queue[place]
            if request.entry in self._faulty or self._is_served(request):
                n_answered += request.entry.n_open == 0
            elif (allowed := gate(request.entry)) is None:
                request.entry.n_open -= 1
                n_answered += 1
            else:
                self._submit(request, allowed)
        return n_answered

    def _room(self) -> int:
        """A fit that waited in the pool would go to any worker."""
        workers = self._workers
        return min(workers.size, workers.capacity) if self._queue[0].cuts else workers.capacity

    def _is_served(self, request: _Request) -> bool:
        """Whether another size's fit has answered it, or may."""
        entry, family = request.entry, request.family
        if family is None or entry.sizes is None:
            return False
        if (size := entry.params[entry.sizes.name]) in family.curve:
            self._file(request, dict(family.curve[size]), 0.0)
        elif family.waiting is not None and size < family.limit:
            family.waiting.append(request)
        else:
            return False
        return True

    def _submit(self, request: _Request, allowed: float) -> None:
        entry, sizes = request.entry, self._sizes_to_fit(request, allowed)
        params = entry.params
        if sizes and entry.grown:
            params = {**params, sizes.name: sizes.values[0]}
        elif sizes and request.family:
            request.family.waiting = []
        hooks = self._hook_arguments()
        task = Task(entry.number, request.fold, params, hooks, request.cuts, sizes, entry.row_share)
        self._running[task] = request
        entry.n_running += 1
        if self._router:
            self._router.start(request.cuts)
        self._workers.submit(task)

    @staticmethod
    def _sizes_to_fit(request: _Request, allowed: float) -> Sizes | None:
        entry, sizes = request.entry, request.entry.sizes
        if sizes is None:
            return None
        if request.family:
            return request.family.sizes_to_fit(sizes, entry.params[sizes.name])
        # A size that one fold has not reached is of no use on the others.
        ends = [max(curve) for fold in entry.folds.values() if (curve := curve_of(fold))]
        values = tuple(size for size in sizes.values if all(size <= end for end in ends))
        return dataclasses.replace(sizes, values=values or sizes.values[:1], seconds=allowed)

    def _receive(self, task: Task, outcome: Result | Fault) -> None:
        request = self._running.pop(task)
        entry, result = request.entry, outcome if isinstance(outcome, Result) else None
        entry.n_running -= 1
        if self._listener and result:
            self._listener(task, result)
        if self._router:
            self._router.finish(request.cuts, result.holdings if result else None)
        if task.sizes and request.family:
            self._share_out(request, request.family, task.sizes, result.curve if result else {})
            if result is None:  # The larger sizes may be to blame.
                self._queue.appendleft(request)
                return
        if entry in self._faulty:
            return
        if isinstance(outcome, Fault):
            self._fail_everywhere(entry, self._job.fold_for(outcome, entry.params))
        else:
            self._file(request, _own_fold(entry, task, outcome), outcome.seconds)
        if self._store:
            self._store.save(entry.stored_as, request.fold, entry.folds[request.fold])

    def _share_out(
        self, request: _Request, family: Family[_Request], sizes: Sizes, curve: Curve
    ) -> None:
        family.take_in(sizes, curve)
        self._queue.extendleft(reversed(family.waiting or []))
        family.waiting = None
        for size, fold in curve.items():
            if self._store and size != request.entry.params[sizes.name]:
                self._store.save({**request.entry.params, sizes.name: size}, request.fold, fold)

    @staticmethod
    def _file(request: _Request, fold: Fold, spent: float) -> None:
        entry = request.entry
        entry.folds[request.fold], entry.spent[request.fold] = fold, spent
        entry.n_open -= 1

    def _fail_everywhere(self, entry: Entry, fold: Fold) -> None:
        """Every fold fails, so the result does not depend on which happened to finish first."""
        self._faulty.add(entry)
        entry.folds = {index: dict(fold) for index in range(len(self._job.splits))}
        entry.n_open = 0


def _own_fold(entry: Entry, task: Task, result: Result) -> Fold:
    if not (entry.grown and task.sizes):
        return result.fold
    if result.curve or result.fold["fit_error"]:
        return with_curve(result.curve) if result.curve else result.fold
    return with_curve({task.sizes.values[0]: result.fold})
