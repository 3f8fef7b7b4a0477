"""One call of `fit`, from the estimator's arguments to its finished candidates."""

import dataclasses
import functools
import math
from contextlib import ExitStack
from typing import Any

from sklearn import get_config
from sklearn.base import clone, is_classifier
from sklearn.model_selection import check_cv

from gotune._checks import Params, draw_seed
from gotune._optimizer.watcher import Watcher
from gotune._search import winner
from gotune._search.failures.hopeless import FailureWatch
from gotune._search.fitting.job import Job
from gotune._search.fitting.layout import has_steps
from gotune._search.fitting.rows import count
from gotune._search.fitting.sklearn_private import Inherited
from gotune._search.folds import Folds
from gotune._search.hooks import Hooks
from gotune._search.planning.brief import Brief
from gotune._search.planning.candidate import Candidate
from gotune._search.planning.clock import Clock
from gotune._search.planning.grid import WholeGrid
from gotune._search.planning.metric import Metric
from gotune._search.planning.plan import Plan
from gotune._search.planning.resume import Past, recall
from gotune._search.planning.schedule import Schedule, Source
from gotune._search.planning.sizes import Sizer
from gotune._search.progress import advance, progress_bar
from gotune._search.running.checkpoint.opening import open_store
from gotune._search.running.checkpoint.store import Store
from gotune._search.running.dispatch import Dispatcher, Listener
from gotune._search.running.routing import Router
from gotune._search.running.workers.choose import open_workers
from gotune._search.scope import Scope
from gotune._search.settings import Settings
from gotune.refit import WithinNoise

# With nothing to learn between candidates, this many times the workers' fill can be in flight.
# Where work is shared, at least so many are, to find fits that have steps in common.
_GRID_LEAD, _SHARING_LEAD = 8, 100


