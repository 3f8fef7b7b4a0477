import copy
import io
import math
import subprocess
import sys

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import stats
from scipy.optimize import NonlinearConstraint
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier

from formula_model import searched
from gotune import Categorical, Integer, Real, minimize
from gotune.plot import ImportanceDisplay, MapDisplay, ParameterDisplay, ProgressDisplay

matplotlib.use("Agg")
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")

DISPLAYS = [ProgressDisplay, ParameterDisplay, MapDisplay, ImportanceDisplay]


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def search():
    """It races, and fails where n is 9 or more, with an error_score that would be the best."""
    return searched(
        lambda p: None if p["n"] >= 9 else -abs(math.log10(p["rate"]) + 2) - 0.1 * p["n"],
        {"idle": ["u", "v"], "n": Integer(1, 10), "rate": Real(1e-4, 1, log=True), "fixed": [0]},
        n_iter=40,
        race=True,
        error_score=5,
    )


def run(fun, dim=2, **settings):
    settings = {"method": "sobol", "max_evals": 64, "rng": 0, **settings}
    return minimize(fun, [(0, 1)] * dim, **settings)


def marks(ax, kind):
    found = [c.get_offsets().data for c in ax.collections if c.get_label() == kind]
    return np.concatenate(found) if found else np.empty((0, 2))


def ticks(axis):
    return [text.get_text() for text in axis.get_ticklabels()]


def column(search, name):
    return np.array([params[name] for params in search.cv_results_["params"]])


def fates(search):
    failed = search.failed_
    dropped = (search.cv_results_["n_splits_run"] < search.n_splits_) & ~failed
    assert failed.any() and dropped.any()
    return {"failed": failed, "dropped": dropped, "scored": ~(failed | dropped)}


def drawn_text(display):
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        display.figure_.savefig(svg := io.StringIO(), format="svg")
    return svg.getvalue()


def test_progress_counts_fits_and_only_complete_scores(search):
    display = ProgressDisplay.from_search(search)
    fits, best = display.lines_[0].get_data()
    assert fits.tolist() == search.cv_results_["n_splits_run"].cumsum().tolist()
    assert best[-1] == search.best_score_
    complete = search.cv_results_["mean_test_score"][fates(search)["scored"]]
    assert set(best[~np.isnan(best)]) == set(np.maximum.accumulate(complete))
    for kind in ("failed", "dropped"):
        assert marks(display.ax_, kind)[:, 0].tolist() == fits[fates(search)[kind]].tolist()


def test_progress_compares_runs(search):
    results = [run(sum), run(sum, rng=1)]
    display = ProgressDisplay.from_search(results)
    assert [line.get_ydata()[-1] for line in display.lines_] == [r.fun for r in results]
    legend = ProgressDisplay.from_search([search, search]).ax_.get_legend()
    assert [t.get_text() for t in legend.get_texts()] == ["sobol 1", "sobol 2", "dropped", "failed"]
    with pytest.raises(ValueError, match="got both"):
        ProgressDisplay([search, results[0]])
    with pytest.raises(ValueError, match="at least one search"):
        ProgressDisplay({})


def test_parameters_show_each_candidate_as_what_it_was(search):
    display = ParameterDisplay.from_search(search)
    assert display.parameters == ["idle", "n", "rate"]
    assert [ax.get_xscale() for ax in display.axes_] == ["linear", "linear", "log"]
    ax, rates = display.axes_[2], column(search, "rate")
    for kind, rows in fates(search).items():
        assert marks(ax, kind)[:, 0].tolist() == rates[rows].tolist()
    assert marks(ax, "best").tolist() == [[search.best_params_["rate"], search.best_score_]]
    assert ax.get_ylim()[1] < 1  # The error_score is not drawn as a score.


def test_a_list_stands_in_order_with_its_strays_last():
    search = searched(lambda p: p["a"] or 0, {"a": [100, None, 1, 10]}, start={"a": 5})
    (ax,) = ParameterDisplay.from_search(search).axes_
    assert ticks(ax.xaxis) == ["1", "5", "10", "100", "None"]
    assert sorted(marks(ax, "scored").tolist()) == [[0, 1], [1, 5], [2, 10], [3, 100], [4, 0]]


