import numpy as np
import pytest

from batches import batches
from gotune import minimize, problems


def test_every_move_follows_the_books_steps():
    options = {"temperature": 1e-3, "cooling": 0.98, "boltzmann": 10.0, "max_iter": 200}
    x, *points = np.vstack(batches("annealing", np.sum, [0.9, 0.9], **options))
    rng, temperature, outcomes = np.random.default_rng(0), 1e-3, set()
    assert len(points) == 200
    for point in points:
        np.testing.assert_allclose(point, np.clip(x + rng.normal(0, temperature**0.5, 2), 0, 1))
        rise = point.sum() - x.sum()
        is_accepted = rng.random() < 1 / (1 + np.exp(rise / (10 * temperature)))
        x, temperature = point if is_accepted else x, 0.98 * temperature
        outcomes.add((rise > 0, is_accepted))
    assert len(outcomes) == 4


@pytest.mark.parametrize(("budget", "error"), [(50, 0.5), (1000, 1e-4)])
def test_the_schedule_fits_the_budget(budget, error):
    problem = problems.get("branin")
    for seed in range(3):
        result = minimize(problem, problem.bounds, method="annealing", max_evals=budget, rng=seed)
        assert result.fun - problem.minimum < error


def test_the_walk_leaves_a_region_of_failures():
    def fun(x):
        return np.sum((x - 0.9) ** 2) if x[0] > 0.8 else np.nan

    result = minimize(fun, [(0, 1)] * 2, method="annealing", x0=[0, 0], max_evals=500, rng=0)
    assert result.fun < 1e-3


def test_a_temperature_that_underflows_is_harmless():
    seen = batches("annealing", np.sum, [0.5], cooling=1e-100, max_iter=10)
    assert np.isfinite(np.vstack(seen)).all()
