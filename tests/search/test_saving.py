"""Saving a search that holds functions which pickle alone refuses."""

import copy
import pickle
import subprocess
import sys
import threading
from pathlib import Path

import joblib
import pytest
from sklearn.base import clone
from sklearn.datasets import load_iris
from sklearn.tree import DecisionTreeClassifier

import estimators
from gotune import BoundedSearchCV, _packing, summary
from gotune._search.running.checkpoint.digest import digest

X, y = load_iris(return_X_y=True)


def fitted(**settings):
    tree = DecisionTreeClassifier(random_state=0)
    return BoundedSearchCV(tree, {"max_depth": [1, 2, 3]}, cv=2, **settings).fit(X, y)


def test_lambdas_are_saved_and_work_in_another_process(tmp_path):
    deepest = 2
    search = fitted(
        constraint=lambda params: params["max_depth"] <= deepest,
        callback=[lambda progress: None],
        scoring=lambda model, X, y: model.get_depth(),
        refit=lambda table: 1,
    )
    joblib.dump(search, path := tmp_path / "search.joblib")
    script = (
        "import joblib, sys; from sklearn.datasets import load_iris as load; "
        "s, data = joblib.load(sys.argv[1]), load(return_X_y=True); "
        "print(s.score(*data), len(s.fit(*data).cv_results_['params']))"
    )
    assert subprocess.check_output([sys.executable, "-c", script, path], text=True) == "2 2\n"


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, clone])
def test_a_copy_shares_its_functions(duplicate):
    search = fitted(callback=lambda progress: None)
    assert duplicate(search).callback is search.callback


def test_functions_may_refer_to_their_search():
    search = fitted()
    search.set_params(callback=lambda p: search.n_iter, constraint=lambda p: search.cv)
    loaded = pickle.loads(pickle.dumps(search))
    assert (loaded.callback(None), loaded.constraint(None)) == (50, 2)


def test_a_function_that_cannot_be_saved_loses_nothing_else():
    lock = threading.Lock()
    search = fitted(callback=lambda progress: lock.locked())
    with pytest.warns(UserWarning, match="callback is left out.*lock"):
        loaded = pickle.loads(pickle.dumps(search))
    assert loaded.score(X, y) == search.score(X, y)
    with pytest.raises(RuntimeError, match="callback was not loaded"):
        clone(loaded).fit(X, y)
    assert loaded.set_params(callback=None).fit(X, y).best_params_ == search.best_params_


def test_code_from_another_python_is_not_run(monkeypatch):
    saved = pickle.dumps(search := fitted(constraint=lambda params: True))
    monkeypatch.setattr(_packing, "_PYTHON", "cpython 9.9")
    loaded = pickle.loads(saved)
    assert loaded.score(X, y) == search.score(X, y)
    with pytest.raises(RuntimeError, match=r"constraint was not loaded.*this is cpython 9\.9"):
        loaded.fit(X, y)


def test_a_checkpoint_knows_an_inner_search_by_its_lambdas_and_not_their_pickles():
    def inner(line):
        return fitted(constraint=eval("\n" * line + "lambda params: True"))

    assert digest(clone(inner(1)), "it") == digest(clone(inner(2)), "it")


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_a_search_that_the_first_release_pickled_lacks_newer_arguments_and_still_works():
    search = pickle.loads((Path(__file__).parent / "fixtures/first-release.pickle").read_bytes())
    assert "share" not in vars(search)
    assert search.predict(estimators.X[:1]) == [search.best_params_["a"]]
    assert "race=True" in repr(search)
    assert "0.311" in str(summary(search))
    assert len(clone(search).fit(estimators.X, estimators.y).cv_results_["params"]) == 5
