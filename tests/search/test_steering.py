"""Starting points, constraints, callbacks and the progress bar."""

import os
import re
import subprocess
import sys
import types

import numpy as np
import pytest
from sklearn.datasets import load_diabetes
from sklearn.linear_model import Lasso, Ridge
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import Pipeline
from sklearn.tree import DecisionTreeRegressor

from estimators import Bowl, X, fits, y
from gotune import BoundedSearchCV, Integer, Real
from gotune.callbacks import StopAtTarget, StopOnPlateau

UNIT = {"a": Real(0, 1), "b": Real(0, 1)}
GRID = {"a": [0.0, 0.3, 0.6], "b": [0.1, 0.7]}


def tune(estimator, space, data=(X, y), **arguments):
    return BoundedSearchCV(estimator, space, **{"random_state": 0, "cv": 3, **arguments}).fit(*data)


@pytest.mark.parametrize("space", [UNIT, GRID])
def test_starting_points_come_first_and_keep_the_current_settings(space):
    start = [{"a": 0.3, "b": 0.7}, {"a": 0.6}, {}, {}]
    rows = tune(Bowl(a=4, b=0.1), space, start=start, n_iter=8).cv_results_["params"]
    assert rows[:3] == [{"a": 0.3, "b": 0.7}, {"a": 0.6, "b": 0.1}, {"a": 4, "b": 0.1}]
    assert len(rows) == len({repr(row) for row in rows}) == (8 if space is UNIT else 7)


@pytest.mark.parametrize("race", [False, True])
def test_tuning_never_does_worse_than_the_current_settings(race):
    # To a tree 1.0 means every feature, and 1 means one.
    tree = DecisionTreeRegressor(max_features=1.0, max_depth=3, random_state=0)
    data, space = load_diabetes(return_X_y=True), {"max_features": Integer(1, 2)}
    space["max_depth"] = Integer(3, 99)
    search = tune(tree, space, data, start=[{"max_depth": 50}, {}], n_iter=5, race=race)
    assert search.cv_results_["params"][1] == {"max_depth": 3, "max_features": 1.0}
    assert search.best_score_ >= cross_val_score(tree, *data, cv=3).mean()


def test_a_start_that_replaces_a_step_takes_that_steps_settings():
    lasso = Lasso(alpha=3.0)
    space = [{"model": [model], "model__alpha": Real(1, 9)} for model in (Ridge(), lasso)]
    search = tune(Pipeline([("model", Ridge(7.0))]), space, start={"model": lasso}, n_iter=3)
    assert search.cv_results_["params"][0] == {"model": lasso, "model__alpha": 3.0}


@pytest.mark.parametrize(("space", "count"), [(UNIT, 10), (GRID, 2)])
def test_a_forbidden_candidate_is_never_fitted_and_costs_nothing(space, count, tmp_path):
    log = tmp_path / "log"
    tune(Bowl(log=log), space, constraint=lambda p: p["a"] > p["b"], n_iter=10, refit=False)
    assert len(fits(log)) == 3 * count
    assert all(float(a) > float(b) for a, b, _ in fits(log))


@pytest.mark.parametrize("space", [UNIT, GRID, {"a": range(10**9)}, [UNIT, GRID]])
def test_nothing_feasible_is_an_error(space):
    with pytest.raises(ValueError, match="constraint rejected every candidate"):
        tune(Bowl(), space, constraint=lambda params: False)


@pytest.mark.parametrize("space", [UNIT, GRID])
def test_a_callback_sees_each_candidate_and_can_stop(space):
    seen = []
    search = tune(Bowl(), space, callback=lambda progress: seen.append(progress) or len(seen) == 4)
    means = search.cv_results_["mean_test_score"]
    assert [progress.params for progress in seen] == search.cv_results_["params"]
    assert [progress.value for progress in seen] == list(means)
    assert [progress.best_value for progress in seen] == list(np.maximum.accumulate(means))
    assert (len(means), search.stop_reason_) == (4, "callback")
    assert seen[-1].best_params == search.best_params_


def test_only_true_stops_a_search():
    assert tune(Bowl(), UNIT, n_iter=3, callback=lambda progress: 42).stop_reason_ == "n_iter"


def test_a_current_setting_of_1_point_0_does_not_use_up_the_integer_1():
    rows = tune(Bowl(a=1.0), {"a": Integer(1, 9)}, start={}, n_iter=8, method="greedy-coordinate")
    assert {"1.0", "1"} <= {repr(params["a"]) for params in rows.cv_results_["params"]}


def test_a_constraint_on_what_a_start_lacks_is_explained():
    with pytest.raises(ValueError, match="constraint reads 'verbosity'"):
        model = pytest.importorskip("lightgbm").LGBMRegressor()
        tune(model, {"verbosity": [-1, 0]}, start={}, constraint=lambda p: p["verbosity"] < 0)


def test_stopping_at_a_target():
    target = tune(Bowl(), UNIT, n_iter=1, start={"a": 0.35, "b": 0.65}).best_score_
    search = tune(Bowl(), UNIT, n_iter=None, callback=StopAtTarget(target))
    means = search.cv_results_["mean_test_score"]
    assert means[-1] >= target > means[:-1].max()


def test_stopping_on_a_plateau():
    search = tune(Bowl(), UNIT, method="sobol", callback=[StopOnPlateau(5)])
    assert len(search.cv_results_["params"]) == search.best_index_ + 6


@pytest.mark.parametrize("verbose", [0, 1])
def test_low_verbosity_writes_nothing_to_a_log(verbose, capfd):
    tune(Bowl(), UNIT, n_iter=3, verbose=verbose)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("verbose", [2, 3, 10])
def test_high_verbosity_prints_what_grid_search_prints(verbose, capsys):
    printed = []
    for kind in (GridSearchCV, BoundedSearchCV):
        kind(Bowl(), GRID, verbose=verbose).fit(X, y)
        printed.append(re.sub(r"time=.*", "", capsys.readouterr().out))
    assert printed[0] == printed[1]


def test_the_bar_shows_in_a_notebook(monkeypatch, capsys):
    shell = types.SimpleNamespace(kernel=object())
    monkeypatch.setitem(sys.modules, "IPython", types.SimpleNamespace(get_ipython=lambda: shell))
    tune(Bowl(), UNIT, n_iter=3, verbose=1)
    assert "3/3" in capsys.readouterr().err


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_the_bar_shows_the_best_score_and_time_left_in_a_terminal():
    import termios

    ours, theirs = os.openpty()
    termios.tcsetwinsize(theirs, (24, 120))
    script = (
        "from estimators import *; from gotune import *;"
        "BoundedSearchCV(Bowl(), {'a': Real(0, 1)}, n_iter=4, verbose=1).fit(X, y)"
    )
    subprocess.run([sys.executable, "-c", script], stderr=theirs, check=True)
    assert re.search(r"4/4 \[\d+:\d+<\d+:\d+.*best=-?\d", os.read(ours, 10_000).decode())
    os.close(ours), os.close(theirs)