@pytest.mark.parametrize(
    ("given", "start", "label"),
    [(Integer(1, 9), None, "None"), (Real(1e-3, 1, log=True), 0.0, "0.0"), (Real(0, 1), 7.0, None)],
)
def test_a_start_outside_the_space_is_in_view(given, start, label):
    search = searched(lambda p: float(p["a"] == start), {"a": given}, start={"a": start}, n_iter=4)
    (ax,) = ParameterDisplay.from_search(search).axes_
    ((x, _),) = marks(ax, "best")
    assert ax.get_xlim()[0] < given.low < given.high < x < ax.get_xlim()[1]
    assert (ax.get_xticks()[-1], ticks(ax.xaxis)[-1]) == (x, label) if label else x == start


def test_distributions_and_vast_ranges_have_a_scale():
    space = {
        "a": stats.lognorm(3),
        "b": stats.poisson(5),
        "c": range(10**12),
        "d": Categorical(range(10**12)),
    }
    display = ParameterDisplay.from_search(searched(lambda p: p["b"], space))
    assert [ax.get_xscale() for ax in display.axes_] == ["log", "linear", "linear", "linear"]
    assert [len(marks(ax, "scored")) for ax in display.axes_] == [16] * 4


def test_sub_spaces_and_copies_of_objects():
    space = [
        {"model": [SVC()], "C": Real(0, 1), "gamma": Real(0, 1)},
        {"model": [DecisionTreeClassifier()], "depth": Integer(1, 99)},
    ]
    search = searched(lambda p: float(isinstance(p["model"], SVC)), space, n_iter=40)
    search.param_grid = copy.deepcopy(space)
    axes = ParameterDisplay.from_search(search, ["model", "depth"]).axes_
    assert ticks(axes[0].xaxis) == ["SVC", "DecisionTreeClassifier"]
    assert len(marks(axes[1], "scored")) == sum("depth" in p for p in search.cv_results_["params"])
    assert ImportanceDisplay(search).importances["model"] > 0.8
    assert set(MapDisplay.from_search(search).parameters) == {"C", "gamma"}
    with pytest.raises(ValueError, match="two parameters that were tried together"):
        MapDisplay(search, ["C", "depth"])


def test_the_map_shows_each_candidate_as_what_it_was(search):
    display = MapDisplay.from_search(search, ["rate", "n"])
    assert (display.ax_.get_xscale(), display.ax_.get_yscale()) == ("log", "linear")
    points = np.column_stack([column(search, "rate"), column(search, "n")])
    for kind, rows in fates(search).items():
        assert sorted(marks(display.ax_, kind).tolist()) == sorted(points[rows].tolist())
    assert display.colorbar_.norm.vmax < 1


def test_the_maps_ground_is_brighter_where_better_and_blank_at_failures():
    display = MapDisplay.from_search(run(lambda x: x[0] if x[1] < 0.7 else math.nan))
    ground = display.ax_.collections[0].get_array()  # By y, then x.
    assert ground[20, 20, :3].sum() > ground[20, -20, :3].sum()
    assert ground[20, :, 3].all() and not ground[-1, :, 3].any()


def test_infeasible_points_are_marked_and_never_best():
    result = run(sum, constraints=NonlinearConstraint(lambda x: x[0], 0.5, np.inf))
    count = np.count_nonzero(result.history.violation)
    progress = ProgressDisplay.from_search(result)
    assert progress.lines_[0].get_ydata()[-1] == result.fun
    panel, plane = ParameterDisplay.from_search(result).axes_[0], MapDisplay.from_search(result).ax_
    assert [len(marks(ax, "infeasible")) for ax in (progress.ax_, panel, plane)] == [count] * 3


def test_importance_is_near_the_known_shares():
    # The terms' variances are as 9 to 1 to 0.
    display = ImportanceDisplay.from_search(run(lambda x: x[1] + 3 * x[2], 3, max_evals=128))
    expected = {"x[2]": 0.9, "x[1]": 0.1, "x[0]": 0}
    assert display.importances == pytest.approx(expected, abs=0.05)
    assert ticks(display.ax_.yaxis) == list(expected)
    assert [bar.get_width() for bar in display.bars_] == list(display.importances.values())


def test_importance_survives_a_search_that_converged():
    result = run(lambda x: (x[1] - 0.3) ** 2 + 0.01 * x[0], 3, method="nelder-mead", max_evals=1500)
    assert ImportanceDisplay(result).importances["x[1]"] > 0.8


