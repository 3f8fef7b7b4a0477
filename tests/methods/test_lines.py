"""`step` and `p-algorithm`."""

import math
import statistics

import numpy as np
import pytest

from gotune import Integer, Optimizer, Real, minimize, problems
from gotune.plugin import Axis, Problem, get_method


def run(problem, method, n, **options):
    return minimize(problem, problem.bounds, method=method, options=options, max_evals=n, rng=0)


def rastrigin(dim, seed):
    return problems.get("rastrigin", dim).shifted(np.random.default_rng(seed).uniform(-2, 2, dim))


def difficulties(x, loss, tolerance):
    """Eq. 11 as printed, which maximises."""
    f = -np.asarray(loss)
    dx, dy, top = np.diff(x), np.diff(f), f.max() - f[:-1] + tolerance
    return (4 * top - 2 * dy + 4 * np.sqrt(top * (top - dy))) / dx**2


@pytest.mark.parametrize(
    ("name", "n"), [("sphere", 12), ("brent-5", 27), ("michalewicz-1", 27), ("michalewicz-2", 77)]
)
def test_step_takes_the_known_number_of_evaluations(name, n):
    problem = problems.get(name)
    errors = run(problem, "step", n, scale=1).history.fun - problem.minimum
    assert errors[-1] <= 1e-6 < errors[:-1].min()


def test_step_always_halves_the_easiest_segment():
    problem = problems.get("michalewicz-2")
    history = run(problem, "step", 1000, scale=1).history
    x = history.x[:, 0]
    assert x[:2].tolist() == [0, math.pi]
    for n in range(2, len(x)):
        order = np.argsort(x[:n])
        each = difficulties(x[order], history.fun[order], 1e-8)
        chosen = np.searchsorted(x[order], x[n]) - 1
        assert each[chosen] == pytest.approx(each.min(), rel=1e-6)
        assert x[n] == pytest.approx(x[order][chosen : chosen + 2].mean())


def test_step_reports_the_least_difficulty_in_the_users_units():
    result = run(problems.get("brent-5"), "step", 60, scale=1)
    order = np.argsort(result.history.x[:, 0])
    expected = difficulties(result.history.x[order, 0], result.history.fun[order], 1e-8).min()
    assert result.difficulty == pytest.approx(expected, rel=1e-6)


def test_the_best_point_is_certain_once_the_difficulty_passes_the_curvature():
    problem, curvature = problems.get("michalewicz-1"), 220  # |20 cos 10x - 100 x sin 10x|
    results = [run(problem, "step", n, scale=1) for n in range(2, 50)]
    certain = [result for result in results if result.difficulty >= curvature]
    assert 0 < len(certain) < len(results)
    assert all(result.fun - problem.minimum <= 1e-8 for result in certain)


def test_moved_losses_give_no_difficulty():
    assert "difficulty" not in run(rastrigin(2, 0), "step", 30)


@pytest.mark.parametrize("options", [{"scale": 1}, {}])
def test_step_solves_separable_rastrigin(options):
    assert all(run(rastrigin(5, seed), "step", 250, **options).fun <= 1e-6 for seed in range(10))


def test_p_algorithm_has_the_known_errors_on_the_quartic():
    errors = run(problems.get("quartic"), "p-algorithm", 1000, scale=1).history.fun
    errors = errors + 0.00481278069540427
    assert errors[:100].min() == pytest.approx(6e-7, rel=0.05)
    assert errors.min() == pytest.approx(2e-11, rel=0.1)


@pytest.mark.parametrize(
    ("schedule", "epsilon"), [("power", lambda n: n**0.2 / n), ("log", lambda n: math.log(n) / n)]
)
def test_p_algorithm_always_divides_at_the_greatest_gamma(schedule, epsilon):
    problem = problems.get("michalewicz-1")
    history = run(problem, "p-algorithm", 600, scale=1, schedule=schedule, delta=0.2).history
    x = history.x[:, 0]
    for n in range(2, len(x)):
        order = np.argsort(x[:n])
        s = np.sqrt(history.fun[order] - history.fun[:n].min() + epsilon(n))
        widths = np.diff(x[order])
        i = np.argmax(widths / (s[:-1] + s[1:]))
        assert (x[n] - x[order][i]) / widths[i] == pytest.approx(s[i] / (s[i] + s[i + 1]), abs=1e-6)


@pytest.mark.parametrize("method", ["step", "p-algorithm"])
def test_each_point_differs_from_the_best_so_far_in_one_coordinate(method):
    history = run(problems.get("hartman-6"), method, 150).history
    for n in range(1, 150):
        assert np.count_nonzero(history.x[n] - history.x[history.fun[:n].argmin()]) == 1


