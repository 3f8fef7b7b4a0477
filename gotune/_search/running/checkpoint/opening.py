"""Opening a checkpoint for one search."""

import dataclasses
import functools
import os
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import Any

from sklearn import get_config

from gotune._search.fitting.job import Job
from gotune._search.fitting.rows import Split
from gotune._search.running.checkpoint.codec import Codec
from gotune._search.running.checkpoint.database import Database
from gotune._search.running.checkpoint.digest import digest
from gotune._search.running.checkpoint.fingerprint.reach import fingerprint
from gotune._search.running.checkpoint.names import MARK, Names, derive, is_old, old_digest
from gotune._search.running.checkpoint.spot_check import SpotCheck
from gotune._search.running.checkpoint.store import Store, recall_splits
from gotune._space.space import Space
from gotune._warn import warn

_HARMLESS_SETTINGS = ("display", "print_changed_only", "working_memory")
_MOST_NAMED = 10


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
    n_jobs: int | None = None,
) -> Iterator[tuple[Store, Job]]:
    """The store, and the job with its folds. `splitter` is the cv object and its arguments."""
    with closing(Database(path)) as database:
        names = Names(database)
        setup = _Setup(names, job, scoring)
        scope = setup.name_splitter(splitter)
        splits = recall_splits(database, scope, draw_splits(), draw_splits)
        job = dataclasses.replace(job, splits=splits)

        def open_as(name: str) -> Store:
            codec = Codec(job.estimator, space, functools.partial(setup.name_value, is_old(name)))
            return Store(database, name, job, codec, fit_timeout)

        store = open_as(setup.name)
        setup.warn_of_unseen()
        check = SpotCheck(job, n_jobs, fit_timeout)
        if not setup.has_generator and (stale := check.find_stale(store)):
            warn(stale.describe(os.fspath(path)))
            store = store.hand_over(open_as(setup.restart()))
            store.learn(stale.params, stale.index, stale.now)
        else:
            setup.claim()
        names.save()
        try:
            yield store, job
            setup.warn_of_unseen()  # A distribution's values are met only as they are drawn.
        finally:
            names.save()


class _Setup:
    """All that a score depends on, but for the candidate and the folds."""

    def __init__(self, names: Names, job: Job, scoring: object) -> None:
        # The old digest comes first, as it would see the modules that a fingerprint imports.
        self._old = _old_name(job, scoring) if names.has_old else None
        found = fingerprint(_parts(job, scoring))
        self._names, self._new = names, MARK + found.digest
        self._first_name = names.find(self._new, lambda: self._old, claim=False)
        self.name = names.restarted(self._new) or self._first_name
        self.has_generator, self._unseen = found.has_generator, list(found.unseen)
        self._has_warned = False

    def claim(self) -> None:
        if is_old(self.name):
            self._names.find(self._new, lambda: self._old)

    def restart(self) -> str:
        return self._names.restart(self._new)

    def name_splitter(self, splitter: tuple[object, object]) -> str:
        name = self._first_name
        new = derive(MARK, name, fingerprint({"cv": splitter}).digest)
        return self._names.find(
            new, lambda: old_digest([name, *splitter]) if is_old(name) else None
        )

    def name_value(self, is_among_old: bool, value: Any, what: str) -> str:
        found = fingerprint({what: value})
        self._unseen += found.unseen
        self.has_generator |= found.has_generator
        if not is_among_old:
            return found.digest
        return self._names.find(found.digest, lambda: old_digest(value))

    def warn_of_unseen(self) -> None:
        if not self._has_warned and (unseen := list(dict.fromkeys(self._unseen))):
            self._has_warned = True
            more = f", and {len(unseen) - _MOST_NAMED} more" if unseen[_MOST_NAMED:] else ""
            warn(
                f"The checkpoint cannot follow {', '.join(unseen[:_MOST_NAMED])}{more}. Stored "
                "scores are reused whatever happens there, so give another path after a change "
                "that bears on them."
            )


def _parts(job: Job, scoring: object) -> dict[str, Any]:
    settings = {
        name: value for name, value in get_config().items() if name not in _HARMLESS_SETTINGS
    }
    return {
        "the estimator": job.estimator,
        "X": job.X,
        "y": job.y,
        "the fit arguments": (_by_name(job.fit_params), _by_name(job.score_params)),
        "scoring": _by_name(scoring) if isinstance(scoring, dict) else scoring,
        "scikit-learn's configuration": _by_name(settings),
    }


def _by_name(values: dict[str, Any]) -> dict[str, Any]:
    return {name: values[name] for name in sorted(values)}


def _old_name(job: Job, scoring: object) -> str | None:
    parts = job.estimator, job.X, job.y, (job.fit_params, job.score_params), scoring
    digests = [old_digest(part) for part in parts]
    return None if None in digests else digest(digests, "the search")
