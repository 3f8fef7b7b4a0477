"""All that RandomizedSearchCV takes, above all an object that has `rvs` and nothing else."""

import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats
from sklearn.base import BaseEstimator
from sklearn.preprocessing import MinMaxScaler, StandardScaler

from gotune import BoundedSearchCV, Optimizer, Real, plot, summary
from gotune._space.reading import read_scale


class Drawn:
    def __init__(self, draw):
        self.draw = draw

    def rvs(self, *, random_state):
        return self.draw(random_state)


class Rounded:
    """Passes on `ppf` and the rest, which do not describe its draws."""

    def __getattr__(self, name):
        return getattr(stats.loguniform(1, 1000), name)

    def rvs(self, random_state):
        return int(1000 ** random_state.rand())


class OnlyDraws(stats.rv_continuous):
    def _rvs(self, size=None, random_state=None):
        return 5 + random_state.random(size)


class OnlyQuantiles(stats.rv_continuous):
    def _ppf(self, q):
        return 5 + q


def sample(distribution, n=64):
    optimizer = Optimizer({"p": distribution}, method="sobol", random_state=0, budget=n)
    values = []
    while not optimizer.finished:
        optimizer.tell(trial := optimizer.ask(), 0.0)
        values.append(trial.params["p"])
    return values


def test_floats_follow_the_distribution():
    logs = np.log10(sample(Drawn(lambda rng: 10 ** rng.uniform(-9, 3))))
    assert (logs + 9) / 12 == pytest.approx(sample(Real(0, 1)), abs=0.03)


def test_floats_are_refined_between_the_draws():
    optimizer = Optimizer({"p": Drawn(lambda rng: rng.normal())}, method="nelder-mead", budget=80)
    while not optimizer.finished:
        optimizer.tell(trial := optimizer.ask(), abs(trial.params["p"] - 0.7))
    assert optimizer.best.loss < 1e-7


@pytest.mark.parametrize(
    ("draw", "is_possible"),
    [
        (lambda rng: rng.rand() + 10 * rng.randint(2), lambda p: not 1 < p < 10),
        (lambda rng: (1 + rng.rand()) * rng.randint(2), lambda p: p == 0 or p >= 1),
    ],
)
def test_no_float_falls_in_a_hole(draw, is_possible):
    values = read_scale("p", Drawn(draw)).to_codes(np.linspace(0, 1, 100_001))
    assert all(map(is_possible, values))


@pytest.mark.parametrize(
    ("draw", "expected"),
    [
        (lambda rng: 2 ** rng.choice([1, 3, 5]), [2, 8, 32]),
        (lambda rng: rng.choice([0.1, 1.0]), [0.1, 1.0]),
        (lambda rng: rng.choice(["a", "b"], p=[0.99, 0.01]), ["a", "b"]),
        (lambda rng: rng.rand() < 0.5, [False, True]),
        (lambda rng: [None, 1, 1.0, "sqrt"][rng.randint(4)], [None, 1, 1.0, "sqrt"]),
        (lambda rng: (10,) * rng.randint(1, 3), [(10,), (10, 10)]),
        (lambda rng: {0: 1, 1: rng.randint(2)}, [{0: 1, 1: 0}, {0: 1, 1: 1}]),
        (lambda rng: np.full(2, rng.randint(2)), [np.full(2, 0), np.full(2, 1)]),
        (lambda rng: np.float32(rng.randint(2)), [np.float32(0), np.float32(1)]),
        (
            lambda rng: StandardScaler() if rng.randint(2) else MinMaxScaler(),
            [StandardScaler(), MinMaxScaler()],
        ),
        (lambda rng: 7, [7]),
    ],
)
def test_few_values_each_come_once_as_drawn(draw, expected):
    assert sorted(map(repr, sample(Drawn(draw)))) == sorted(map(repr, expected))


