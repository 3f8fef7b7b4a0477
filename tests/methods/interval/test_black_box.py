"""Without a formula the method searches well, and claims nothing."""

import math

import numpy as np
import pytest

from gotune import Optimizer, Real, minimize, problems


def test_the_model_leads_to_the_minimum():
    problem = problems.get("branin")
    space = {"u": Real(-5, 10), "v": Real(0, 15)}
    optimizer = Optimizer(space, method="interval", budget=40, random_state=0)
    while not optimizer.finished:
        trial = optimizer.ask()
        optimizer.tell(trial, problem([trial.params["u"], trial.params["v"]]))
    assert optimizer.best.loss < problem.minimum + 1e-2


def test_a_refused_function_is_still_minimised():
    with pytest.warns(UserWarning, match="black box"):
        result = minimize(
            lambda x: math.sin(x[0]) + x[1],
            [(0, 6), (0, 1)],
            method="interval",
            max_evals=30,
            rng=0,
        )
    assert result.fun < -0.999


@pytest.mark.parametrize(
    "more", [{"integrality": [True, False]}, {"constraints": {"type": "ineq", "fun": np.sum}}]
)
def test_integers_and_constraints_are_never_certified(more):
    result = minimize(np.linalg.norm, [(-1, 2)] * 2, method="interval", max_evals=12, rng=0, **more)
    assert result.certified is False
    assert result.lower_bound == -math.inf


def test_trying_every_integer_is_a_success():
    result = minimize(np.linalg.norm, [(-1, 1)] * 2, method="interval", integrality=True, rng=0)
    assert (result.success, result.fun, result.nfev) == (True, 0, 9)
