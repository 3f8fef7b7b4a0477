"""Reading a search that was interrupted, and showing one in a notebook."""

import html
import pickle

import cloudpickle
import matplotlib.pyplot as plt
import pytest
from sklearn import config_context
from sklearn.datasets import load_iris
from sklearn.exceptions import NotFittedError
from sklearn.svm import SVC
from sklearn.utils.validation import check_is_fitted

from formula_model import ROWS, FormulaModel, searched
from gotune import BoundedSearchCV, Real, plot, summary


def interrupted(search, n_rows, *data):
    def interrupt(progress):
        if len(progress.best_values) == n_rows:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        search.set_params(callback=interrupt).fit(*data)
    return search


@pytest.mark.filterwarnings("ignore")
def test_an_interrupted_search_shows_its_finished_rows():
    model = FormulaModel(lambda p: p["a"] if p["b"] < 0.5 else None, a=0, b=0)
    space, objectives = {"a": Real(0, 1), "b": Real(0, 1)}, ["score", "fit_time"]
    settings = {"method": "sobol", "cv": 3, "error_score": 5, "random_state": 0}
    search = interrupted(
        BoundedSearchCV(model, space, search_metric=objectives, **settings), 8, ROWS
    )
    scores = [p["a"] for p in search.partial_results_["params"] if p["b"] < 0.5]
    best = max(scores)
    assert summary(search).splitlines()[:2] == [
        f"Tried 8 candidates in 24 fits: {8 - len(scores)} failed. The search did not finish.",
        f"Best score: {best:.6g}, at",
    ]
    assert "Best trade-offs" in summary(search) == summary(pickle.loads(cloudpickle.dumps(search)))
    plt.switch_backend("Agg")
    displays = {name: getattr(plot, name).from_search(search) for name in plot.__all__}
    plt.close("all")
    assert displays["ProgressDisplay"].lines_[0].get_xydata()[-1] == pytest.approx([24, best])
    with pytest.raises(NotFittedError):
        check_is_fitted(search)


def test_an_interrupted_search_of_a_ready_made_space():
    search = interrupted(BoundedSearchCV(SVC(), cv=2), 3, *load_iris(return_X_y=True))
    assert summary(search).startswith("Tried 3 candidates") and "  C = " in summary(search)


def test_a_notebook_shows_the_summary_as_text():
    choice = "<img src=x onerror=alert(1)>"
    search = searched(lambda p: len(p["<b>"]), {"<b>": [choice, ""]})
    assert choice in summary(search)
    for page in (search._repr_html_(), search._repr_mimebundle_()["text/html"]):
        assert page.count(html.escape(summary(search))) == 1 and "sk-top-container" in page
        assert choice not in page


def test_a_notebook_shows_no_summary_before_a_fit_or_without_diagrams():
    assert "Tried" not in BoundedSearchCV(SVC(), {"C": [1]})._repr_html_()
    search = searched(lambda p: 1.0, {"a": [1]})
    with config_context(display="text"):
        assert search._repr_mimebundle_() == {"text/plain": repr(search)}
        assert not hasattr(search, "_repr_html_")


def test_a_timed_race_that_is_interrupted_early_shows_its_best_estimate():
    search = BoundedSearchCV(SVC(), {"C": Real(1, 9)}, race=True, max_time=1000)
    table = interrupted(search, 1, *load_iris(return_X_y=True)).partial_results_
    assert table["is_estimate"].all()
    estimate = f"Best estimated score: {table['mean_test_score'].max():.6g}, at\n  C = 1.0"
    assert summary(search).endswith(f"None was scored in full.\n{estimate}")
