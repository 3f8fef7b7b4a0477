"""Opening a checkpoint for one search."""

import dataclasses
import os
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager

from gotune._search.fitting.job import Job, Split
from gotune._search.running.checkpoint.database import Database
from gotune._search.running.checkpoint.digest import digest
from gotune._search.running.checkpoint.store import Store, digest_setup, recall_splits
from gotune._space.space import Space


@contextmanager
def open_store(
    path: str | os.PathLike[str],
    job: Job,
    space: Space,
    *,
    scoring: object,
    splitter: tuple[object, object],
    draw_splits: Callable[[], list[Split]],
    fit_timeout: float | None,
) -> Iterator[tuple[Store, Job]]:
    """The store, and the job with its folds. `splitter` is the cv object and its arguments."""
    with closing(Database(path)) as database:
        setup = digest_setup(job, scoring)
        scope = digest([setup, *splitter], "cv")
        splits = recall_splits(database, scope, draw_splits(), draw_splits)
        job = dataclasses.replace(job, splits=splits)
        yield Store(database, setup, job, space, fit_timeout), job
