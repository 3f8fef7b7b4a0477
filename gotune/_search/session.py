"""One call of `fit`, from the estimator's arguments to its finished candidates."""

import dataclasses
import functools
import math
import time
from contextlib import ExitStack, closing
from typing import Any

from sklearn.base import clone, is_classifier
from sklearn.model_selection import check_cv

from gotune._checks import Params, draw_seed
from gotune._optimizer.engine import Engine
from gotune._optimizer.steering import complete_start
from gotune._optimizer.watcher import Watcher
from gotune._plugin.method import Method
from gotune._plugin.registry import check_fits
from gotune._search.fitting.job import Job, Split
from gotune._search.fitting.sklearn_private import route, scorers_of
from gotune._search.hooks import Hooks
from gotune._search.parameters import check_names, complete_from_estimator
from gotune._search.planning.candidate import Candidate
from gotune._search.planning.metric import Metric
from gotune._search.planning.race import Race
from gotune._search.planning.resume import Heir, Inheritance
from gotune._search.planning.schedule import Schedule
from gotune._search.planning.sources import Adaptive, Source, WholeGrid
from gotune._search.progress import advance, progress_bar
from gotune._search.running.checkpoint.database import Database
from gotune._search.running.checkpoint.digest import digest
from gotune._search.running.checkpoint.store import Store, digest_setup, recall_splits
from gotune._search.running.dispatch import Dispatcher
from gotune._search.running.workers.choose import open_workers
from gotune._space.space import Space

# With nothing to learn between candidates, this many times the workers' fill can be in flight.
_GRID_LEAD = 8


