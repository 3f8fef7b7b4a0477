"""Every tuner on the same terms: one space, one set of folds, and one budget of fits."""

import functools
import math
import time
from collections import defaultdict
from typing import Any

import numpy as np
import optuna
import skopt
from scipy import stats
from sklearn import clone
from sklearn.experimental import enable_halving_search_cv  # noqa: F401
from sklearn.metrics import get_scorer
from sklearn.model_selection import (
    GridSearchCV,
    HalvingRandomSearchCV,
    RandomizedSearchCV,
    cross_val_score,
)
from tasks import Space, Task

from gotune import BoundedSearchCV, Categorical, Integer, Real, methods

N_FOLDS, N_CANDIDATES = 5, 30
N_FITS = N_FOLDS * N_CANDIDATES


class Trial:
    """One tuner's run. As the scorer, it sees every fit."""

    def __init__(self, task: Task, X: Any, y: Any, cv: Any, seed: int) -> None:
        self.task, self.X, self.y, self.cv, self.seed = task, X, y, cv, seed
        self.n_fits, self.best_params = 0, {}
        self.curve: list[tuple[int, float, float]] = []  # Fits, seconds and best score.
        self._scores: dict[str, list[float]] = defaultdict(list)
        self._scorer, self._began = get_scorer(task.scoring), time.perf_counter()

    def score(self, model: Any, X: Any, y: Any) -> float:
        score = self._scorer(model, X, y)
        settings = model.get_params()
        params = {name: settings[name] for name in self.task.space}
        self.n_fits += 1
        (scores := self._scores[repr(params)]).append(score)
        if len(scores) % N_FOLDS == 0 and self.n_fits <= N_FITS:
            self.record(params, float(np.mean(scores)), time.perf_counter())
        elif self.n_fits == N_FITS:  # A race may spend its last fit on a dropped candidate.
            self.record(params, -math.inf, time.perf_counter())
        return score

    def record(self, params: dict[str, Any], score: float, now: float) -> None:
        best = self.curve[-1][2] if self.curve else -math.inf
        if score > best:
            self.best_params, best = params, score
        self.curve.append((self.n_fits, now - self._began, best))

    def search(self, kind: Any, space: Any, **arguments: Any) -> None:
        scoring = functools.partial(Trial.score, self)
        kind(self.task.model, space, cv=self.cv, scoring=scoring, refit=False, **arguments).fit(
            self.X, self.y
        )

    def cross_validate(self, params: dict[str, Any], scoring: Any) -> float:
        model = clone(self.task.model).set_params(**params)
        return cross_val_score(model, self.X, self.y, cv=self.cv, scoring=scoring).mean()


def gotune(method: str, trial: Trial) -> None:
    arguments = {"method": method, "n_iter": N_CANDIDATES, "random_state": trial.seed}
    trial.search(BoundedSearchCV, trial.task.space, **arguments)


def gotune_racing(trial: Trial) -> None:
    trial.search(
        BoundedSearchCV,
        trial.task.space,
        race=True,
        n_iter=N_FITS,
        random_state=trial.seed,
        callback=lambda progress: trial.n_fits >= N_FITS,
    )


def grid_search(trial: Trial) -> None:
    """The finest even grid that the budget allows, with a point in the middle of each cell."""
    space = trial.task.space
    sizes = {n: len(d.values) if isinstance(d, Categorical) else 1 for n, d in space.items()}
    ranges = [name for name in space if not isinstance(space[name], Categorical)]
    for name in ranges * N_CANDIDATES:
        if math.prod(sizes.values()) // sizes[name] * (sizes[name] + 1) <= N_CANDIDATES:
            sizes[name] += 1
    grid = _for_scipy(space)
    for name in ranges:
        grid[name] = grid[name].ppf((np.arange(sizes[name]) + 0.5) / sizes[name]).tolist()
    trial.search(GridSearchCV, grid)


def randomized(trial: Trial) -> None:
    space = _for_scipy(trial.task.space)
    trial.search(RandomizedSearchCV, space, n_iter=N_CANDIDATES, random_state=trial.seed)


def halving(trial: Trial) -> None:
    """It fits on subsets, so only its final choice has a score to compare. That is not timed."""
    search = HalvingRandomSearchCV(
        trial.task.model,
        _for_scipy(trial.task.space),
        n_candidates=20,  # Then 7 and 3, which makes 30.
        min_resources=len(trial.y) // 9,
        cv=trial.cv,
        scoring=trial.task.scoring,
        refit=False,
        return_train_score=False,
        random_state=trial.seed,
    ).fit(trial.X, trial.y)
    ended, trial.n_fits = time.perf_counter(), N_FOLDS * sum(search.n_candidates_)
    score = trial.cross_validate(search.best_params_, trial.task.scoring)
    trial.record(search.best_params_, score, ended)


def bayes_search(trial: Trial) -> None:
    def convert(d: Real | Integer | Categorical) -> Any:
        if isinstance(d, Categorical):
            return skopt.space.Categorical(d.values)
        kind = getattr(skopt.space, type(d).__name__)
        return kind(d.low, d.high, prior="log-uniform" if d.log else "uniform")

    space = {name: convert(dimension) for name, dimension in trial.task.space.items()}
    trial.search(skopt.BayesSearchCV, space, n_iter=N_CANDIDATES, random_state=trial.seed)


def with_optuna(sampler: Any, trial: Trial) -> None:
    def suggest(asked: optuna.Trial, name: str, d: Real | Integer | Categorical) -> Any:
        if isinstance(d, Categorical):
            return asked.suggest_categorical(name, d.values)
        kind = asked.suggest_int if isinstance(d, Integer) else asked.suggest_float
        return kind(name, d.low, d.high, log=d.log)

    def objective(asked: optuna.Trial) -> float:
        params = {name: suggest(asked, name, d) for name, d in trial.task.space.items()}
        return trial.cross_validate(params, trial.score)

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(direction="maximize", sampler=sampler(seed=trial.seed))
    study.optimize(objective, n_trials=N_CANDIDATES)


class _Rounded:
    def __init__(self, distribution: Any) -> None:
        self._distribution = distribution

    def rvs(self, random_state: Any) -> int:
        return round(self._distribution.rvs(random_state=random_state))

    def ppf(self, shares: Any) -> Any:
        return np.rint(self._distribution.ppf(shares)).astype(int)


def _for_scipy(space: Space) -> dict[str, Any]:
    def convert(d: Real | Integer | Categorical) -> Any:
        if isinstance(d, Categorical):
            return d.values
        pad = 0.499 if isinstance(d, Integer) else 0
        low, high = d.low - pad, d.high + pad
        line = stats.loguniform(low, high) if d.log else stats.uniform(low, high - low)
        return _Rounded(line) if pad else line

    return {name: convert(dimension) for name, dimension in space.items()}


DEFAULT = "gotune"
MAIN = {
    DEFAULT: functools.partial(gotune, "auto"),
    "gotune, racing": gotune_racing,
    "Optuna GP": functools.partial(with_optuna, optuna.samplers.GPSampler),
    "Optuna TPE": functools.partial(with_optuna, optuna.samplers.TPESampler),
    "BayesSearchCV": bayes_search,
    "HalvingRandomSearchCV": halving,
    "RandomizedSearchCV": randomized,
    "GridSearchCV": grid_search,
}
# At this budget auto is gp, which so needs no run of its own.
OTHERS = {f"`{m}`": functools.partial(gotune, m) for m in methods() if m not in ("auto", "gp")}
