"""One call of `fit`, from the estimator's arguments to its finished candidates."""

import dataclasses
import functools
import math
import time
from contextlib import ExitStack
from typing import Any

from sklearn.base import clone, is_classifier
from sklearn.model_selection import check_cv

from gotune._checks import Params, draw_seed
from gotune._optimizer.engine import Engine
from gotune._optimizer.steering import complete_start
from gotune._optimizer.watcher import Watcher
from gotune._plugin.registry import check_fits
from gotune._search.fitting.job import Job, Split
from gotune._search.fitting.sklearn_private import Inherited
from gotune._search.hooks import Hooks
from gotune._search.parameters import check_names, complete_from_estimator
from gotune._search.planning.candidate import Candidate
from gotune._search.planning.metric import Metric
from gotune._search.planning.race import Race
from gotune._search.planning.resume import Past, Resumption
from gotune._search.planning.schedule import Schedule
from gotune._search.planning.sources import Adaptive, Source, WholeGrid
from gotune._search.progress import advance, progress_bar
from gotune._search.running.checkpoint.opening import open_store
from gotune._search.running.checkpoint.store import Store
from gotune._search.running.dispatch import Dispatcher
from gotune._search.running.workers.choose import open_workers
from gotune._search.settings import Settings
from gotune._space.space import Space

# With nothing to learn between candidates, this many times the workers' fill can be in flight.
_GRID_LEAD = 8


class Session:
    """Making one checks every argument, and fits nothing."""

    def __init__(self, settings: Settings, base: Inherited, X: Any, y: Any, params: Params) -> None:
        self._deadline = time.monotonic() + (settings.max_time or math.inf)
        self.settings = settings
        self._space = Space(settings.param_grid)
        self._watcher = Watcher(settings.callback, maximize=True)
        self._seed = draw_seed(settings.random_state)
        self._is_whole = self._searches_whole()
        if not self._is_whole:
            check_fits(settings.method, self._space.dim)
        scorer, self.scorers = base.scorers()
        self.metric = Metric(settings.search_metric, settings.refit, base.check_refit)
        if not callable(settings.scoring):
            self.metric.choose(self.scorers)
        check_names(settings.estimator, self._space, settings.constraint)
        complete = functools.partial(complete_from_estimator, settings.estimator)
        self._start = complete_start(settings.start, self._space, settings.constraint, complete)
        fit_params, score_params, self._split_params = base.route(params)
        self._cv = check_cv(settings.cv, y, classifier=is_classifier(settings.estimator))
        self.job = Job(
            estimator=clone(settings.estimator),
            X=X,
            y=y,
            splits=[],
            scorer=scorer,
            fit_params=fit_params,
            score_params=score_params,
            return_train_score=settings.return_train_score,
            error_score=settings.error_score,
            verbose=settings.verbose,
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
        settings, total = self.settings, self.job.n_candidates
        with ExitStack() as stack:
            store = self._prepare(stack)
            # A fit that waits in a worker's queue could start after the deadline.
            pre_dispatch = "n_jobs" if settings.max_time else settings.pre_dispatch
            workers = stack.enter_context(
                open_workers(self.job, settings.n_jobs, pre_dispatch, settings.fit_timeout)
            )
            n_parallel = self._count_parallel(workers.size)
            source = self._open_source(store, n_parallel)
            stack.enter_context(hooks.searching(total and total * self.n_splits))
            bar = stack.enter_context(progress_bar(settings.verbose, self.n_splits, total))
            self._schedule = Schedule(
                source,
                Dispatcher(self.job, workers, store, hooks.for_fold),
                self.metric,
                Race(self.n_splits, self.metric) if settings.race else None,
                functools.partial(self._observe, bar),
                n_splits=self.n_splits,
                n_parallel=n_parallel,
                deadline=self._deadline,
            )
            return self._schedule.run()

    def _searches_whole(self) -> bool:
        settings, size = self.settings, self._space.size
        if settings.n_iter is not None:
            return bool(size <= settings.n_iter)
        # In GridSearchCV's order, a search that is cut short would see one corner of a range.
        if self._space.has_range and (settings.max_time or self._watcher.callbacks):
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
            return self.settings.n_iter and int(self.settings.n_iter)
        outside = sum(self._space.locate(params) is None for params in self._start)
        return outside + sum(box.n_listed for box in self._space.boxes)

    def _count_parallel(self, n_workers: int) -> int:
        settings = self.settings
        if settings.n_parallel != "auto":
            return int(settings.n_parallel)
        if n_workers == 1:
            return 1
        # One more than fills the workers, to keep them busy while the next is being chosen.
        enough = math.ceil(n_workers / (1 if settings.race else self.n_splits)) + 1
        is_blind = self._is_whole and not (settings.race or self._watcher.callbacks)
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
        settings = self.settings
        if settings.checkpoint is None:
            self.job = dataclasses.replace(self.job, splits=self._draw_splits())
            return None
        opening = open_store(
            settings.checkpoint,
            self.job,
            self._space,
            scoring=settings.scoring,
            splitter=(self._cv, self._split_params),
            draw_splits=self._draw_splits,
            fit_timeout=settings.fit_timeout,
        )
        store, self.job = stack.enter_context(opening)
        if settings.random_state is None:
            self._seed = store.settle("seed", self._seed)
        return store

    def _open_source(self, store: Store | None, n_parallel: int) -> Source:
        settings = self.settings
        if self._is_whole:
            return WholeGrid(self._space, self._start, settings.constraint)
        past = self._resumption(store, n_parallel).recall(store) if store else Past()
        budget = settings.n_iter and settings.n_iter + len(past.history)
        engine = Engine(
            self._space,
            self.settings.method,
            self._seed,
            budget=budget,
            constraint=settings.constraint,
        )
        for candidate in past.history:
            engine.tell(engine.add(candidate.params), -candidate.score)
        return Adaptive(engine, self._start, past.rows)

    def _resumption(self, store: Store, n_parallel: int) -> Resumption:
        settings, method = self.settings, self.settings.method
        return Resumption(
            aim=[store.codec.describe_space(), method.name, vars(method), self._seed],
            pace=[n_parallel, bool(settings.race), settings.search_metric, self.metric.name],
            start=[store.codec.encode(params) for params in self._start],
            n_iter=self.job.n_candidates,
            size=self._space.size,
            n_splits=self.n_splits,
            metric=self.metric,
            constraint=settings.constraint,
        )

    def _observe(self, bar: Any, candidate: Candidate, best: Candidate | None) -> bool:
        advance(bar, best)
        if self._watcher.callbacks and not candidate.is_inherited:
            best_params, best_score = (dict(best.params), best.score) if best else (None, math.nan)
            self._watcher.notify(dict(candidate.params), candidate.score, best_params, best_score)
        return self._watcher.message is not None
