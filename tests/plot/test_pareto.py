import matplotlib
import matplotlib.pyplot as plt
import pytest

from formula_model import searched
from gotune import minimize
from gotune.plot import ParetoDisplay

matplotlib.use("Agg")
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def search():
    """Rows 0 and 2 are the front, 1 and 3 are beaten, and 4 and 5 fail."""
    scoring = {
        "up": lambda model, X: model.params["a"] - model.params["b"],
        "$down$": lambda model, X: -model.params["a"] - model.params["b"],
    }
    settings = {"scoring": scoring, "search_metric": list(scoring), "refit": "up", "error_score": 9}
    return searched(lambda p: None if p["a"] == 3 else 0, {"a": [1, 2, 3], "b": [0, 1]}, **settings)


def test_each_candidate_is_drawn_as_what_it_was(search):
    display = ParetoDisplay.from_search(search)
    ax = display.ax_
    assert {c.get_label(): c.get_offsets().tolist() for c in ax.collections} == {
        "front": [[-1, 1], [-2, 2]],
        "beaten": [[-2, 0], [-3, 1]],
        "kept": [[-2, 2]],
    }
    assert display.line_.get_xydata().tolist() == [[-2, 2], [-1, 1]]
    assert {text.get_text(): text.xy for text in ax.texts} == {"0": (-1, 1), "2": (-2, 2)}
    assert (ax.get_xlabel(), ax.get_ylabel()) == (r"\$down\$", "up")


def test_other_objectives_have_their_own_front(search):
    ax = plt.subplots()[1]
    display = ParetoDisplay.from_search(search, ["up", "score_time", "$down$"], ax=ax)
    ax.figure.draw_without_rendering()
    assert display.line_ is None and {0, 2} <= set(display.indices) <= {0, 1, 2, 3}
    assert (ax.get_xscale(), ax.get_xlabel()) == ("log", "score_time (seconds)")


def test_bad_requests_are_refused_before_a_figure_opens(search):
    for arguments, message in [
        ((search, ["up"]), "two or more different"),
        ((search, "up"), "must be a list"),
        ((search, ["up", "fittime"]), "Did you mean 'fit_time'"),
        ((searched(lambda p: 1, {"a": [1]}),), r"objectives=\['score', 'fit_time'\]"),
        ((minimize(sum, [(0, 1)], max_evals=2),), "minimize has one objective"),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            ParetoDisplay.from_search(*arguments)
    assert not plt.get_fignums()
