"""All that the fits of a search share, and how one task is run on it."""

import functools
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from sklearn import clone, get_config
from sklearn.base import is_classifier

from gotune._checks import Params
from gotune._configure import configured
from gotune._search.fitting.cache import Cache
from gotune._search.fitting.fold import PARTS, Curve, Fold, StandIn, note_unscored
from gotune._search.fitting.lines import print_lines
from gotune._search.fitting.recording import Predictions, Recording
from gotune._search.fitting.rows import Rows, Split, sample
from gotune._search.fitting.sharing import Scoring, SharedFit
from gotune._search.fitting.sklearn_private import fit_and_score
from gotune._search.fitting.stopwatch import Stopwatch
from gotune._search.fitting.task import Fault, Result, Sizes, Task


def _new_cache() -> Cache:
    return Cache(get_config()["working_memory"] * 2**20)


@dataclass(frozen=True, eq=False)
class Job:
    """It goes to each worker once."""

    estimator: Any
    X: Any
    y: Any
    splits: list[Split]
    scorer: Any
    fit_params: Params
    score_params: Params
    return_train_score: bool
    error_score: float | str
    verbose: int
    n_candidates: int | None
    # Gives each fit its own copy of the fit and score arguments, where it must have one.
    fresh: Callable[[Params], Params] = dict
    cache: Cache = field(default_factory=_new_cache)
    recording: Recording | None = None

    def fit_alone(self, params: Params, fold: int) -> Fold:
        """One plain fit, outside the search."""
        return self._fit_plainly(Task(0, fold, params), Predictions())

    def run(self, task: Task) -> Result:
        """Whatever goes wrong in shared work, a plain fit has the last word on the candidate."""
        fold, curve, kept, stopwatch = None, Curve(), Predictions(), Stopwatch()
        if task.sizes:
            curve = self._grow(task, task.sizes, kept)
            fold = curve.get(task.params[task.sizes.name])
        elif task.cuts:
            with suppress(Exception):
                fold = self._share(task, kept).fit(self.fresh(self.fit_params))
        if fold is None:
            fold = self._fit_plainly(task, kept)
        elif self.verbose > 1:
            self._print(task, fold, curve)
        holdings = self.cache.holdings if task.cuts else None
        return Result(fold, curve, stopwatch.seconds, holdings, kept)

    def fold_for(self, fault: Fault, params: Params) -> Fold:
        """What to record for a fit that never returned."""
        if self.error_score == "raise":
            raise fault.kind(f"The fit of {params!r} failed. {fault.message}")
        parts = PARTS if self.return_train_score else PARTS[:1]
        return {
            **dict.fromkeys(parts, self.error_score),
            "fit_time": 0.0,
            "score_time": 0.0,
            "fit_error": f"{fault.kind.__name__}: {fault.message}\n",
            "unscored": list(parts),
            "is_fault": True,
        }

    def _grow(self, task: Task, sizes: Sizes, kept: Predictions) -> Curve:
        curve = Curve()
        with suppress(Exception):
            shared = self._share(task, kept)
            curve = shared.curve
            shared.grow(self.fresh(self.fit_params), sizes)
        return curve

    def _share(self, task: Task, kept: Predictions) -> SharedFit:
        estimator = configured(self.estimator, task.params)
        train, test = map(np.asarray, self._split(task))
        rows = Rows(estimator, self.X, self.y, train, test)
        score_params = self.fresh(self.score_params)
        scoring = Scoring(
            self._fresh_scorer(), score_params, self._stand_in, self.return_train_score
        )
        recording = self._recording_of(task)
        record = functools.partial(recording.add, kept) if recording else None
        return SharedFit(estimator, rows, scoring, task.cuts, self.cache, record)

    def _fit_plainly(self, task: Task, kept: Predictions) -> Fold:
        (train, test), recording = self._split(task), self._recording_of(task)
        fold: Fold = fit_and_score(
            clone(self.estimator),
            self.X,
            self.y,
            train=train,
            test=test,
            parameters=task.params,
            scorer=self._fresh_scorer(),
            fit_params=self.fresh(self.fit_params),
            score_params=self.fresh(self.score_params),
            return_train_score=self.return_train_score,
            return_times=True,
            return_estimator=recording is not None,
            error_score=self._stand_in,
            verbose=self.verbose,
            split_progress=(task.fold, len(self.splits)),
            candidate_progress=(task.number, self.n_candidates or "?"),
            **task.hook_arguments,
        )
        note_unscored(fold)
        if recording:
            fitted = fold.pop("estimator")
            X = Rows(fitted, self.X, self.y, train, test).X(test)
            recording.add(kept, None, fitted, X, fold)
        return fold

    def _recording_of(self, task: Task) -> Recording | None:
        """What is fitted on a sample of the rows is an estimate, and joins no ensemble."""
        return self.recording if task.row_share == 1 else None

    def _fresh_scorer(self) -> Any:
        return self.fresh({"scorer": self.scorer})["scorer"]

    def _split(self, task: Task) -> Split:
        if task.row_share == 1:
            return self.splits[task.fold]
        labels = self.y if is_classifier(self.estimator) else None
        return sample(self.splits[task.fold], task.row_share, labels)

    def _print(self, task: Task, fold: Fold, curve: Curve) -> None:
        split, candidate = (task.fold, len(self.splits)), (task.number, self.n_candidates or "?")
        if task.sizes is None:
            print_lines(self.verbose, task.params, fold, split, candidate)
            return
        for size, smaller in curve.items():
            params = {**task.params, task.sizes.name: size}
            print_lines(self.verbose, params, smaller, split, candidate)

    @property
    def _stand_in(self) -> float | str:
        return "raise" if self.error_score == "raise" else StandIn(self.error_score)
