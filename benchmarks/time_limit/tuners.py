"""Each tuner yields, for each of a task's time limits, its seconds and a fitted model.

The seconds are those of the search, without the final fit. FLAML counts that fit in its limit.
"""

import signal
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import optuna
from flaml import AutoML
from scipy import stats
from sklearn.base import clone, is_classifier
from sklearn.experimental import enable_halving_search_cv  # noqa: F401
from sklearn.model_selection import HalvingRandomSearchCV
from time_limit.tasks import Task

from gotune import BoundedSearchCV, Integer, Real

Runs = Iterator[tuple[float, Any]]


def _searched(search: Any, X: Any, y: Any) -> tuple[float, Any]:
    began = time.perf_counter()
    search.fit(X, y)
    return time.perf_counter() - began - search.refit_time_, search


def _gotune(is_ready_made: bool) -> Callable[..., Runs]:
    def tune(task: Task, X: Any, y: Any, cv: Any, seed: int) -> Runs:
        space = "auto" if is_ready_made else task.space
        shared = {"scoring": task.scoring, "cv": cv, "random_state": seed}
        for limit in task.limits:
            search = BoundedSearchCV(
                task.model, space, n_iter=None, max_time=limit, race=True, **shared
            )
            yield _searched(search, X, y)

    return tune


def flaml(task: Task, X: Any, y: Any, cv: Any, seed: int) -> Runs:
    """As it comes: its own space and validation."""
    kind, metric = (
        ("classification", "log_loss") if is_classifier(task.model) else ("regression", "rmse")
    )
    for limit in task.limits:
        automl, began = AutoML(), time.perf_counter()
        settings = {"estimator_list": [task.learner], "time_budget": limit, "n_jobs": 1}
        automl.fit(X, y, task=kind, metric=metric, seed=seed, verbose=0, **settings)
        yield time.perf_counter() - began, _Tagged(automl, task.model)


class _Tagged:
    """A scorer needs the tags that FLAML's object lacks."""

    def __init__(self, automl: Any, model: Any) -> None:
        self.__sklearn_tags__, self.predict = model.__sklearn_tags__, automl.predict
        if is_classifier(model):
            self.predict_proba, self.classes_ = automl.predict_proba, automl.classes_


def optuna_pruned(task: Task, X: Any, y: Any, cv: Any, seed: int) -> Runs:
    """TPE with a median pruner over the folds, as one run that is read at each limit.

    Until a trial is complete, the user has the untuned model.
    """
    splits, began = list(cv.split(X, y)), time.perf_counter()
    finished: list[tuple[float, float, dict[str, Any]]] = []

    def objective(trial: optuna.Trial) -> float:
        params = {name: _suggest(trial, name, span) for name, span in task.space.items()}
        losses = []
        for step, (train, test) in enumerate(splits):
            model = clone(task.model).set_params(**params).fit(X.iloc[train], y[train])
            losses.append(task.loss(model, X.iloc[test], y[test]))
            trial.report(np.mean(losses), step)
            if len(losses) < len(splits) and trial.should_prune():
                raise optuna.TrialPruned
        finished.append((time.perf_counter() - began, float(np.mean(losses)), params))
        return finished[-1][1]

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
    _until(task.limits[-1], lambda: study.optimize(objective))
    for limit in task.limits:
        in_time = [row for row in finished if row[0] <= limit]
        best = min(in_time, key=lambda row: row[1])[2] if in_time else {}
        yield limit, clone(task.model).set_params(**best).fit(X, y)


def _suggest(trial: optuna.Trial, name: str, span: Real | Integer) -> float:
    suggest: Any = trial.suggest_int if isinstance(span, Integer) else trial.suggest_float
    return suggest(name, span.low, span.high, log=span.log)


def _until(seconds: float, work: Callable[[], object]) -> None:
    """Interrupt the work as Ctrl-C would, again and again, since compiled code may swallow that."""
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_REAL, seconds, 0.5)
    try:
        work()
    except KeyboardInterrupt:
        pass
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)


def halving(task: Task, X: Any, y: Any, cv: Any, seed: int) -> Runs:
    """It takes no time limit. Nine candidates of up to 300 trees begin on a ninth of the rows."""
    space = {name: _distribution(span) for name, span in task.space.items()}
    space[next(iter(space))] = _distribution(Integer(10, 300, log=True))
    arguments = {"scoring": task.scoring, "cv": cv, "random_state": seed}
    search = HalvingRandomSearchCV(
        task.model, space, n_candidates=9, min_resources="exhaust", **arguments
    )
    yield _searched(search, X, y)


def _distribution(span: Real | Integer) -> Any:
    if isinstance(span, Integer):
        spread = np.geomspace if span.log else np.linspace
        return spread(span.low, span.high, 200).round().astype(int).tolist()
    return (
        stats.loguniform(span.low, span.high)
        if span.log
        else stats.uniform(span.low, span.high - span.low)
    )


def untuned(task: Task, X: Any, y: Any, cv: Any, seed: int) -> Runs:
    yield 0.0, clone(task.model).fit(X, y)


UNTUNED = "untuned"
TUNERS: dict[str, Callable[..., Runs]] = {
    UNTUNED: untuned,
    "gotune, ready-made space": _gotune(True),
    "gotune": _gotune(False),
    "FLAML": flaml,
    "Optuna with a pruner": optuna_pruned,
    "HalvingRandomSearchCV": halving,
}
