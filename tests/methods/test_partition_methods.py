"""What the partition and line-search methods have in common."""

import numpy as np
import pytest

from gotune import methods, minimize
from gotune.plugin import Axis, Problem, get_method

LINES = ["step", "p-algorithm"]
CELLS = ["rectangle", "hyperpyramid", "quadtree", "grid"]
OTHERS = ["voronoi", "voronoi-covariance", "lipschitz-covering"]

every_method = pytest.mark.parametrize("method", LINES + CELLS + OTHERS)


def random_function(dim, rng):
    waves, phases = rng.normal(0, 5, (4, dim)), rng.uniform(0, 7, 4)
    return lambda x: np.sin(waves @ x + phases).sum()


def start(method, dim, run=0):
    rng = np.random.default_rng(run)
    first = rng.random(dim) if run else np.full(dim, 0.5)
    problem = Problem(axes=(Axis(),) * dim, rng=rng, budget=200, run=run, start=first)
    return get_method(method).sampler(problem)


@every_method
@pytest.mark.parametrize("dim", [1, 2, 4])
def test_scaling_and_shifting_the_losses_leaves_the_search_the_same(method, dim):
    def search(a, b):
        def fun(x):
            return np.nan if 0.6 < x[0] < 0.8 else a * f(x) + b

        return minimize(fun, [(0, 1)] * dim, method=method, max_evals=n, rng=dim).history.x

    f = random_function(dim, np.random.default_rng(dim))
    n = 20 if method == "voronoi-covariance" else 40
    expected = search(1, 0)
    for a, b in (1.7e-3, -0.9), (3.1e9, 4e9):
        assert search(a, b) == pytest.approx(expected, abs=1e-9)


@every_method
def test_a_budget_of_50_is_spent_in_ten_dimensions(method):
    f = random_function(10, np.random.default_rng(0))
    x = minimize(f, [(0, 1)] * 10, method=method, max_evals=50, rng=0).history.x
    assert len(np.unique(x, axis=0)) == 50


@every_method
@pytest.mark.parametrize("dim", [1, 3])
def test_several_points_come_at_once_even_with_none_told(method, dim):
    sampler = start(method, dim)
    assert len(sampler.ask(12)) == 12
    assert len(sampler.ask(1)) == 1


@every_method
def test_a_later_run_does_not_retrace_the_first(method):
    first, later = ({tuple(x) for x in start(method, 2, run).ask(30)} for run in (0, 1))
    assert len(later - first) >= 15


@pytest.mark.parametrize("method", [*CELLS, "voronoi", "voronoi-covariance"])
def test_the_largest_dimension_runs_and_the_next_is_refused(method):
    dim = methods()[method].max_dim
    assert minimize(np.sum, [(0, 1)] * dim, method=method, max_evals=30, rng=0).nfev == 30
    with pytest.raises(ValueError, match=r"These methods fit: .*step"):
        minimize(pytest.fail, [(0, 1)] * (dim + 1), method=method)
