"""`grid`."""

import itertools
import math

import numpy as np
import pytest
from scipy.spatial import KDTree

from gotune import Categorical, Integer, Optimizer, Real, minimize, problems
from gotune.plugin import Axis, Problem, get_method


def points(dim, n, fun=np.sum, **options):
    bounds = [(0, 1)] * dim
    found = minimize(fun, bounds, method="grid", options=options, max_evals=n, rng=0, restart=False)
    return found.history.x


def dispersion(x, ticks):
    probes = list(itertools.product(np.linspace(0, 1, ticks + 1), repeat=x.shape[1]))
    return KDTree(x).query(probes)[0].max()


@pytest.mark.parametrize(("dim", "eta", "depth"), [(1, 5, 3), (2, 2, 4), (2, 3, 2), (3, 2, 3)])
def test_the_dispersion_is_that_of_theorem_3(dim, eta, depth):
    x = points(dim, 10_000, divisions=eta, depth=depth)
    assert dispersion(x, 4 * eta**depth) == pytest.approx(math.sqrt(dim) / (2 * eta**depth))


def test_coarse_levels_come_first():
    x = points(2, 4 + 16 + 64)
    for level, parts in zip(np.split(x, [4, 20]), [2, 4, 8], strict=True):
        assert set(map(tuple, level * parts - 0.5)) == set(np.ndindex(parts, parts))


def test_a_level_that_is_cut_short_still_covers_the_box():
    x = points(2, 64, divisions=32)
    assert len(set(map(tuple, (8 * x).astype(int)))) == 64


def test_a_discrete_axis_is_divided_no_more_finely_than_its_levels():
    space = {"k": Categorical(["a", "b", "c"]), "x": Real(0, 1)}
    optimizer = Optimizer(space, method="grid", random_state=0)
    last_level = [optimizer.ask().params for _ in range(4 + 12 + 24)][16:]
    expected = set(itertools.product("abc", np.arange(0.5, 8) / 8))
    assert {(params["k"], params["x"]) for params in last_level} == expected


@pytest.mark.parametrize("method", ["sobol", "step", "nelder-mead", "rectangle"])
def test_each_cell_is_handed_to_the_other_method(method):
    def bowl(x):
        return np.square(x - 0.4).sum()

    x = points(2, 1000, bowl, divisions=3, cell_method=method, cell_budget=12)
    inside = x[(np.abs(3 * x - np.round(3 * x)) > 1e-9).all(axis=1)]
    cells, counts = np.unique((3 * inside).astype(int), axis=0, return_counts=True)
    assert len(cells) == 9
    assert 1 < counts.max() <= 12


def test_a_local_method_in_each_cell_finds_the_global_minimum():
    problem = problems.get("michalewicz-2")
    options = {"divisions": 16, "cell_method": "nelder-mead"}
    found = minimize(problem, problem.bounds, method="grid", options=options, max_evals=800, rng=0)
    assert found.fun == pytest.approx(problem.minimum, abs=1e-6)


@pytest.mark.parametrize("method", ["voronoi-covariance", "greedy-coordinate"])
def test_handing_over_works_on_a_mixed_space_with_several_pending(method):
    space = {"n": Integer(1, 100), "k": Categorical(["a", "b", "c"]), "x": Real(0, 1)}
    options = {"cell_method": method, "cell_budget": 10}
    optimizer, seen = Optimizer(space, method="grid", options=options, random_state=0), []
    for _ in range(10):
        for trial in [optimizer.ask() for _ in range(4)]:
            seen.append(trial.params)
            optimizer.tell(trial, trial.params["n"] + trial.params["x"])
    assert len({(params["n"] > 50, params["x"] > 0.5) for params in seen}) == 4
    assert {params["k"] for params in seen} == {"a", "b", "c"}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"cell_method": "stpe"}, "Unknown method 'stpe'"),
        ({"cell_method": "step", "cell_options": {"tolerance": -1}}, "'tolerance'"),
        ({"cell_budget": 5}, "need 'cell_method'"),
        ({"cell_method": "voronoi"}, "at most 12 parameters, got 13"),
    ],
)
def test_a_bad_handover_is_refused_before_any_evaluation(options, words):
    with pytest.raises(ValueError, match=words):
        points(13, 10, pytest.fail, **options)


def test_the_levels_end_with_those_of_the_axis():
    sampler = get_method("grid").sampler(Problem(axes=(Axis(levels=3),), rng=None))
    assert sorted(6 * np.ravel(sampler.ask(99))) == pytest.approx([1, 1.5, 3, 4.5, 5])


def test_the_cells_that_are_handed_over_are_those_of_the_last_level():
    x = points(1, 99, depth=3, cell_method="sobol", cell_budget=2)
    assert sorted((8 * x[:, 0]).astype(int)) == sorted(2 * list(range(8)))