def test_step_solves_rastrigin_with_results_late_and_out_of_order():
    problem, rng = rastrigin(4, 1), np.random.default_rng(0)
    space = {name: Real(-5.12, 5.12) for name in "abcd"}
    optimizer = Optimizer(space, method="step", random_state=0)
    pending, losses = [optimizer.ask() for _ in range(6)], []
    for _ in range(350):
        trial = pending.pop(rng.integers(6))
        losses.append(problem(np.array([*trial.params.values()])))
        optimizer.tell(trial, losses[-1])
        pending.append(optimizer.ask())
    assert min(losses) <= 1e-6


@pytest.mark.parametrize("at_the_centre", [math.nan, 1e90])
def test_a_terrible_first_point_spoils_nothing(at_the_centre):
    problem = rastrigin(3, 2)

    def spoiled(x):
        return problem(x) if x.any() else at_the_centre

    assert minimize(spoiled, problem.bounds, method="step", max_evals=500, rng=0).fun <= 1e-6


def test_a_plateau_does_not_hold_step():
    def terraces(x):
        return -2.0 if 0.8 < x[0] < 0.85 else -float(x[0] < 0.4)

    def best(**options):
        return minimize(terraces, [(0, 1)], method="step", options=options, max_evals=40).fun

    assert (best(), best(scale=1)) == (-2, -1)


def test_stagnation_ends_a_run_only_after_fresh_lines_gain_nothing():
    def coupled(x):
        return (x[0] + x[1] - 0.3) ** 2 + 0.5 * (x[0] - x[1] + 0.7) ** 2

    result = minimize(coupled, [(-2, 2)] * 2, method="step", max_evals=5000, restart=False)
    assert result.nfev < 5000
    assert result.fun < 1e-8  # The tolerance.


def test_a_line_stops_at_the_levels_of_a_logarithmic_integer():
    optimizer = Optimizer({"n": Integer(1, 10**6, log=True)}, method="step", random_state=0)
    seen = []
    for _ in range(25):
        trial = optimizer.ask()
        seen.append(trial.params["n"])
        optimizer.tell(trial, math.log(seen[-1] / 3) ** 2)
    assert {2, 3, 4} <= set(seen)


def test_a_line_proposes_no_more_points_than_its_levels_call_for():
    sampler = get_method("step").sampler(Problem(axes=(Axis(levels=8),), rng=None))
    assert sorted(8 * np.ravel(sampler.ask(99))) == list(range(9))


def test_a_moved_loss_is_measured_before_it_becomes_the_best():
    sampler = get_method("step").sampler(Problem(axes=(Axis(),) * 2, rng=None))
    for point, loss in zip(sampler.ask(3), [0, -1, -0.5], strict=True):
        sampler.tell(point, loss)
    (both_gains,) = sampler.ask(1)  # It would be -1.5 if the function were separable.
    assert both_gains.tolist() == [0, 0]
    sampler.tell(both_gains, 10)
    assert np.array(sampler.ask(1)).tolist() == [[1, 0.5]]


def test_ties_do_not_raise_the_tolerance_of_the_difficulty():
    result = minimize(lambda x: x[0] ** 3 - x[0], [(-1, 1)], method="step", max_evals=3)
    assert result.difficulty == pytest.approx(8e-8)  # Eq. 16, for a width of 1.


@pytest.mark.parametrize("n", [5, 20, 60])
def test_on_a_plateau_the_difficulty_is_for_the_stated_tolerance(n):
    def shelf(x):
        return max(x[0] - 0.6, 0) ** 3

    result = minimize(shelf, [(0, 1)], method="step", options={"tolerance": 1e-4}, max_evals=n)
    x, loss = result.history.x[:, 0], result.history.fun
    spread = statistics.median_low(filter(None, list(dict.fromkeys(loss))[:9]))
    expected = difficulties(np.sort(x), loss[x.argsort()], 1e-4 * spread).min()
    assert result.difficulty == pytest.approx(expected)


@pytest.mark.parametrize(("low", "integrality"), [(0, True), (2.0**52, False)])
@pytest.mark.parametrize("n", [4, 7, 10])
def test_the_difficulty_is_between_the_values_that_points_round_to(low, integrality, n):
    result = minimize(
        lambda x: np.cos(x[0] - low),
        [(low, low + 13)],
        method="step",
        options={"scale": 1},
        integrality=integrality,
        max_evals=n,
    )
    x, loss = result.history.x[:, 0], result.history.fun
    assert result.difficulty == pytest.approx(
        difficulties(np.sort(x), loss[x.argsort()], 1e-8).min()
    )


def test_the_range_of_a_named_integer_counts_as_1_in_the_difficulty():
    optimizer = Optimizer({"n": Integer(0, 2)}, method="step", options={"scale": 1, "tolerance": 1})
    for _ in range(2):
        optimizer.tell(optimizer.ask(), 0)
    assert optimizer.extras["difficulty"] == pytest.approx(8)


def test_a_penalty_leaves_no_difficulty():
    above_a_half = {"type": "ineq", "fun": lambda x: x[0] - 0.5}
    result = minimize(np.sum, [(0, 1)], method="step", constraints=above_a_half, max_evals=60)
    assert result.difficulty == 0
