"""Runs both searches under MLflow's autolog, and writes what was logged to logged.json."""

import contextlib
import inspect
import json
import sys
from pathlib import Path

from sklearn.datasets import load_diabetes
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline
from sklearn.svm import SVR

from gotune import BoundedSearchCV

X, y = (part[:40] for part in load_diabetes(return_X_y=True))
GRID = {"C": [0.01, 1.0, 0.1]}
SETTINGS = {"log_models": False, "max_tuning_runs": 2, "extra_tags": {"team": "ours"}}
SHARED = {*inspect.signature(GridSearchCV).parameters, "best_C", "C"}

BoundedSearchCV(SVR(), GRID).fit(X, y).score(X, y)
logged = {"imported": "mlflow" in sys.modules}

import mlflow.sklearn  # noqa: E402


def alone(cls, **arguments):
    held_out = X[:20]  # MLflow names the score after this variable.
    cls(SVR(), GRID, cv=2, **arguments).fit(X, y).score(held_out, y[:20])


def in_a_run(cls):
    with mlflow.start_run(tags={"team": "ours"}):
        alone(cls)


def failing(cls):
    with contextlib.suppress(ValueError):
        cls(SVR(), {"C": [-1.0]}, cv=2).fit(X, y)


def describe(run, cls):
    if run.info.status == "FAILED":  # MLflow may still be writing the rest, in a thread.
        return {"is_child": False, "status": "FAILED", "params": {}}
    data = run.data
    found = {
        "is_child": "mlflow.parentRunId" in data.tags,
        "status": run.info.status,
        "params": {name: value for name, value in data.params.items() if name in SHARED},
        "metrics": {name: value for name, value in data.metrics.items() if "time" not in name},
        "tags": {name: data.tags.get(name) for name in ("estimator_name", "team")},
        "artifacts": [file.path for file in mlflow.MlflowClient().list_artifacts(run.info.run_id)],
    }
    return json.loads(json.dumps(found).replace(cls.__name__, "Search"))


def runs(name, case, cls):
    mlflow.set_experiment(f"{name}, {cls.__name__}")
    case(cls)
    found = [describe(run, cls) for run in mlflow.search_runs(output_format="list")]
    return sorted(found, key=lambda run: (run["is_child"], run["params"].get("C", "")))


def compare(name, case):
    logged[name] = {cls.__name__: runs(name, case, cls) for cls in (BoundedSearchCV, GridSearchCV)}


mlflow.sklearn.autolog(**SETTINGS)
logged["at first"] = runs("at first", alone, GridSearchCV)
compare("alone", alone)
compare("in a run", in_a_run)
compare("on workers", lambda cls: alone(cls, n_jobs=2))
compare("in a pipeline", lambda cls: Pipeline([("search", cls(SVR(), GRID, cv=2))]).fit(X, y))
mlflow.sklearn.autolog(**SETTINGS, log_datasets=False)
compare("failing", failing)
mlflow.sklearn.autolog(**SETTINGS, exclusive=True)
compare("exclusive", in_a_run)
mlflow.sklearn.autolog(disable=True)
compare("disabled", alone)
Path("logged.json").write_text(json.dumps(logged))
