"""MLflow's autolog on a local store: a search leaves the runs that GridSearchCV leaves."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = Path(__file__).with_name("log_with_mlflow.py")
CASES = ["alone", "in a run", "on workers", "in a pipeline", "failing", "exclusive", "disabled"]


@pytest.fixture(scope="module")
def logged(tmp_path_factory):
    """In a process of its own, since autolog patches scikit-learn."""
    folder = tmp_path_factory.mktemp("mlflow")
    env = {name: value for name, value in os.environ.items() if not name.startswith("MLFLOW_")}
    env |= {
        "MLFLOW_TRACKING_URI": (folder / "runs").as_uri(),
        "MLFLOW_ALLOW_FILE_STORE": "true",
        "MLFLOW_DISABLE_TELEMETRY": "true",
        "DO_NOT_TRACK": "true",
    }
    subprocess.run([sys.executable, SCRIPT], cwd=folder, env=env, check=True)
    return json.loads((folder / "logged.json").read_text())


@pytest.mark.parametrize("case", CASES)
def test_the_runs_are_those_of_grid_search(logged, case):
    assert logged[case]["BoundedSearchCV"] == logged[case]["GridSearchCV"]


@pytest.mark.parametrize("case", ["alone", "in a run", "on workers"])
def test_one_run_holds_the_search_and_the_best_candidates_are_its_children(logged, case):
    parent, *children = logged[case]["BoundedSearchCV"]
    assert parent["params"]["best_C"] == "1.0"
    assert {"best_cv_score", "Search_score_held_out"} <= parent["metrics"].keys()
    assert "cv_results.csv" in parent["artifacts"]
    assert parent["tags"] == {"estimator_name": "Search", "team": "ours"}
    assert [child["is_child"] for child in children] == [True, True]


def test_a_search_that_raises_leaves_one_failed_run(logged):
    assert [run["status"] for run in logged["failing"]["BoundedSearchCV"]] == ["FAILED"]


def test_autolog_can_be_turned_off_again(logged):
    assert logged["disabled"]["BoundedSearchCV"] == []


def test_grid_search_is_logged_as_it_was_before_our_first_search(logged):
    assert logged["at first"] == logged["alone"]["GridSearchCV"]


def test_a_search_does_not_import_mlflow(logged):
    assert logged["imported"] is False
