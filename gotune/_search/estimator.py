"""The drop-in for GridSearchCV."""

import copy
import os
import time
import warnings
from collections.abc import Callable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any, ClassVar, Literal, Self

import numpy as np
from sklearn.utils import indexable

from gotune._configure import configured
from gotune._models.training_data import count_rows
from gotune._optimizer.ledger import Constraint
from gotune._optimizer.steering import StartLike
from gotune._optimizer.watcher import CallbackLike
from gotune._packing import PacksFunctions
from gotune._plugin.carrier import CarriesMethod
from gotune._plugin.registry import MethodLike
from gotune._report.notebook import ShowsSummary
from gotune._report.partial import PartialResults
from gotune._search import results, winner
from gotune._search.autolog import autologged
from gotune._search.ensemble.builder import EnsembleBuilder
from gotune._search.ensemble.predicting import UsesEnsemble
from gotune._search.fitting.rows import count
from gotune._search.fitting.sklearn_private import (
    BaseSearchCV,
    Inherited,
    Interval,
    StrOptions,
    check_method_params,
    fit_context,
)
from gotune._search.hooks import Hooks
from gotune._search.rule_scoring import ScoresByRule
from gotune._search.session import Session
from gotune._search.settings import Settings
from gotune._space.space import SpaceLike
from gotune._warn import warn

_COUNT = Interval(Integral, 1, None, closed="left")
_SECONDS = Interval(Real, 0, None, closed="neither")


