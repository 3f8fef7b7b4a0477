"""An installed method, a registered one and an object all survive n_jobs, clone and pickle."""

import os
import pickle
import subprocess
import sys
import types

import pytest
from sklearn.base import clone
from sklearn.datasets import load_iris
from sklearn.tree import DecisionTreeClassifier

from gotune import BoundedSearchCV, Real
from gotune.plugin import Method, register, unregister

X, y = load_iris(return_X_y=True)

METHOD = """
from gotune.plugin import Method, hookimpl, option

class Ladder(Method):
    name = NAME
    rung: float = option(default=0.125, above=0)

    def search(self, problem):
        yield [[self.rung], [2 * self.rung]]
"""
SCRIPT = f"""
import pickle, optuna
from sklearn.base import clone
from sklearn.datasets import load_iris
from sklearn.model_selection import cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.tree import DecisionTreeClassifier
from gotune import BoundedSearchCV, Real, minimize
from gotune.optuna import GotuneSampler
from gotune.plugin import register
NAME = "registered"
{METHOD}
register(Ladder)
X, y = load_iris(return_X_y=True)

def tried(search):
    return list(search.cv_results_["param_ccp_alpha"])

for method in ("installed", "registered", Ladder(rung=0.5)):
    given = dict(method=method, options=dict(rung=0.25))
    space = dict(ccp_alpha=Real(0, 1))
    search = BoundedSearchCV(DecisionTreeClassifier(), space, n_iter=2, cv=2, **given)
    outer = cross_validate(make_pipeline(search), X, y, cv=2, n_jobs=2, return_estimator=True)
    searches = [
        *(pipeline[-1] for pipeline in outer["estimator"]),
        clone(search).set_params(n_jobs=2).fit(X, y),
        pickle.loads(pickle.dumps(search)).fit(X, y),
    ]
    assert [tried(one) for one in searches] == [[0.25, 0.5]] * 4, method
    result = minimize(sum, [(0, 1)], max_evals=2, **given)
    assert result.history.fun.tolist() == [0.25, 0.5], method
    study = optuna.create_study(sampler=pickle.loads(pickle.dumps(GotuneSampler(**given))))
    study.optimize(lambda trial: trial.suggest_float("x", 0, 1), n_trials=3)
    assert {{0.25, 0.5}} <= {{trial.value for trial in study.trials}}, method
    if method == "registered":
        with open("search.pickle", "wb") as file:
            pickle.dump(searches[-1], file)
"""


def ladder(rung):
    class Ladder(Method):
        name = "ladder"

        def search(self, problem):
            yield [[rung]]

    return Ladder


def first_tried(search):
    return search.fit(X, y).cv_results_["params"][0]["ccp_alpha"]


def new_search():
    space = {"ccp_alpha": Real(0, 1)}
    return BoundedSearchCV(DecisionTreeClassifier(), space, method="ladder", n_iter=1, cv=2)


def test_from_a_script(install, tmp_path):
    hook = "\n@hookimpl\ndef gotune_methods():\n    return [Ladder]\n"
    install("pub-ladder", "installed", f"NAME = 'installed'\n{METHOD}{hook}")
    (script := tmp_path / "script.py").write_text(SCRIPT)
    env = {**os.environ, "PYTHONPATH": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, script], cwd=tmp_path, env=env, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    # This process has never seen the script's class.
    loaded = pickle.loads((tmp_path / "search.pickle").read_bytes())
    assert first_tried(clone(loaded)) == 0.25


def test_a_newer_registration_wins_over_the_carried_one():
    register(ladder(0.25))
    search = pickle.loads(pickle.dumps(new_search()))
    register(ladder(0.5))
    assert first_tried(search) == 0.5


def test_a_class_whose_code_cannot_be_packed_is_pickled_by_name(monkeypatch):
    script = types.ModuleType("__main__")
    monkeypatch.setitem(sys.modules, "__main__", script)
    source = METHOD.replace("yield", "LOCK.locked(); yield")
    exec(f"import threading\nLOCK, NAME = threading.Lock(), 'ladder'\n{source}", vars(script))
    register(script.Ladder)
    search = pickle.loads(pickle.dumps(new_search()))
    unregister("ladder")
    assert first_tried(search) == 0.125


def test_unregistering_reaches_clones():
    register(ladder(0.25))
    search = new_search()
    pickle.dumps(search)
    search = clone(search)
    unregister("ladder")
    with pytest.raises(ValueError, match="Unknown method 'ladder'"):
        search.fit(X, y)


def test_a_fitted_search_predicts_where_its_method_cannot_be_imported(install, tmp_path):
    install("gone-ladder", "unused", f"NAME = 'ladder'\n{METHOD}")
    register(__import__("gone_ladder").Ladder)
    stored = pickle.dumps(search := new_search().fit(X, y))
    unregister("ladder")
    del sys.modules["gone_ladder"]
    (tmp_path / "gone_ladder.py").unlink()
    assert (pickle.loads(stored).predict(X) == search.predict(X)).all()
