"""Tune LightGBM with racing, from its own defaults and under a constraint. Needs lightgbm."""

from lightgbm import LGBMRegressor
from sklearn.datasets import load_diabetes

from gotune import BoundedSearchCV, Integer, Real, summary

model = LGBMRegressor(max_depth=6, n_jobs=1, verbose=-1, random_state=0)
space = {
    "learning_rate": Real(0.01, 0.5, log=True),
    "num_leaves": Integer(2, 64, log=True),
    "max_depth": Integer(1, 8),
    "min_child_samples": Integer(2, 100, log=True),
    "colsample_bytree": Real(0.3, 1.0),
}

search = BoundedSearchCV(
    model,
    space,
    n_iter=40,
    race=True,
    start={},  # The model as it stands, so the result is no worse.
    constraint=lambda params: params["num_leaves"] <= 2 ** params["max_depth"],
    random_state=0,
)
search.fit(*load_diabetes(return_X_y=True))

results = search.cv_results_
print(f"R² went from {results['mean_test_score'][0]:.3f} to {search.best_score_:.3f}", end=" ")
print(f"in {results['n_splits_run'].sum()} fits, of {40 * search.n_splits_} without racing.\n")
print(summary(search))