@autologged
class BoundedSearchCV(CarriesMethod, PacksFunctions, ShowsSummary, ScoresByRule, UsesEnsemble):
    """Tune an estimator by cross-validation, choosing each candidate from the results so far.

    It has every argument, attribute and method of `sklearn.model_selection.GridSearchCV`.

    Parameters
    ----------
    estimator : estimator
        The model to tune.
    param_grid : dict, list of dict or "auto", default="auto"
        For each parameter, a list of choices, a `Real`, `Integer` or `Categorical`, or a
        distribution from SciPy, Optuna or scikit-optimize. The dicts of a list share one budget.
        "auto" is the ready-made space that `space_for` gives for the estimator and the data.
    method : str or Method, default="auto"
        What chooses the candidates: a name from `methods`, or a configured method.
    options : dict, optional
        The method's settings.
    n_iter : int or None, default=50
        How many distinct candidates to score. A grid that is no larger, or any grid with None, is
        searched whole, and gives GridSearchCV's table. With None and a `max_time` or `callback`,
        a space that has a range is searched until one of those ends it.
    random_state : int, numpy.random.RandomState or Generator, optional
        The method's seed. It does not seed the estimator or the folds.
    race : bool, default=False
        Score each candidate fold by fold, and drop it once it is unlikely to win. A dropped row
        has NaN for the splits that it skipped, and its mean is an estimate. A callable `refit` is
        shown the complete rows only. With `max_time`, candidates are also explored on few folds,
        a sample of the rows or a high learning rate, and only the leaders are scored in full.
    max_time : float, optional
        Seconds for the search, not counting the refit. It begins with the estimator's own settings,
        prefers cheap candidates at first, and starts nothing that it does not expect to finish.
        One candidate is always finished, with a warning if that takes longer.
    share : bool, default=True
        Share work between candidates: fit a pipeline's first steps once for each fold, score
        several numbers of trees from one fit, and unless the grid is searched whole, grow each fit
        to find that number. False makes one plain fit for each candidate and fold.
    ensemble : int, optional
        Average up to this many candidates, chosen on their out-of-fold predictions, and use the
        average in `predict`, `predict_proba` and `score`. The winner is kept alone if the gain is
        within noise. It needs one output, and a regressor or a classifier with probabilities.
    checkpoint : str or path, optional
        A SQLite file that stores each fit's result as it arrives, and that later searches use.
    n_parallel : int or "auto", default="auto"
        How many candidates are in flight at once. "auto" takes enough to fill the workers. For a
        given number and `random_state`, a search without `max_time` is the same with any workers.
    fit_timeout : float, optional
        Seconds after which a fit is ended, and its candidate gets `error_score`. Needs joblib's
        default backend.
    start : dict or list of dict, optional
        Parameters to try first, in the space or not. What a dict leaves out keeps the estimator's
        setting, so ``start={}`` ensures a result no worse than the estimator as it is.
    constraint : callable, optional
        Takes a dict of parameters and returns whether they are allowed. Those that are not are
        never fitted, and cost no budget.
    callback : callable or list of callable, optional
        Called with a `gotune.callbacks.Progress` after each candidate. Returning True ends the
        search once the candidates in flight are finished.
    search_metric : str or list of str, optional
        Which of several metrics to search by. The default is `refit`'s, or else the first. A list
        of metrics, "fit_time" and "score_time" searches for the best trade-offs between them.
    scoring : str, callable, list, tuple or dict, optional
        As in GridSearchCV.
    n_jobs : int, optional
        As in GridSearchCV.
    refit : bool, str or callable, default=True
        As in GridSearchCV. `gotune.refit.WithinNoise` keeps the simplest of the good candidates.
    cv : int, splitter or iterable, optional
        As in GridSearchCV. The folds are drawn once, for all candidates.
    verbose : int, default=0
        1 shows a progress bar in a terminal or a notebook. More prints what GridSearchCV prints.
    pre_dispatch : int or str, default="2*n_jobs"
        As in GridSearchCV.
    error_score : "raise" or float, default=np.nan
        As in GridSearchCV. A candidate is never ranked higher for having failed.
    return_train_score : bool, default=False
        As in GridSearchCV.

    Attributes
    ----------
    cv_results_ : dict of arrays
        As in GridSearchCV, with rows in the order proposed. With `race`, also ``n_splits_run``,
        and with `max_time` too, ``train_fraction`` and ``is_estimate``.
    best_estimator_, best_score_, best_params_, best_index_, scorer_, n_splits_, refit_time_
        As in GridSearchCV.
    multimetric_, classes_, n_features_in_, feature_names_in_
        As in GridSearchCV.
    ensemble_ : VotingClassifier or VotingRegressor
        Only with `ensemble`: the average, whose members are named after their rows, as "row_7".
        The ``best_*`` attributes still describe the winner, but `refit_time_` covers all members.
    param_grid_ : dict or list of dict
        The space that was searched: `param_grid`, or the ready-made one.
    search_metric_ : str or list of str
        The metric that was searched by: "score", or the name of one of several. Or a list, if
        `search_metric` is one.
    pareto_indices_ : ndarray of int
        Only if `search_metric` is a list: the rows, rising, that no other row beats in one of
        those objectives without losing in another. Failed and dropped rows are left out.
    failed_ : ndarray of bool
        For each row, whether its fit or its scoring failed on any split.
    stop_reason_ : {"n_iter", "exhausted", "max_time", "callback", "converged"}
        Why the search ended.
    partial_results_ : dict of arrays
        Only after a fit that was interrupted or raised: the rows that it had finished.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn.svm import SVC
    >>> from gotune import BoundedSearchCV, Real
    >>> space = {"C": Real(1e-2, 1e2, log=True), "kernel": ["linear", "rbf"]}
    >>> search = BoundedSearchCV(SVC(), space, n_iter=10, random_state=0)
    >>> bool(search.fit(*load_iris(return_X_y=True)).best_score_ > 0.95)
    True
    """

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        **BaseSearchCV._parameter_constraints,
        "param_grid": [Mapping, list, StrOptions({"auto"})],
        "method": "no_validation",
        "options": [Mapping, None],
        "n_iter": [_COUNT, None],
        "random_state": ["random_state", np.random.Generator],
        "race": ["boolean"],
        "share": ["boolean"],
        "ensemble": [_COUNT, None],
        "max_time": [_SECONDS, None],
        "checkpoint": [str, os.PathLike, None],
        "n_parallel": [_COUNT, StrOptions({"auto"})],
        "fit_timeout": [_SECONDS, None],
        "start": [Mapping, list, tuple, None],
        "constraint": [callable, None],
        "callback": [callable, list, tuple, None],
        "search_metric": [str, list, tuple, None],
    }

    _function_attributes = ("constraint", "callback", "refit", "scoring", "scorer_")
    share = True  # For a search that was pickled before this argument existed.

    def __init__(
        self,
        estimator: Any,
        param_grid: SpaceLike | Literal["auto"] = "auto",
        *,
        method: MethodLike = "auto",
        options: Mapping[str, Any] | None = None,
        n_iter: int | None = 50,
        random_state: int | np.random.RandomState | np.random.Generator | None = None,
        race: bool = False,
        max_time: float | None = None,
        share: bool = True,
        ensemble: int | None = None,
        checkpoint: str | os.PathLike[str] | None = None,
        n_parallel: int | Literal["auto"] = "auto",
        fit_timeout: float | None = None,
        start: StartLike = None,
        constraint: Constraint | None = None,
        callback: CallbackLike = None,
        search_metric: str | Sequence[str] | None = None,
        scoring: Any = None,
        n_jobs: int | None = None,
        refit: bool | str | Callable[[dict[str, Any]], int] = True,
        cv: Any = None,
        verbose: int = 0,
        pre_dispatch: int | str = "2*n_jobs",
        error_score: float | Literal["raise"] = np.nan,
        return_train_score: bool = False,
    ) -> None:
        super().__init__(
            estimator=estimator,
            scoring=scoring,
            n_jobs=n_jobs,
            refit=refit,
            cv=cv,
            verbose=verbose,
            pre_dispatch=pre_dispatch,
            error_score=error_score,
            return_train_score=return_train_score,
        )
        self.param_grid = param_grid
        self.method = method
        self.options = options
        self.n_iter = n_iter
        self.random_state = random_state
        self.race = race
        self.max_time = max_time
        self.share = share
        self.ensemble = ensemble
        self.checkpoint = checkpoint
        self.n_parallel = n_parallel
        self.fit_timeout = fit_timeout
        self.start = start
        self.constraint = constraint
        self.callback = callback
        self.search_metric = search_metric

    @fit_context(prefer_skip_nested_validation=False)  # type: ignore[untyped-decorator]
    def fit(self, X: Any, y: Any = None, **params: Any) -> Self:
        """Run the search.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features) or (n_samples, n_samples)
            The training data, or a precomputed kernel or distance matrix.
        y : array-like of shape (n_samples,) or (n_samples, n_outputs), optional
            The target.
        **params : dict
            For the estimator's ``fit``, the scorer and the splitter, as in GridSearchCV.

        Returns
        -------
        BoundedSearchCV
            This search, fitted.
        """
        X, y = indexable(X, y)
        params = check_method_params(X, params=params)
        settings = Settings.read(self, method=self._get_method(self.options))
        session = Session(settings, Inherited(self), X, y, params)
        builder = EnsembleBuilder(session, params.get("groups")) if self.ensemble else None
        hooks = Hooks(self, X, y, params)
        with hooks.fitting():
            try:
                fitted = self._search(session, hooks, builder)
            except BaseException as error:
                self._keep_finished(session, error)
                raise
            # Only now, so that a search that did not end does not pass for fitted.
            self._replace_state(fitted)
        return self

    @property
    def partial_results_(self) -> dict[str, Any]:
        """The rows that an interrupted fit had finished, in the form of `cv_results_`."""
        if "_partial_results" not in vars(self):
            raise AttributeError("partial_results_ exists only after a fit that did not end.")
        table: dict[str, Any] = copy.copy(self._partial_results)
        return table

    def _search(
        self, session: Session, hooks: Hooks, builder: EnsembleBuilder | None
    ) -> dict[str, Any]:
        stop_reason = session.run(hooks, builder.library.take_in if builder else None)
        candidates, metric = session.finished, session.metric
        _warn_if_late(session)
        results.report_failures(candidates, self.error_score)
        table = results.tabulate(Inherited(self), session.settings, candidates, session.n_splits)
        fitted = {
            **_describe(session, table),
            "cv_results_": table,
            "multimetric_": metric.is_one_of_several,
            "scorer_": session.scorers,
            "stop_reason_": stop_reason,
        }
        if self.refit or not metric.is_one_of_several:
            name = str(self.refit) if metric.is_one_of_several else "score"
            best = fitted["best_index_"] = _best_index(Inherited(self), session, name, table)
            fitted["best_params_"] = table["params"][best]
            if not callable(self.refit):
                fitted["best_score_"] = table[f"mean_test_{name}"][best]
        if self.refit:
            fitted |= _refit(session, hooks, table["params"][best])
        if builder:
            fitted |= builder.build(best, fitted["best_estimator_"], fitted["refit_time_"])
        return fitted

    def _keep_finished(self, session: Session, error: BaseException) -> None:
        finished = session.finished
        if all(candidate.has_failed for candidate in finished):
            return
        with warnings.catch_warnings(action="ignore"):
            table = results.tabulate(Inherited(self), session.settings, finished, session.n_splits)
        self._replace_state({"_partial_results": PartialResults(table, _describe(session, table))})
        again = " Fitting again resumes from the checkpoint." if self.checkpoint else ""
        error.add_note(
            f"The {len(finished)} finished candidates are in the search's partial_results_, "
            f"in the form of cv_results_.{again}"
        )

    def _replace_state(self, state: dict[str, Any]) -> None:
        for name in [*filter(lambda name: name.endswith("_"), vars(self)), "_partial_results"]:
            self.__dict__.pop(name, None)
        self.__dict__.update(state)


