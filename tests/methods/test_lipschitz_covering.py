"""`lipschitz-covering`."""

import math

import numpy as np
import pytest

from gotune import minimize, problems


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
