"""`lipschitz-covering`."""

import itertools
import math

import numpy as np
import pytest

from gotune import Integer, Optimizer, Real, minimize, problems
from gotune_methods.lipschitz_covering._balls import Balls
from gotune_methods.lipschitz_covering._region import Region


def cover(fun, bounds, n, seed=0, **options):
    return minimize(
        fun, bounds, method="lipschitz-covering", options=options, max_evals=n, rng=seed
    )


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("dim", [1, 2, 3])
def test_a_given_constant_finds_a_narrow_well_and_proves_it(dim, seed):
    rng = np.random.default_rng(seed)
    sides = rng.uniform(2, 8, dim)
    well = sides * rng.random(dim)

    def flat_but_for_a_well(x):
        return min(3 * np.linalg.norm(x - well), 2.5)

    found = cover(
        flat_but_for_a_well, [(0, s) for s in sides], 5000, seed, lipschitz=3, tolerance=1.5
    )
    assert found.nfev < 5000
    assert found.lower_bound == found.fun - 1.5 <= 0


def test_no_point_is_in_an_earlier_ball_and_the_last_balls_cover_the_box():
    def cone(x):
        return np.linalg.norm(x - [3.0, 0.4])

    def clearance(points, n):
        radii = losses[:n] - losses[:n].min() + 0.01
        return (np.linalg.norm(points[:, None] - x[:n], axis=2) - radii).min(axis=1)

    history = cover(cone, [(0, 10), (0, 1)], 1000, lipschitz=1, tolerance=0.01).history
    x, losses = history.x, history.fun
    assert all(clearance(x[n : n + 1], n) > 0 for n in range(1, len(x)))
    assert clearance(np.random.default_rng(0).random((20_000, 2)) * [10, 1], len(x)).max() <= 0


def test_an_estimate_converges_but_proves_nothing():
    problem = problems.get("michalewicz-1")
    found = cover(problem, problem.bounds, 300)
    assert found.nfev == 300
    assert found.fun - problem.minimum < 1e-4
    assert "lower_bound" not in found


def test_a_constant_that_the_losses_contradict_warns_once_and_proves_nothing():
    with pytest.warns(UserWarning, match="'lipschitz' is 1, but the loss has a steeper") as caught:
        found = cover(lambda x: 5 * x[0], [(0, 1)], 60, lipschitz=1, tolerance=0.01)
    assert len(caught) == 1
    assert "lower_bound" not in found


def test_failures_void_the_guarantee_and_do_not_draw_the_search():
    def half_failing(x):
        return abs(x[0] - 0.2) if x[0] < 0.5 else math.nan

    found = cover(half_failing, [(0, 1)], 60, lipschitz=1, tolerance=0.01)
    assert "lower_bound" not in found
    assert np.mean(found.history.x > 0.5) < 0.4


def test_the_bound_is_true_in_a_box_whose_squared_width_underflows():
    found = cover(lambda x: 1e100 * abs(x[0] - 3e-201), [(0, 1e-200)], 30, lipschitz=1e100)
    assert found.get("lower_bound", -math.inf) <= 0


@pytest.mark.filterwarnings("error")
def test_a_box_whose_width_overflows_is_searched_quietly():
    assert cover(lambda x: np.abs(x / 4).sum(), [(-1.7e308, 1.7e308)] * 2, 14).nfev == 14


def test_the_estimate_is_a_tenth_above_the_steepest_slope():
    balls = Balls(np.array([2.0]), 0.0, None, None)
    for place, loss in (0, 0), (1, 1), (0.5, 3):
        balls.add(np.array([place]), loss)
    assert balls.constant == pytest.approx(3.3)


@pytest.mark.parametrize(("radius", "is_covered"), [(2.499, False), (2.501, True)])
def test_a_box_is_dropped_only_when_its_corners_are_covered(radius, is_covered):
    region = Region(np.array([3.0, 4.0]))
    region.tighten(lambda points: np.linalg.norm((points - 0.5) * [3, 4], axis=1) - radius)
    assert (not region) == is_covered


@pytest.mark.parametrize("top", [1, 2, 3])
def test_the_bound_is_true_for_a_named_integer_whose_range_counts_as_1(top):
    options = {"lipschitz": top, "tolerance": 0.9}
    for seed, well in itertools.product(range(3), range(top + 1)):
        space = {"n": Integer(0, top)}
        optimizer = Optimizer(
            space, method="lipschitz-covering", options=options, random_state=seed
        )
        while trials := optimizer.ask_batch(1):
            optimizer.tell(trials[0], float(trials[0].params["n"] != well))
        assert optimizer.best.loss == 0


@pytest.mark.filterwarnings("error")
def test_the_bound_is_true_in_a_box_that_holds_few_floats():
    low = 2.0**52
    for well in low + np.arange(10):
        found = cover(
            lambda x, well=well: float(x[0] != well),
            [(low, low + 9)],
            99,
            lipschitz=1,
            tolerance=0.9,
        )
        assert found.get("lower_bound", -math.inf) <= found.fun == 0


def test_a_loss_too_low_to_reach_the_method_whole_proves_nothing():
    assert "lower_bound" not in cover(lambda x: -1e200, [(0, 1)], 30, lipschitz=1, tolerance=0.1)


def test_a_penalty_proves_nothing():
    def search(**constraints):
        options = {"lipschitz": 1e4, "tolerance": 1e3}
        return minimize(
            np.sum, [(0, 1)], method="lipschitz-covering", options=options, **constraints
        )

    assert "lower_bound" in search()
    assert "lower_bound" not in search(constraints={"type": "ineq", "fun": lambda x: x[0] - 0.1})


def test_a_bound_on_the_violation_goes_once_a_trial_is_feasible():
    options = {"lipschitz": 1, "tolerance": 0.1}
    optimizer = Optimizer({"x": Real(0, 1)}, method="lipschitz-covering", options=options)
    while trials := optimizer.ask_batch(1):
        optimizer.tell(trials[0], -5, violation=1)
    optimizer.add({"x": 0.5}, -5)
    optimizer.ask()
    assert optimizer.extras.get("lower_bound", -math.inf) <= -5