def _describe(session: Session, table: results.Results) -> dict[str, Any]:
    """The attributes that it takes to read the table, whether or not the search has ended."""
    candidates, metric, n_splits = session.finished, session.metric, session.n_splits
    attributes = {
        "failed_": np.array([candidate.has_failed for candidate in candidates]),
        "n_splits_": n_splits,
        "param_grid_": session.scope.param_grid,
        "search_metric_": list(metric.objectives) if metric.is_list else metric.name,
    }
    if metric.is_list:
        attributes["pareto_indices_"] = winner.pareto_indices(table, metric, candidates, n_splits)
    return attributes


def _best_index(base: Inherited, session: Session, metric: str, table: results.Results) -> Any:
    settings, candidates, splits = session.settings, session.finished, session.job.splits
    if settings.max_time and settings.refit and not callable(settings.refit):
        growth = count_rows(session.job.X) / np.mean([count(train) for train, _ in splits])
        winner.pass_over_slow(table, metric, candidates, settings.max_time, float(growth))
    return winner.best_index(base, settings, session.metric, table, candidates, session.n_splits)


def _warn_if_late(session: Session) -> None:
    clock = session.clock
    n_complete = sum(c.is_complete(session.n_splits) and not c.has_failed for c in session.finished)
    if clock.has_overrun and n_complete == 1:
        warn(
            f"max_time={clock.limit:g} s was too short for one cross-validation of the cheapest "
            f"candidate that was tried. That one was finished, after {clock.elapsed:.3g} s. Give "
            "more time, fewer folds or more jobs."
        )


def _refit(session: Session, hooks: Hooks, params: dict[str, Any]) -> dict[str, Any]:
    job = session.job
    estimator = configured(job.estimator, params)
    with hooks.refitting(estimator):
        began = time.perf_counter()
        estimator.fit(*((job.X,) if job.y is None else (job.X, job.y)), **job.fit_params)
        fitted = {"best_estimator_": estimator, "refit_time_": time.perf_counter() - began}
    if hasattr(estimator, "feature_names_in_"):
        fitted["feature_names_in_"] = estimator.feature_names_in_
    return fitted