class Session:
    """Making one checks every argument, and fits nothing."""

    def __init__(self, search: Any, method: Method, X: Any, y: Any, params: Params) -> None:
        self._deadline = time.monotonic() + (search.max_time or math.inf)
        self._search, self._method = search, method
        self._space = Space(search.param_grid)
        self._watcher = Watcher(search.callback, maximize=True)
        self._seed = draw_seed(search.random_state)
        self._is_whole = self._searches_whole()
        if not self._is_whole:
            check_fits(method, self._space.dim)
        scorer, self.scorers = scorers_of(search)
        self.metric = Metric(search, self.scorers)
        check_names(search.estimator, self._space, search.constraint)
        complete = functools.partial(complete_from_estimator, search.estimator)
        self._start = complete_start(search.start, self._space, search.constraint, complete)
        fit_params, score_params, self._split_params = route(search, params)
        self._cv = check_cv(search.cv, y, classifier=is_classifier(search.estimator))
        self.job = Job(
            estimator=clone(search.estimator),
            X=X,
            y=y,
            splits=[],
            scorer=scorer,
            fit_params=fit_params,
            score_params=score_params,
            return_train_score=search.return_train_score,
            error_score=search.error_score,
            verbose=search.verbose,
            n_candidates=self._count_candidates(),
        )
        self._schedule: Schedule | None = None

    @property
    def finished(self) -> list[Candidate]:
        return self._schedule.finished if self._schedule else []

    @property
    def n_splits(self) -> int:
        return len(self.job.splits)

    def run(self, hooks: Hooks) -> str:
        """Search, and say why the search ended."""
        search, total = self._search, self.job.n_candidates
        with ExitStack() as stack:
            store = self._prepare(stack)
            # A fit that waits in a worker's queue could start after the deadline.
            pre_dispatch = "n_jobs" if search.max_time else search.pre_dispatch
            workers = stack.enter_context(
                open_workers(self.job, search.n_jobs, pre_dispatch, search.fit_timeout)
            )
            n_parallel = self._count_parallel(workers.size)
            source = self._open_source(store, n_parallel)
            stack.enter_context(hooks.searching(total and total * self.n_splits))
            bar = stack.enter_context(progress_bar(search.verbose, self.n_splits, total))
            self._schedule = Schedule(
                source,
                Dispatcher(self.job, workers, store, hooks),
                self.metric,
                Race(self.n_splits, self.metric) if search.race else None,
                functools.partial(self._observe, bar),
                n_splits=self.n_splits,
                n_parallel=n_parallel,
                deadline=self._deadline,
            )
            return self._schedule.run()

    def _searches_whole(self) -> bool:
        search, size = self._search, self._space.size
        if search.n_iter is not None:
            return bool(size <= search.n_iter)
        # In GridSearchCV's order, a search that is cut short would see one corner of a range.
        if self._space.has_range and (search.max_time or self._watcher.callbacks):
            return False
        if size == math.inf:
            raise ValueError(
                "n_iter=None searches a grid whole, but this space has a real-valued range. Give "
                "n_iter a number, or end the search with max_time or a callback."
            )
        return True

    def _count_candidates(self) -> int | None:
        """How many there will be, or at most."""
        if not self._is_whole:
            return self._search.n_iter and int(self._search.n_iter)
        outside = sum(self._space.locate(params) is None for params in self._start)
        return outside + sum(box.n_listed for box in self._space.boxes)

    def _count_parallel(self, n_workers: int) -> int:
        search = self._search
        if search.n_parallel != "auto":
            return int(search.n_parallel)
        if n_workers == 1:
            return 1
        # One more than fills the workers, to keep them busy while the next is being chosen.
        enough = math.ceil(n_workers / (1 if search.race else self.n_splits)) + 1
        is_blind = self._is_whole and not (search.race or self._watcher.callbacks)
        return enough * _GRID_LEAD if is_blind else enough

    def _draw_splits(self) -> list[Split]:
        data = self.job.X, self.job.y
        expected = self._cv.get_n_splits(*data, **self._split_params)
        splits = list(self._cv.split(*data, **self._split_params))
        if len(splits) != expected or not splits:
            raise ValueError(
                f"cv must give at least one split, and as many as it declares. It declared "
                f"{expected} and gave {len(splits)}. A generator can be used for one fit only."
            )
        return splits

    def _prepare(self, stack: ExitStack) -> Store | None:
        """Fix the folds for the whole search, and open the checkpoint if there is one."""
        search = self._search
        if search.checkpoint is None:
            self.job = dataclasses.replace(self.job, splits=self._draw_splits())
            return None
        database = stack.enter_context(closing(Database(search.checkpoint)))
        setup = digest_setup(self.job, search.scoring)
        scope = digest([setup, self._cv, self._split_params], "cv")
        splits = recall_splits(database, scope, self._draw_splits(), self._draw_splits)
        self.job = dataclasses.replace(self.job, splits=splits)
        store = Store(database, setup, self.job, self._space, search.fit_timeout)
        if search.random_state is None:
            self._seed = store.settle("seed", self._seed)
        return store

    def _open_source(self, store: Store | None, n_parallel: int) -> Source:
        search = self._search
        if self._is_whole:
            return WholeGrid(self._space, self._start, search.constraint)
        past = self._heir(store, n_parallel).inherit(store) if store else Inheritance()
        budget = search.n_iter and search.n_iter + len(past.lessons)
        engine = Engine(
            self._space, self._method, self._seed, budget=budget, constraint=search.constraint
        )
        for candidate in past.lessons:
            engine.tell(engine.add(candidate.params), -candidate.score)
        return Adaptive(engine, self._start, past.rows)

    def _heir(self, store: Store, n_parallel: int) -> Heir:
        search, method = self._search, self._method
        return Heir(
            aim=[store.codec.describe_space(), method.name, vars(method), self._seed],
            pace=[n_parallel, bool(search.race), search.search_metric, self.metric.name],
            start=[store.codec.encode(params) for params in self._start],
            n_iter=self.job.n_candidates,
            size=self._space.size,
            n_splits=self.n_splits,
            metric=self.metric,
            constraint=search.constraint,
        )

    def _observe(self, bar: Any, candidate: Candidate, best: Candidate | None) -> bool:
        advance(bar, best)
        if self._watcher.callbacks and not candidate.is_inherited:
            best_params, best_score = (dict(best.params), best.score) if best else (None, math.nan)
            self._watcher.notify(dict(candidate.params), candidate.score, best_params, best_score)
        return self._watcher.message is not None