def test_a_stray_among_floats_keeps_its_share():
    assert None in sample(Drawn(lambda rng: None if rng.rand() < 0.3 else rng.rand()), 8)


@pytest.mark.parametrize(
    ("given", "is_possible"),
    [
        (stats.uniform, lambda p: 0 <= p <= 1),
        (stats.expon, lambda p: p >= 0),
        (stats.norm, lambda p: abs(p) < 5),
        (stats.rv_discrete(values=([1, 5], [0.5, 0.5])), lambda p: p in (1, 5)),
        (stats.rv_histogram(([1, 2], [3, 4, 5]), density=False), lambda p: 3 <= p <= 5),
        (stats.uniform([0, 5], 1), lambda p: 0 <= p[0] <= 1 and 5 <= p[1] <= 6),
        (stats.dirichlet([1, 1, 1]), lambda p: p.sum() == pytest.approx(1)),
        (stats.zipf(2), lambda p: type(p) is int and p >= 1),
        (OnlyDraws(), lambda p: 5 <= p <= 6),
        (OnlyQuantiles(), lambda p: 5 <= p <= 6),
        (Rounded(), lambda p: type(p) is int),
        (pd.Series([3, 4]), lambda p: p in (3, 4)),
    ],
)
def test_scipys_other_distributions_and_their_kin(given, is_possible):
    values = sample(given, 8)
    assert len(values) > 1 and all(map(is_possible, values))


def test_an_arrays_rows_are_choices_beside_a_distribution():
    optimizer = Optimizer({"row": np.eye(2), "p": stats.norm()})
    assert optimizer.ask().params["row"].tolist() in np.eye(2).tolist()


def test_an_error_in_rvs_names_the_parameter():
    with pytest.raises(TypeError, match=r"'p': rvs\(random_state=...\).*ZeroDivisionError"):
        sample(Drawn(lambda rng: 1 / 0))


def pair(rng):
    return rng.rand(), StandardScaler(with_mean=rng.rand() < 0.5)


def test_an_optimizer_with_drawn_objects_is_pickled():
    optimizer = Optimizer({"p": Drawn(pair)}, random_state=0)
    for _ in range(5):
        optimizer.tell(trial := optimizer.ask(), trial.params["p"][0])
    copy = pickle.loads(pickle.dumps(optimizer))
    assert repr(copy.ask()) == repr(optimizer.ask())


class Anything(BaseEstimator):
    n_fits = 0

    def __init__(self, real=0, count=0, depth=0, layers=0, step=0):
        self.real, self.count, self.depth, self.layers, self.step = real, count, depth, layers, step

    def fit(self, X, y):
        Anything.n_fits += 1
        return self

    def score(self, X, y):
        return -abs(self.real - 1) - self.count / 100 + len(self.layers)


def test_a_search_resumes_and_reports(tmp_path):
    space = {
        "real": Drawn(lambda rng: rng.lognormal()),
        "count": Drawn(lambda rng: 2 * rng.randint(50)),
        "depth": Drawn(lambda rng: None if rng.rand() < 0.3 else rng.randint(1, 9)),
        "layers": Drawn(lambda rng: tuple(rng.randint(1, 99, rng.randint(1, 4)))),
        "step": Drawn(lambda rng: StandardScaler(with_mean=rng.rand() < 0.5)),
    }
    settings = {"n_iter": 12, "cv": 2, "refit": False, "checkpoint": tmp_path / "search.db"}
    X = np.zeros((4, 1))
    first = BoundedSearchCV(Anything(), space, **settings).fit(X, X)
    n_fits = Anything.n_fits
    again = BoundedSearchCV(Anything(), space, **settings).fit(X, X)
    assert Anything.n_fits == n_fits + 1  # The spot check.
    assert repr(again.cv_results_["params"]) == repr(first.cv_results_["params"])
    text = summary(again)
    assert all(name in text for name in space)
    assert plot.ParameterDisplay.from_search(again, ax=Figure().subplots(1, 5)).axes_.size == 5
