"""Choosing the workers that `n_jobs` and `joblib.parallel_config` ask for."""

import multiprocessing
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from gotune._search.fitting.job import Job
from gotune._search.running.workers import joblib_private as backends
from gotune._search.running.workers.base import Runner, Workers
from gotune._search.running.workers.cluster import Cluster
from gotune._search.running.workers.isolated import Isolated
from gotune._search.running.workers.pooled import Pooled
from gotune._search.running.workers.shipment import Shipment
from gotune._search.running.workers.simple import InRounds

_ALL = 100_000  # What pre_dispatch="all" comes to.


@contextmanager
def open_workers(
    job: Job, n_jobs: int | None, pre_dispatch: int | str, fit_timeout: float | None
) -> Iterator[Workers]:
    parallel = backends.new_parallel(n_jobs)
    with ExitStack() as stack:
        if fit_timeout is None:
            stack.enter_context(parallel)
            workers = _choose(job, parallel, pre_dispatch)
            # Inside a Dask worker, this frees its thread for the fits that we submit.
            stack.enter_context(backends.backend_of(parallel).retrieval_context())
        else:
            workers = _with_timeout(job, parallel, fit_timeout)
        try:
            yield workers
        except BaseException:
            workers.close(abort=True)
            raise
        workers.close(abort=False)


def _choose(job: Job, parallel: Any, pre_dispatch: int | str) -> Workers:
    backend = backends.backend_of(parallel)
    size = backend.effective_n_jobs(parallel.n_jobs)
    if isinstance(backend, backends.SequentialBackend):
        return InRounds(job, None, 1, 1)
    capacity = _capacity(pre_dispatch, size)
    if type(backend).__name__ == "DaskDistributedBackend":
        threads = backends.ThreadingBackend(nesting_level=backend.nesting_level + 1)
        return Cluster(Runner(job, (threads, None)), backend, size, capacity - size)
    runner = Runner(job, backend.get_nested_backend())
    if isinstance(backend, backends.ThreadingBackend):
        return Pooled(runner, backend, size, capacity)
    if isinstance(backend, backends.LokyBackend | backends.MultiprocessingBackend):
        return Pooled(Shipment(runner, parallel), backend, size, capacity)
    return InRounds(job, parallel, size, capacity)


def _with_timeout(job: Job, parallel: Any, fit_timeout: float) -> Workers:
    backend = backends.backend_of(parallel)
    # Inside another parallel loop joblib switches to threads, which the user did not ask for.
    is_implied = backend.nesting_level and type(backend) in (
        backends.ThreadingBackend,
        backends.SequentialBackend,
    )
    if not (isinstance(backend, backends.LokyBackend) or is_implied):
        raise ValueError(
            "fit_timeout needs joblib's default backend, loky, whose fits can be ended one by one. "
            f"The active backend is {type(backend).__name__}."
        )
    if multiprocessing.current_process().daemon:
        raise ValueError("fit_timeout needs worker processes, which a daemon process cannot start.")
    shipment = Shipment(Runner(job, backend.get_nested_backend()), parallel)
    return Isolated(shipment, backend, backend.effective_n_jobs(parallel.n_jobs), fit_timeout)


def _capacity(pre_dispatch: int | str, size: int) -> int:
    if pre_dispatch == "all":
        return _ALL
    if isinstance(pre_dispatch, str):
        pre_dispatch = backends.eval_expr(pre_dispatch.replace("n_jobs", str(size)))
    return max(int(pre_dispatch), 1)
