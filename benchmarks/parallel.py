"""How well a search uses its workers.

python benchmarks/parallel.py [throughput] [busy] [regret] [memory]
"""

import subprocess
import sys
import time
from typing import Any

import joblib
import numpy as np
import psutil
from sklearn.base import BaseEstimator
from sklearn.datasets import load_diabetes, load_digits
from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import GridSearchCV
from sklearn.svm import SVR

from gotune import BoundedSearchCV, Integer, Real, problems

FIVE_REALS = {name: Real(0, 1) for name in "abcde"}
ROWS = np.arange(10.0)[:, None]


class Model(BaseEstimator):
    """Sleeps for `seconds`, and scores as a test function does."""

    def __init__(self, a=0.0, b=0.0, c=0.0, d=0.0, e=0.0, f=0.0, *, seconds=0.0, on=None):
        self.a, self.b, self.c, self.d, self.e, self.f = a, b, c, d, e, f
        self.seconds, self.on = seconds, on

    def fit(self, X: Any, y: Any = None) -> "Model":
        time.sleep(self.seconds)
        return self

    def score(self, X: Any, y: Any = None) -> float:
        x = np.array([self.a, self.b, self.c, self.d, self.e, self.f])
        problem = problems.get(self.on or "hartman-6")
        low, high = np.transpose(problem.bounds)
        return problem.minimum - problem(low + x[: problem.dim] * (high - low))


SPANS: list[tuple[float, float]] = []  # When each `Uneven` fit began and ended.


class Uneven(Model):
    """Sleeps for between 0.02 and 2 s, as chance has it for each candidate."""

    def fit(self, X: Any, y: Any = None) -> "Uneven":
        began = time.perf_counter()
        time.sleep(0.02 * 100 ** np.random.default_rng(int((self.a + self.b) * 1e12)).random())
        SPANS.append((began, time.perf_counter()))
        return self


def timed(search: Any, *data: Any) -> float:
    began = time.perf_counter()
    search.fit(*data)
    return time.perf_counter() - began


def throughput() -> None:
    data, forest = load_digits(return_X_y=True), RandomForestClassifier(70, random_state=0)
    space = {"min_samples_leaf": Integer(1, 8), "max_features": Real(0.05, 0.2)}
    shared = {"n_jobs": 2, "refit": False}
    GridSearchCV(forest, {"n_estimators": [1, 2]}, **shared).fit(*data)  # Starts the workers.
    print("| run | seconds a fit | fits per second, over GridSearchCV's |\n|---|---|---|")
    for seed in range(3):
        ours = BoundedSearchCV(forest, space, n_iter=16, random_state=seed, **shared)
        seconds = timed(ours, *data)
        same = [{k: [v] for k, v in row.items()} for row in ours.cv_results_["params"]]
        ratio = timed(GridSearchCV(forest, same, **shared), *data) / seconds
        print(f"| {seed} | {ours.cv_results_['mean_fit_time'].mean():.2f} | {ratio:.2f} |")


def busy() -> None:
    print("| workers | seeded, by count | no `random_state` | `max_time` | `max_time` and `race` |")
    print("|---|---|---|---|---|")
    for workers in (16, 64):
        count, limit = {"n_iter": 3 * workers}, {"n_iter": None, "max_time": 8, "random_state": 0}
        ways = ({**count, "random_state": 0}, count, limit, {**limit, "race": True})
        print(f"| {workers} |", " | ".join(f"{_busy_share(workers, way):.0%}" for way in ways), "|")


def _busy_share(workers: int, arguments: dict[str, Any]) -> float:
    """From the start of the first fit to that of the last."""
    SPANS.clear()
    search = BoundedSearchCV(Uneven(), FIVE_REALS, n_jobs=workers, refit=False, **arguments)
    with joblib.parallel_config(backend="threading"):
        search.fit(ROWS)
    starts, ends = np.transpose(SPANS)
    worked = (np.minimum(ends, starts.max()) - starts).sum()
    return worked / (workers * np.ptp(starts))


def regret() -> None:
    print("| problem, 50 candidates | one at a time | `n_parallel=4` | 8 |\n|---|---|---|---|")
    for name in ("branin", "six-hump-camel", "rosenbrock", "hartman-3", "hartman-6"):
        space = dict.fromkeys("abcdef"[: problems.get(name).dim], Real(0, 1))
        _print_errors(name, -_best_scores(Model(on=name), space, [([0], [1])], ROWS))
    space = {name: Real(1e-3, 1e4, log=True) for name in ("C", "gamma", "epsilon")}
    scores = _best_scores(SVR(), space, 3, *load_diabetes(return_X_y=True))
    _print_errors("SVR on diabetes, R² below the best found", scores.max() - scores)


def _best_scores(model: Any, space: Any, cv: Any, *data: Any) -> Any:
    """A row for each n_parallel, and a column for each seed."""
    search = BoundedSearchCV(model, space, cv=cv, refit=False)
    settings = ({"n_parallel": n, "random_state": seed} for n in (1, 4, 8) for seed in range(20))
    return np.reshape([search.set_params(**s).fit(*data).best_score_ for s in settings], (3, -1))


def _print_errors(name: str, errors: Any) -> None:
    print(f"| {name} |", " | ".join(f"{error:.1e}" for error in np.median(errors, axis=1)), "|")


def memory() -> None:
    print("| n_jobs | GridSearchCV's peak, GB | ours, over that |\n|---|---|---|")
    for n_jobs in (1, 2):
        peer, ours = (_peak(kind, n_jobs) for kind in ("GridSearchCV", "BoundedSearchCV"))
        print(f"| {n_jobs} | {peer / 1e9:.2f} | {ours / peer:.2f} |")


def _peak(kind: str, n_jobs: int) -> int:
    """The greatest sum of proportional set sizes, which counts a shared page once."""
    child = subprocess.Popen([sys.executable, __file__, "--child", kind, str(n_jobs)])
    process, peak = psutil.Process(child.pid), 0
    while child.poll() is None:
        try:
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_full_info().pss for member in family))
        except psutil.Error:  # One has just ended.
            continue
        time.sleep(0.05)
    return peak


def _search_a_gigabyte(kind: str, n_jobs: str) -> None:
    X, shared = np.ones((1_000_000, 125)), {"cv": 3, "n_jobs": int(n_jobs)}
    if kind == "GridSearchCV":
        GridSearchCV(Model(seconds=0.5), {"a": [0.1, 0.2, 0.3]}, **shared).fit(X)
    else:
        BoundedSearchCV(Model(seconds=0.5), FIVE_REALS, n_iter=3, **shared).fit(X)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--child"]:
        _search_a_gigabyte(*sys.argv[2:])
    else:
        for part in (throughput, busy, regret, memory):
            if part.__name__ in sys.argv or len(sys.argv) == 1:
                print(f"\n{part.__name__}\n")
                part()
