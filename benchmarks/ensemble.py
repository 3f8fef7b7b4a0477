"""What ensemble=10 gains on small tables, and what it costs.

    python benchmarks/ensemble.py [TABLE ...]

Each run tries 25 LightGBM candidates on 800 rows, and compares the ensemble with the same search's
winner on up to 5,000 other rows. The rules for choosing were not made on these tables.
"""

import statistics
import sys
import time
import timeit
from typing import Any

from lightgbm import LGBMClassifier, LGBMRegressor
from ready_made.tables import Table
from sklearn.metrics import get_scorer
from sklearn.model_selection import train_test_split

from gotune import BoundedSearchCV, Integer, Real

TABLES = {
    "magic": Table("magic"),
    "phoneme": Table("phoneme"),
    "spambase": Table("spambase"),
    "diamonds": Table("ggplot2/diamonds", "price", classifies=False, log=True),
    "hotel": Table("modeldata/hotel_rates", "avg_price_per_room", False, "arrival_date", log=True),
}
SPACE = {
    "n_estimators": Integer(10, 300, log=True),
    "learning_rate": Real(0.02, 0.4, log=True),
    "num_leaves": Integer(4, 64, log=True),
    "min_child_samples": Integer(5, 100, log=True),
    "colsample_bytree": Real(0.3, 1.0),
    "subsample": Real(0.5, 1.0),
    "reg_lambda": Real(1e-3, 100.0, log=True),
}
N_ROWS, N_HELD_OUT, SEEDS = 800, 5000, range(3)


def run(table: Table, seed: int) -> dict[str, float]:
    """Each figure is the ensemble's over the winner's, and the times are CPU times."""
    X, y = table.load(N_ROWS + N_HELD_OUT)
    X, X_held, y, y_held = train_test_split(X, y, train_size=N_ROWS, random_state=seed)
    kind = LGBMClassifier if table.classifies else LGBMRegressor
    scoring = "neg_log_loss" if table.classifies else "neg_root_mean_squared_error"
    marks = [time.process_time()]
    search = BoundedSearchCV(
        kind(subsample_freq=1, n_jobs=1, verbose=-1, random_state=0),
        SPACE,
        n_iter=25,
        ensemble=10,
        scoring=scoring,
        random_state=seed,
        callback=lambda _: marks.append(time.process_time()),
    ).fit(X, y)
    after = time.process_time() - marks[-1]
    winner, score = search.best_estimator_, get_scorer(scoring)
    return {
        "loss": score(search, X_held, y_held) / score(winner, X_held, y_held),
        "members": len(search.ensemble_.estimators_),
        "prediction time": _seconds(search, X_held) / _seconds(winner, X_held),
        "choosing and refits, over the search": after / (marks[-1] - marks[0]),
    }


def _seconds(model: Any, X: Any) -> float:
    return min(timeit.repeat(lambda: model.predict(X), timer=time.process_time, number=1, repeat=2))


def main(names: list[str]) -> None:
    runs = []
    for name in names or TABLES:
        for seed in SEEDS:
            runs.append(run(TABLES[name], seed))
            print(name, seed, *(f"{k}: {v:.4g};" for k, v in runs[-1].items()), flush=True)
    for figure in runs[0]:
        values = [found[figure] for found in runs]
        mean = statistics.geometric_mean(values)
        print(f"{figure}: geometric mean {mean:.4g}, from {min(values):.4g} to {max(values):.4g}")


if __name__ == "__main__":
    main(sys.argv[1:])
