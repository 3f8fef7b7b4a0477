import itertools

import numpy as np
import pytest
from scipy.spatial.distance import chebyshev

from batches import batches, random_starts
from gotune import minimize, problems
from gotune.callbacks import StopAtTarget
from gotune.plugin import Axis
from gotune_methods.global_clustering import GlobalClustering
from gotune_methods.global_clustering._bfgs import _update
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
    sizes = map(len, batches("global-clustering", np.linalg.norm, [0.5] * 3, budget=5000))
    assert list(sizes).count(30) == 2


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


def test_bfgs_takes_its_differences_inwards_at_a_bound():
    def near_the_top(x):
        return (x[0] - 0.999) ** 2

    _, gradient = batches("global-clustering", near_the_top, [1], limit=21, budget=5000)
    assert gradient.tolist() == [[1 - 2**-26]]


def test_the_update_is_bfgs_and_not_dfp():
    s, y, hessian = np.array([1, 0.5]), np.array([2, -1.0]), np.array([[2, 0.3], [0.3, 1]])
    turn = np.eye(2) - np.outer(s, y) / (s @ y)  # Nocedal and Wright's eq. 6.17, on the inverse.
    inverse = turn @ np.linalg.inv(hessian) @ turn.T + np.outer(s, s) / (s @ y)
    np.testing.assert_allclose(_update(hessian, s, y) @ inverse, np.eye(2), atol=1e-12)


def algorithm_1(f, start):
    """Each sample, and each start of a local search that goes nowhere."""
    rng, dim, sample, members, minimizers = np.random.default_rng(0), len(start), [], [], []
    size, kept = max(20, 10 * dim), min(2 * dim, 20)
    for k in itertools.count(1):
        new = rng.random((size, dim))
        new[0] = new[0] if sample else start
        yield new
        sample += map(tuple, new)
        radius, n_known = (1 - 0.01 ** (1 / (k * size - 1))) ** (1 / dim) / 2, len(minimizers)
        for x in sorted(sample, key=f)[: k * kept]:
            if x in members:
                continue
            if not any(chebyshev(x, m) <= radius and f(m) < f(x) for m in members):
                yield [x]
                rng.standard_normal(dim)
                minimizers += [x] * all(chebyshev(x, m) > 0.1 * radius for m in minimizers)
            members.append(x)
        if len(minimizers) == n_known:
            return


@pytest.mark.parametrize(("dim", "waves"), [(1, 90), (2, 40), (2, 2), (3, 20), (11, 20)])
def test_every_cycle_follows_algorithm_1(dim, waves):
    def f(x):
        return np.cos(waves * np.array(x)).sum() + x[0]

    options = {"local": "unirandi", "max_local_evals": 1, "step": 1e-9, "tol": 1e-10}
    seen = batches("global-clustering", f, [0.5] * dim, limit=230, budget=5000, **options)
    expected = algorithm_1(f, [0.5] * dim)
    for batch in seen:
        np.testing.assert_allclose(batch, next(expected), atol=2e-9)
    assert sum(map(len, seen)) >= 230 or next(expected, None) is None


def test_a_minimizer_draws_points_into_its_cluster_but_an_equal_member_does_not():
    clusters = Clusters(1)
    clusters.add_minimizer(np.array([0.1]), 0.0, radius=0.1)
    clusters.add_sample(np.array([[0.15], [0.6], [0.65]]), np.ones(3))
    assert [x[0] for x, _ in clusters.seeds(3, radius=0.1)] == [0.6, 0.65]


@pytest.mark.parametrize(("gap", "count"), [(0.0199, 1), (0.0201, 2)])
def test_minimizers_within_a_tenth_of_the_critical_distance_are_one(gap, count):
    clusters = Clusters(2)
    clusters.add_minimizer(np.full(2, 0.5), 1.0, radius=0.2)
    clusters.add_minimizer(np.full(2, 0.5 + gap), 0.0, radius=0.2)
    assert clusters.n_minimizers == count


def test_every_step_of_unirandi_is_the_authors():
    def f(x):
        return np.square(x - [0.4, 0.6]) @ [1, 5]

    options = {"local": "unirandi", "selected": 1, "max_minima": 1}
    sample, *steps = batches("global-clustering", f, [0, 0], budget=10**5, **options)
    rng, x, h, n_failed, expected = np.random.default_rng(0), min(sample, key=f), 0.001, 0, []
    rng.random(sample.shape)
    while h >= 1e-6:
        direction = rng.standard_normal(2)
        direction /= 2 * np.linalg.norm(direction)  # The authors' cube is twice as wide.
        expected.append(x + h * direction)
        if f(expected[-1]) >= f(x):
            direction = -direction
            expected.append(x + h * direction)
        n_failed += 1
        while f(expected[-1]) < f(x):
            x, h, n_failed = expected[-1], 2 * h, 0
            expected.append(x + h * direction)
        if n_failed != 1:
            h, n_failed = h / 2, 0
    np.testing.assert_allclose(np.vstack(steps), expected, atol=1e-12, rtol=0)


def test_unirandi_takes_no_step_below_half_a_level():
    options = {"local": "unirandi", "selected": 1, "max_minima": 1, "axes": (Axis(levels=100),)}
    _, *steps = batches("global-clustering", lambda x: 0, [0.505], budget=5000, **options)
    assert np.abs(np.vstack(steps) - 0.505).min() == pytest.approx(0.1 / 16)


def test_unirandi_solves_hartman_6_from_90_percent_of_seeds():
    assert count_successes("hartman-6", "unirandi", 10) >= 9


def test_a_crawling_search_pauses_for_new_samples_and_then_goes_on_to_its_end():
    def valley(x):
        return (x[0] - 0.3) ** 2 + 100 * (x[1] - x[0]) ** 2

    def sizes(**options):
        options |= {"local": "unirandi", "selected": 1, "budget": 1000}
        seen = batches("global-clustering", valley, [0, 1], **options)
        assert min(map(valley, np.vstack(seen))) < 1e-7
        return [len(batch) for batch in seen]

    assert sizes().index(20, 1) == 1 + 200
    assert sizes(max_local_evals=10**6).index(20, 1) > 1 + 200


def test_a_paused_search_is_not_reported_as_a_minimizer():
    problem = problems.get("rosenbrock", 4)
    result = solve(problem, problem.bounds, options={"local": "unirandi"}, max_evals=600)
    assert result.local_minimizers == []


def test_the_lowest_paused_search_is_resumed_for_ever_longer():
    def stand_still(x, loss):
        while True:
            yield x[None]

    class Endless(GlobalClustering):
        def _local_search(self, problem):
            return stand_still

    def two_wells(x):
        return min(abs(x[0] - 0.1), abs(x[0] - 0.9) + 0.001)

    seen = batches(Endless, two_wells, [0.1], limit=900, budget=1000, local="unirandi", selected=4)
    turns = [(x, len([*same])) for x, same in itertools.groupby(seen, np.ndarray.tolist)]
    assert [n for x, n in turns if x == [[0.1]]][:3] == [100, 100, 200]
    assert any(len(x) == 1 and x[0][0] > 0.5 for x, _ in turns)
