"""`BoundedSearchCV(estimator).fit(X, y)` against the untuned estimator, on ten small tables.

    python benchmarks/ready_made/untuned.py [--n-iter N] [FAMILY ...]

No portfolio was learned from these tables. Each is tuned on 60% of its rows, and on 300 at most.
The loss, on the other rows, is the RMSE or the number of errors plus one. Results are kept in
--cache, so a run that is stopped goes on from there.
"""

import argparse
import json
import tempfile
import warnings
from pathlib import Path

import numpy as np
import tables
from families import FAMILIES, Family
from scipy.stats import gmean
from sklearn.model_selection import train_test_split
from tables import Table

from gotune import BoundedSearchCV

MOST_ROWS = 300


def compare(family: Family, table: Table, n_iter: int) -> tuple[float, int]:
    """The search's loss over the untuned estimator's, and how many candidates failed."""
    X, y = table.load(2000)
    X, X_held, y, y_held = train_test_split(
        family.encode(X),
        y,
        train_size=min(MOST_ROWS, int(0.6 * len(y))),
        stratify=y if table.classifies else None,
        random_state=0,
    )
    if family.scaler:
        scaler = family.scaler().fit(X)
        X, X_held = scaler.transform(X), scaler.transform(X_held)
    untuned = family.estimator(table.classifies)
    search = BoundedSearchCV(untuned, n_iter=n_iter, random_state=0)
    with warnings.catch_warnings(action="ignore"):
        predictions = [np.ravel(model.fit(X, y).predict(X_held)) for model in (search, untuned)]
    if table.classifies:
        losses = [np.sum(predicted != y_held) + 1 for predicted in predictions]
    else:
        losses = [np.sqrt(np.mean((predicted - y_held) ** 2)) for predicted in predictions]
    return float(losses[0] / losses[1]), int(search.failed_.sum())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", metavar="FAMILY", help=", ".join(FAMILIES))
    parser.add_argument("--n-iter", type=int, default=50)
    parser.add_argument("--cache", type=Path, default=Path(tempfile.gettempdir()) / "untuned.json")
    args = parser.parse_args()
    known = json.loads(args.cache.read_text()) if args.cache.exists() else {}
    for name in args.families or FAMILIES:
        family, results = FAMILIES[name], {}
        for table in tables.small_checks([task for task in (True, False) if family.covers(task)]):
            key = f"{name}, {table.name}, {args.n_iter}"
            if key not in known:
                known[key] = compare(family, table, args.n_iter)
                args.cache.write_text(json.dumps(known))
            results[table.name] = tuple(known[key])
        ratios, failures = zip(*results.values(), strict=True)
        print(
            f"{name}: {gmean(ratios):.3f}, worst {max(ratios):.3f} "
            f"({max(results, key=results.__getitem__)}), {sum(failures)} failed",
            flush=True,
        )


if __name__ == "__main__":
    main()
