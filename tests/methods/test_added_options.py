"""Options that came after a method's release must not disturb what users have stored."""

import pickle

import numpy as np
import pytest
from sklearn.dummy import DummyRegressor

from gotune import BoundedSearchCV, Real, minimize
from gotune.plugin import get_method

FIRST_OPTIONS = {
    "annealing": {"temperature": None, "cooling": None, "boltzmann": None, "max_iter": None},
    "hyperpyramid": {"score": None, "scale": None, "min_width": 1e-8, "partition": "auto"},
}


@pytest.mark.parametrize("name", FIRST_OPTIONS)
def test_a_checkpoint_knows_the_method_by_the_same_options(name):
    assert vars(get_method(name)) == FIRST_OPTIONS[name]


@pytest.mark.parametrize("name", FIRST_OPTIONS)
def test_a_method_that_was_pickled_without_them_runs(name):
    old = object.__new__(type(get_method(name)))
    vars(old).update(FIRST_OPTIONS[name])
    loaded = pickle.loads(pickle.dumps(old))
    assert loaded == get_method(name)
    assert minimize(np.sum, [(0, 1)], method=loaded, max_evals=9).nfev == 9


def cauchy(point, temperature, rng):
    return point + temperature * rng.standard_cauchy(len(point))


@pytest.mark.parametrize("moves", [cauchy, [lambda x, t, rng: rng.random(len(x)), cauchy]])
def test_a_search_with_a_function_as_its_move_resumes(moves, tmp_path):
    def fit():
        X, method = np.arange(12.0)[:, None], get_method("annealing", {"moves": moves})
        model, space = DummyRegressor(strategy="constant"), {"constant": Real(0, 9)}
        search = BoundedSearchCV(model, space, method=method, n_iter=5, cv=2, race=False)
        return search.set_params(checkpoint=tmp_path / "search.db").fit(X, X[:, 0]).cv_results_

    first, again = fit(), fit()
    assert again["params"] == first["params"]
    assert again["mean_fit_time"].tolist() == first["mean_fit_time"].tolist()
