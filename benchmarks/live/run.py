"""Tune real models with gotune and its peers, and compare them on equal budgets of fits.

python benchmarks/live/run.py [--seeds 8] [--jobs 1] [--runs build/live]
"""

import argparse
import json
import warnings
from pathlib import Path
from typing import Any

from joblib import Parallel, delayed
from sklearn.base import clone, is_classifier
from sklearn.metrics import get_scorer
from sklearn.model_selection import KFold, StratifiedKFold, train_test_split
from tasks import TASKS
from threadpoolctl import threadpool_limits
from tuners import MAIN, N_FOLDS, OTHERS, Trial

from report import draw, print_tables


def measure(tuner: str, name: str, seed: int) -> dict[str, Any]:
    """The seed draws the held-out rows and the folds, and seeds the tuner."""
    task = TASKS[name]
    X, y = task.load(return_X_y=True)
    classifies = is_classifier(task.model)
    X, X_out, y, y_out = train_test_split(
        X, y, train_size=task.n_train, random_state=seed, stratify=y if classifies else None
    )
    cv = (StratifiedKFold if classifies else KFold)(N_FOLDS, shuffle=True, random_state=seed)
    with warnings.catch_warnings(action="ignore"), threadpool_limits(1):
        {**MAIN, **OTHERS}[tuner](trial := Trial(task, X, y, cv, seed))
        model = clone(task.model).set_params(**trial.best_params).fit(X, y)
        return {"curve": trial.curve, "held_out": get_scorer(task.scoring)(model, X_out, y_out)}


def recorded(folder: Path, tuner: str, name: str, seed: int) -> dict[str, Any]:
    path = folder / f"{tuner.strip('`')} - {name} - {seed}.json"
    if not path.exists():
        path.write_text(json.dumps(measure(tuner, name, seed)))
    return json.loads(path.read_text())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--seeds",
        type=int,
        default=8,
    )
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--runs", type=Path, default="build/live", help="finished runs are reused")
    parser.add_argument("--picture", type=Path, default="docs/images/live.png")
    arguments = parser.parse_args()
    arguments.runs.mkdir(parents=True, exist_ok=True)
    cases = [(t, name, s) for s in range(arguments.seeds) for name in TASKS for t in MAIN | OTHERS]
    found = Parallel(arguments.jobs)(delayed(recorded)(arguments.runs, *case) for case in cases)
    runs: Any = {}
    for (tuner, name, _), run in zip(cases, found, strict=True):
        runs.setdefault(tuner, {}).setdefault(name, []).append(run)
    print_tables(runs)
    draw(runs, arguments.picture)


if __name__ == "__main__":
    main()
