import pickle

import numpy as np
import pytest
from scipy.optimize import minimize

from gotune import problems


@pytest.mark.parametrize("name", problems.names())
def test_the_stated_minimum_is_attained_and_nothing_is_lower(name):
    problem = problems.get(name)
    low, high = np.transpose(problem.bounds)
    for x in np.array(problem.minimizers):
        assert np.all((low <= x) & (x <= high))
        assert problem(x) == pytest.approx(problem.minimum, abs=1e-8)
        assert minimize(problem, x, bounds=problem.bounds).fun >= problem.minimum - 1e-10
    sample = np.random.default_rng(0).uniform(low, high, (500, problem.dim))
    assert min(map(problem, sample)) >= problem.minimum


@pytest.mark.parametrize(
    ("name", "x", "value"),
    [
        ("rosenbrock", [-1.2, 1], 24.2),
        ("powell", [3, -1, 0, 1], 215),
        ("powell", [3, 3, -1, -1, 0, 0, 1, 1], 430),
        ("rastrigin", [0.5, 1], 21.25),
        ("goldstein-price", [1.8, 0.2], 84),
        ("levi", [0, 0], 2),
    ],
)
def test_values_away_from_the_minimum(name, x, value):
    assert problems.get(name, len(x))(np.array(x, dtype=float)) == pytest.approx(value)


def test_a_shift_moves_the_minimizers_and_keeps_the_box():
    problem = problems.get("rastrigin", 3)
    moved = pickle.loads(pickle.dumps(problem.shifted([1, -2, 0.5])))
    assert (moved.bounds, moved.minimizers) == (problem.bounds, ((1, -2, 0.5),))
    assert moved(np.array([1, -2, 0.5])) == 0


def test_a_shift_drops_minimizers_that_leave_the_box():
    assert len(problems.get("branin").shifted([1, 0]).minimizers) == 2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: problems.get("rosenbrok"), "Did you mean 'rosenbrock'"),
        (lambda: problems.get("branin", 3), "dim must be 2"),
        (lambda: problems.get("powell", 6), "multiple of 4"),
        (lambda: problems.get("rosenbrock", 1), "at least 2"),
        (lambda: problems.get("ackley").shifted(6), "keep a minimiser in the box"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
