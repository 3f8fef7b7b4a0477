"""scikit-learn's own tests of GridSearchCV, loaded from the installed package, on our class."""

import importlib.util
import inspect
import sys
import types
from unittest import mock

import pytest
import sklearn.model_selection
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.utils.estimator_checks import check_estimator

from gotune import BoundedSearchCV


def load_swapped():
    """Swapped during the import, so that parametrised cases get our class too."""
    origin = importlib.util.find_spec("sklearn.model_selection.tests.test_search").origin
    spec = importlib.util.spec_from_file_location("swapped_search_tests", origin)
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    with mock.patch.object(sklearn.model_selection, "GridSearchCV", BoundedSearchCV):
        spec.loader.exec_module(module)
    return module


def mentions_grid_search(function, module):
    helpers = [getattr(module, name, None) for name in function.__code__.co_names]
    source = inspect.getsource(function) + "".join(
        inspect.getsource(helper)
        for helper in helpers
        if isinstance(helper, types.FunctionType) and helper.__module__ == module.__name__
    )
    return "GridSearchCV" in source or "_searchcv_callback_test_cases" in source


swapped = load_swapped()
borrowed = {
    name: function
    for name, function in vars(swapped).items()
    if name.startswith("test_") and mentions_grid_search(inspect.unwrap(function), swapped)
}
borrowed["test_custom_run_search"] = pytest.mark.skip(
    reason="It requires a search to have no fitted attribute that GridSearchCV lacks."
)(borrowed["test_custom_run_search"])
globals().update(borrowed)


def test_the_class_was_swapped():
    assert swapped.GridSearchCV is BoundedSearchCV
    assert len(borrowed) > 50


def failed_checks(search):
    outcomes = check_estimator(search, on_fail=None, on_skip=None)
    assert len(outcomes) > 30
    return {outcome["check_name"] for outcome in outcomes if outcome["status"] == "failed"}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("estimator", "name", "n_iter"), [(Ridge(), "alpha", 2), (LogisticRegression(), "C", 50)]
)
def test_check_estimator_fails_nothing_that_grid_search_passes(estimator, name, n_iter):
    arguments = {"param_grid": {name: [0.1, 0.5, 1.0]}, "cv": 2, "error_score": "raise"}
    ours = failed_checks(BoundedSearchCV(clone(estimator), n_iter=n_iter, **arguments))
    assert ours <= failed_checks(GridSearchCV(clone(estimator), **arguments))