def test_importance_owns_up_to_noise_and_failures(search):
    rng = np.random.default_rng(0)
    noise = ImportanceDisplay.from_search(run(lambda x: rng.random()))
    assert "mostly noise" in noise.ax_.get_title("left")
    title = ImportanceDisplay.from_search(search).ax_.get_title("left")
    assert f"{search.failed_.sum()} failed" in title and "dropped" in title
    assert set(ImportanceDisplay(run(lambda x: 1.0)).importances.values()) == {0}


def test_of_many_parameters_those_that_mattered_are_shown():
    result = run(lambda x: 2 * x[13] + x[14], 15)
    assert MapDisplay(result).parameters == ["x[13]", "x[14]"]
    shown = ParameterDisplay(result).parameters
    assert (len(shown), shown[:2]) == (12, ["x[13]", "x[14]"])


@pytest.mark.parametrize("parse_math", [True, False])
def test_a_dollar_stays_text(parse_math):
    name, choices = r"$\bad{$", ["$1 or $2", r"a\$b$"]
    search = searched(
        lambda p: p["n"],
        {name: choices, "n": [1, 2, 3]},
        scoring={"$m^$": lambda model, X: model.score(X)},
        refit=False,
    )
    with matplotlib.rc_context({"text.parse_math": parse_math}):
        for display, texts in [
            (ProgressDisplay({"_$run^$": search}), ["_$run^$", "best $m^$"]),
            (ParameterDisplay(search, [name]), [name, "$m^$", *choices]),
            (MapDisplay(search), [name, "$m^$", *choices]),
            (ImportanceDisplay(search), [name]),
        ]:
            svg = drawn_text(display.plot())
            assert [text for text in texts if f">{text}</text>" not in svg] == []


@pytest.mark.parametrize(
    "fun",
    [
        lambda x: 0.0,
        lambda x: math.nan,
        lambda x: -math.inf if x[0] > 0.9 else x[0],
        lambda x: 1e100 if x[0] > 0.9 else x[0] - 0.5,
        lambda x: 0.0 if x[0] > 0.9 else 1e-300 ** x[0],
    ],
    ids=["flat", "all failed", "unbounded", "huge", "tiny"],
)
def test_awkward_values_are_drawn_without_a_warning(fun):
    result = run(fun, max_evals=16)
    for kind in DISPLAYS:
        kind.from_search(result).figure_.draw_without_rendering()


def test_a_search_of_one_candidate_is_drawn():
    search = searched(lambda p: 1.0, {"a": Real(0, 1), "b": ["u", "v"]}, n_iter=1)
    assert ProgressDisplay.from_search(search).lines_[0].get_xydata().tolist() == [[3, 1]]
    for ax in (*ParameterDisplay.from_search(search).axes_, MapDisplay.from_search(search).ax_):
        ax.figure.draw_without_rendering()
        assert len(marks(ax, "best")) == 1


def test_one_disaster_does_not_flatten_the_other_scores():
    search = searched(lambda p: -1e9 if p["a"] > 0.9 else p["a"], {"a": Real(0, 1)})
    (ax,) = ParameterDisplay.from_search(search).axes_
    (_, low), (_, high) = (ax.transScale + ax.transLimits).transform([(0, 0), (0, 0.9)])
    assert high - low > 0.05


@pytest.mark.parametrize("kind", DISPLAYS)
def test_given_axes_are_used(kind, search):
    figure, ax = plt.subplots(1, 3 if kind is ParameterDisplay else 1)
    assert kind.from_search(search, ax=ax).figure_ is figure
    assert plt.get_fignums() == [figure.number]
    with pytest.raises((TypeError, ValueError), match="ax must be"):
        kind.from_search(search, ax=figure)


def test_bad_requests_are_refused_before_a_figure_opens(search):
    single = run(sum, 1, max_evals=3)
    for call, message in [
        (lambda: ParameterDisplay.from_search(search, ["rat"]), "Did you mean 'rate'"),
        (lambda: ParameterDisplay.from_search(search, ["fixed"]), "They are: idle, n, rate"),
        (lambda: ParameterDisplay.from_search(search, []), "at least one name"),
        (lambda: MapDisplay.from_search(search, ["n", "n"]), "two different names"),
        (lambda: MapDisplay.from_search(single), "varies at least 2"),
        (lambda: ImportanceDisplay.from_search(single), "at least 5 candidates, got 3"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
    assert not plt.get_fignums()


def test_without_matplotlib_the_extra_is_named():
    script = "import sys; sys.modules['matplotlib'] = None; import gotune.plot"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "pip install 'matplotlib>=3.8'" in done.stderr
