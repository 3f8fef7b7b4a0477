"""Whole grids with work to share, beside GridSearchCV.

python benchmarks/sharing.py [cpu] [wall] [memory]
"""

import resource
import subprocess
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from lightgbm import LGBMClassifier
from sklearn import get_config
from sklearn.datasets import load_digits, make_classification
from sklearn.decomposition import NMF
from sklearn.dummy import DummyRegressor
from sklearn.ensemble import GradientBoostingClassifier, RandomForestClassifier
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.naive_bayes import MultinomialNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from threadpoolctl import threadpool_limits
from xgboost import XGBClassifier

from gotune import BoundedSearchCV

Case = tuple[str, Any, dict[str, Any], tuple[Any, Any]]
ALPHAS, SIZES = list(np.logspace(-3, 1, 10)), list(range(20, 201, 20))


def texts() -> tuple[list[str], Any]:
    """Words drawn by Zipf's law, in an order that depends a little on the class."""
    rng = np.random.default_rng(0)
    labels = rng.integers(2, size=1500)
    words = rng.zipf(1.3, size=(len(labels), 120)) % 20_000
    words += (rng.random(words.shape) < 0.03) * labels[:, None]
    return [" ".join(f"w{word}" for word in row) for row in words], labels


def shared_cases() -> Iterator[Case]:
    table, small = (make_classification(n, 20, random_state=0) for n in (2000, 400))
    bayes = make_pipeline(TfidfVectorizer(), MultinomialNB())
    yield "TF-IDF before naive Bayes", bayes, {"multinomialnb__alpha": ALPHAS}, texts()
    ridge = make_pipeline(NMF(12, random_state=0), Ridge())
    yield "NMF before ridge", ridge, {"ridge__alpha": ALPHAS}, load_digits(return_X_y=True)
    yield "a forest", RandomForestClassifier(random_state=0), {"n_estimators": SIZES}, small
    boosting = GradientBoostingClassifier(random_state=0)
    yield "gradient boosting", boosting, {"n_estimators": SIZES}, small
    lightgbm = make_pipeline(StandardScaler(), LGBMClassifier(n_jobs=1, verbose=-1))
    yield "LightGBM in a pipeline", lightgbm, {"lgbmclassifier__n_estimators": SIZES}, table
    yield "XGBoost", XGBClassifier(n_jobs=1, learning_rate=0.1), {"n_estimators": SIZES}, table


def compare(case: Case, clock: Callable[[], float], n_jobs: int | None, repeats: int = 1) -> float:
    name, model, grid, data = case
    seconds, scores = [[], []], [None, None]
    for side in (0, 1) * repeats:
        search = (GridSearchCV, BoundedSearchCV)[side](model, grid, n_jobs=n_jobs, refit=False)
        began = clock()
        results = search.fit(*data).cv_results_
        seconds[side].append(clock() - began)
        scores[side] = np.array([results[f"split{i}_test_score"] for i in range(5)])
    theirs, ours = map(min, seconds)
    print(
        f"| {name} | {theirs:.1f} | {theirs / ours:.2f} | {abs(scores[0] - scores[1]).max():.0e} |"
    )
    return theirs / ours


def table(clock: Callable[[], float], n_jobs: int | None) -> None:
    print("| grid | GridSearchCV's seconds | times faster | largest difference in a score |")
    print("|---|---|---|---|")
    speeds = [compare(case, clock, n_jobs) for case in shared_cases()]
    print(f"| geometric mean | | {np.exp(np.log(speeds).mean()):.2f} | |")
    data = make_classification(600, 20, random_state=0)
    compare(("nothing to share", SVC(), {"C": ALPHAS}, data), clock, n_jobs, repeats=10)


def cpu() -> None:
    table(time.process_time, None)


def wall() -> None:
    for kind in (GridSearchCV, BoundedSearchCV):  # The workers start, and import everything.
        for _, model, _, (X, y) in shared_cases():
            kind(model, {}, n_jobs=2, cv=4, refit=False).fit(X[:100], y[:100])
    table(time.perf_counter, 2)


def memory() -> None:
    command = [sys.executable, __file__, "--child"]
    theirs, ours = (int(subprocess.check_output([*command, side])) / 2**10 for side in "01")
    print(f"GridSearchCV peaks at {theirs:.0f} MiB and gotune at {ours:.0f} MiB.")
    print(f"{ours - theirs:.0f} MiB more, under a cap of {get_config()['working_memory']} MiB.")


def _search_a_gigabyte(side: str) -> None:
    X = np.ones((1_000_000, 125))
    model, grid = (
        make_pipeline(StandardScaler(), DummyRegressor()),
        {"dummyregressor__constant": [0, 1]},
    )
    (GridSearchCV, BoundedSearchCV)[int(side)](model, grid, refit=False).fit(X, np.arange(len(X)))
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)  # Linux counts in KiB.


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if sys.argv[1:2] == ["--child"]:
        _search_a_gigabyte(sys.argv[2])
    else:
        for part in (cpu, wall, memory):
            if part.__name__ in sys.argv or len(sys.argv) == 1:
                print(f"\n{part.__name__}\n")
                with threadpool_limits(1):
                    part()