class Session:
    """Making one checks every argument, and scores nothing."""

    def __init__(self, settings: Settings, base: Inherited, X: Any, y: Any, params: Params) -> None:
        self.settings, self.clock = settings, Clock(settings.max_time, settings.fit_timeout)
        self._watcher = Watcher(settings.callback, maximize=True)
        self._seed = draw_seed(settings.random_state)
        scorer, self.scorers = base.scorers()
        refit = winner.refit_metric(settings)
        self.metric = Metric(settings.search_metric, refit, base.check_refit, settings.scoring)
        if not callable(settings.scoring):
            self.metric.choose(self.scorers)
        fit_params, score_params, split_params = base.route(params)
        cv = check_cv(settings.cv, y, classifier=is_classifier(settings.estimator))
        self._folds = Folds(cv, X, y, split_params)
        is_watched = bool(self._watcher.callbacks)
        self.scope = Scope(settings, X, y, self._folds.fewest_rows, is_watched=is_watched)
        winner.check_rule(settings, self.scope.space, self.scorers)
        self._failures = FailureWatch(settings.estimator, self.scope.space)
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
            n_candidates=self.scope.n_candidates,
        )
        self._schedule: Schedule | None = None
        self.stored_under: str | None = None  # The search's scope in the checkpoint.

    @property
    def finished(self) -> list[Candidate]:
        return self._schedule.finished if self._schedule else []

    @property
    def n_splits(self) -> int:
        return len(self.job.splits)

    def run(self, hooks: Hooks, listener: Listener | None = None) -> str:
        """Search, and say why the search ended."""
        settings, total = self.settings, self.job.n_candidates
        # scikit-learn's callbacks expect a whole fit for each candidate, and only its own code
        # knows how to split the arrays of other libraries.
        shares = settings.share and not (hooks.has_listeners or get_config()["array_api_dispatch"])
        with ExitStack() as stack:
            stack.callback(self.job.cache.clear)
            store = self._prepare(stack)
            # A fit that waits in a worker's queue could start after the deadline.
            pre_dispatch = "n_jobs" if settings.max_time else settings.pre_dispatch
            workers = stack.enter_context(
                open_workers(self.job, settings.n_jobs, pre_dispatch, settings.fit_timeout)
            )
            self.clock.n_workers = workers.size
            brief = self._brief(shares)
            n_parallel, in_order = self._pace(brief, workers.size)
            source = self._open_source(brief, store, n_parallel if in_order else None)
            stack.enter_context(hooks.searching(total and total * self.n_splits))
            bar = stack.enter_context(progress_bar(settings.verbose, self.n_splits, total))
            router = self._router() if shares else None
            self._schedule = Schedule(
                brief,
                source,
                Dispatcher(self.job, workers, store, router, hooks.for_fold, listener),
                functools.partial(self._observe, bar),
                n_parallel=n_parallel,
                in_order=in_order,
            )
            return self._schedule.run()

    def _prepare(self, stack: ExitStack) -> Store | None:
        """Fix the folds for the whole search, and open the checkpoint if there is one."""
        settings = self.settings
        if settings.checkpoint is None:
            self.job = dataclasses.replace(self.job, splits=self._folds.draw())
            return None
        opening = open_store(
            settings.checkpoint,
            self.job,
            self.scope.space,
            scoring=settings.scoring,
            splitter=(self._folds.cv, self._folds.params),
            draw_splits=self._folds.draw,
            n_jobs=settings.n_jobs,
            fit_timeout=settings.fit_timeout,
        )
        store, self.job = stack.enter_context(opening)
        self.stored_under = store.scope
        if settings.random_state is None:
            self._seed = store.settle("seed", self._seed)
        return store

    def _brief(self, shares: bool) -> Brief:
        settings, scope = self.settings, self.scope
        sizer = Sizer(self.job.estimator, self.job.fit_params) if shares else None
        # One best size would cut off a front, on which the smaller and quicker ones belong too.
        grower = None if scope.is_whole or self.metric.seeks_front else sizer
        axes = [grower.axis(box) if grower else None for box in scope.space.boxes]
        return Brief(
            grids=scope.grids,
            space=scope.space,
            is_whole=scope.is_whole,
            sizer=sizer,
            size_axes=[None if a and winner.goes_by(settings, a.name) else a for a in axes],
            constraint=settings.constraint,
            method=scope.method,
            seed=self._seed,
            n_iter=scope.n_candidates,
            race=bool(settings.race),
            metric=self.metric,
            train_sizes=[count(train) for train, _ in self.job.splits],
            test_sizes=[count(test) for _, test in self.job.splits],
            clock=self.clock,
            keeps_close=isinstance(settings.refit, WithinNoise),
            n_members=int(settings.ensemble or 1),
        )

    def _pace(self, brief: Brief, n_workers: int) -> tuple[int | None, bool]:
        """How many candidates are in flight, and whether they are judged in order."""
        settings = self.settings
        is_blind = brief.is_whole and not (brief.race or self.scope.may_be_cut_short)
        given = None if settings.n_parallel == "auto" else int(settings.n_parallel)
        # A checkpoint stores the seed, and with one worker the order is the same either way.
        is_seeded = settings.random_state is not None or bool(given and settings.checkpoint)
        in_order = brief.is_whole or is_seeded or (given or n_workers) == 1
        if settings.max_time or not in_order:
            return given or (1 if n_workers == 1 else None), False
        if given:
            return given, True
        # One more than fills the workers, to keep them busy while the next is being chosen.
        is_stepwise = brief.race or any(axis and not axis.averages for axis in brief.size_axes)
        enough = math.ceil(n_workers / (1 if is_stepwise else self.n_splits)) + 1
        if not is_blind:
            return 1 if n_workers == 1 else enough, True
        if brief.sizer and (n_workers > 1 or has_steps(self.job.estimator)):
            return max(enough * _GRID_LEAD, _SHARING_LEAD), True
        return 1 if n_workers == 1 else enough * _GRID_LEAD, True

    def _router(self) -> Router:
        boxes = self.scope.space.boxes
        reals = {name for box in boxes for name, scale in box.free.items() if not scale.axis.levels}
        return Router(self.job.estimator, reals)

    def _open_source(self, brief: Brief, store: Store | None, n_parallel: int | None) -> Source:
        scope = self.scope
        if scope.is_whole and not scope.may_be_cut_short:
            return WholeGrid(brief, scope.start)
        past = recall(store, brief, scope.start, n_parallel) if store else Past()
        return Plan(brief, scope.start, *scope.first_guesses(min(brief.train_sizes)), past)

    def _observe(self, bar: Any, candidate: Candidate, best: Candidate | None) -> bool:
        advance(bar, best)
        self._failures.observe(candidate)
        if self._watcher.callbacks and not candidate.is_inherited:
            best_params, best_score = (dict(best.params), best.score) if best else (None, math.nan)
            self._watcher.notify(dict(candidate.params), candidate.score, best_params, best_score)
        return self._watcher.message is not None
