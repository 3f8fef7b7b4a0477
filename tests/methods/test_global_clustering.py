import numpy as np
import pytest

from batches import batches, random_starts
from gotune import minimize, problems
from gotune.callbacks import StopAtTarget
from gotune_methods.global_clustering._clusters import Clusters, critical_distance

PAL = ["shekel-5", "shekel-7", "shekel-10", "hartman-3", "hartman-6", "goldstein-price", "branin"]
PAL += ["six-hump-camel", "rosenbrock"]


def solve(fun, bounds, *, options=None, rng=0, **arguments):
    return minimize(fun, bounds, method="global-clustering", options=options, rng=rng, **arguments)


def count_successes(name, local, n):
    problem = problems.get(name)
    target = problem.minimum + 1e-4 * abs(problem.minimum) + 1e-6
    arguments = {"options": {"local": local}, "max_evals": 5000, "callback": StopAtTarget(target)}
    return sum(
        solve(problem, problem.bounds, x0=x0, rng=seed, **arguments).fun <= target
        for seed, x0 in enumerate(random_starts(problem, n))
    )


@pytest.mark.parametrize("name", PAL)
def test_bfgs_solves_pals_problems_from_95_percent_of_seeds(name):
    assert count_successes(name, "bfgs", 20) >= 19


@pytest.mark.parametrize("name", ["shekel-5", "hartman-3", "branin"])
def test_unirandi_solves_them_too(name):
    assert count_successes(name, "unirandi", 3) == 3


@pytest.mark.parametrize(("dim", "radius"), [(2, 0.464), (4, 0.578), (6, 0.650)])
def test_the_critical_distance_is_the_authors_halved(dim, radius):
    assert 2 * critical_distance(10 * dim, dim) == pytest.approx(radius, abs=1e-3)


def test_a_point_joins_a_cluster_only_through_a_lower_member():
    clusters = Clusters(1)
    clusters.add_sample(
        np.array([[0.1], [0.19], [0.28], [0.6], [0.9]]), np.array([1, 2, 3, 4, 5.0])
    )
    assert [x[0] for x, _ in clusters.seeds(4, radius=0.1)] == [0.1, 0.6]
    clusters.add_sample(np.array([[0.61]]), np.array([3.5]))
    assert [x[0] for x, _ in clusters.seeds(6, radius=0.1)] == [0.61, 0.9]


def test_every_minimizer_is_reported_once_across_restarts():
    problem = problems.get("branin")
    result = solve(problem, problem.bounds)
    np.testing.assert_allclose(
        sorted(x.tolist() for x in result.local_minimizers), problem.minimizers, atol=1e-5
    )
    assert result.local_losses == sorted(result.local_losses)
    assert result.local_losses == [problem(x) for x in result.local_minimizers]


def test_a_run_ends_after_a_cycle_with_no_new_minimizer():
    problem = problems.get("sphere", 3)
    result = solve(problem, problem.bounds, restart=False)
    assert result.success and "no new local minimiser" in result.message
    assert len(result.local_minimizers) == 1


def test_the_sample_and_each_gradient_are_batches():
    sample, gradient = batches("global-clustering", np.sum, [0.5] * 3, limit=31, budget=5000)
    assert (len(sample), len(gradient)) == (30, 3)
    np.testing.assert_allclose(gradient - min(sample, key=np.sum), 2**-26 * np.eye(3), atol=1e-15)


def test_unirandi_doubles_its_step_along_a_line_that_gains():
    def loss(x):
        return abs(x[0] - 0.5)

    sample, *steps = batches(
        "global-clustering", loss, [0], limit=60, budget=5000, local="unirandi"
    )
    moves = np.abs(np.ravel(steps) - min(sample, key=loss))
    np.testing.assert_allclose(np.unique(moves[:4].round(12))[:3], [0.0005, 0.0015, 0.0035])


def test_bfgs_finds_a_minimum_on_a_face():
    rosenbrock = problems.get("rosenbrock")
    result = solve(rosenbrock, [(-2, 0.5), (-2, 2)], restart=False)
    assert result.x[0] == 0.5
    assert result.fun == pytest.approx(0.25, abs=1e-10)


@pytest.mark.parametrize("scale", [1e-200, 1e-9, 1e90])
def test_bfgs_converges_at_any_scale(scale):
    rosenbrock = problems.get("rosenbrock")
    result = solve(lambda x: scale * rosenbrock(x), rosenbrock.bounds, restart=False)
    np.testing.assert_allclose(result.x, 1, atol=1e-5)


def test_bfgs_works_beside_failures():
    def fun(x):
        return np.sum((x - 0.3) ** 2) if x[0] <= 0.3 else np.nan

    assert solve(fun, [(0, 1)] * 2, max_evals=500).fun < 1e-4


def test_a_short_budget_leaves_room_for_local_search():
    sample, *steps = batches("global-clustering", np.sum, [0.5] * 6, limit=50, budget=50)
    assert len(sample) == 16
    assert np.abs(steps[0] - min(sample, key=np.sum)).max() > 0.01


def test_the_limits_on_local_searches_and_minimizers():
    problem = problems.get("rastrigin")
    options = {"max_local_evals": 7, "max_minima": 1, "selected": 1}
    result = solve(problem, problem.bounds, options=options, restart=False)
    assert result.nfev == 20 + 7
    assert "most local minimisers" in result.message
