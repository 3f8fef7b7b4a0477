"""The callbacks that SciPy's own optimisers take."""

import functools

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

from gotune import minimize


def bowl(x):
    return 1 + (x[0] - 0.3) ** 2 + (x[1] + 0.4) ** 2


def run(callback, fun=bowl, **more):
    settings = {"method": "nelder-mead", "max_evals": 150, "rng": 0, **more}
    return minimize(fun, [(-2, 2)] * 2, callback=callback, **settings)


@pytest.mark.parametrize(
    "form",
    [
        lambda note: lambda xk, convergence: note(xk, convergence),
        lambda note: lambda xk, convergence=None: note(xk, convergence),
        lambda note: lambda xk, *, convergence: note(xk, convergence),
        lambda note: lambda best, c, /: note(best, c),
        lambda note: functools.partial(lambda log, a, b, extra=1: log(a, b), note),
        lambda note: lambda xk, state: note(xk, state.convergence),
        lambda note: lambda result: note(result.x, result.convergence),
    ],
)
def test_convergence_is_that_of_the_best_fifteen_values_for_each_variable(form):
    seen = []
    result = run(form(lambda *both: seen.append(both)))
    points, convergences = zip(*seen, strict=True)
    assert list(map(bowl, points)) == np.minimum.accumulate(result.history.fun).tolist()
    assert convergences[:29] == (0,) * 29
    population = np.sort(result.history.fun[:40])[:30]
    assert convergences[39] == pytest.approx(0.01 * population.mean() / population.std())


def test_a_callback_may_stop_where_differential_evolution_would():
    result = run(lambda xk, convergence: convergence > 1)
    assert 30 < result.nfev < 150 and result.fun < 1.001
    assert not result.success and "<lambda> stopped" in result.message


@pytest.mark.parametrize(
    ("form", "third"),
    [
        (lambda note: lambda x, f, context: note(x, f, context), 0),
        (lambda note: lambda x, f=None, context=None: note(x, f, context), 0),
        (lambda note: lambda a, b, c: note(a, b, c), 0),
        (lambda note: lambda x, f, accepted: note(x, f, accepted), True),
    ],
)
def test_three_arguments_come_for_each_new_minimum(form, third):
    seen = []
    result = run(form(lambda *given: seen.append(given)))
    records = sorted(set(np.minimum.accumulate(result.history.fun)), reverse=True)
    assert [(bowl(x), f, context) for x, f, context in seen] == [(f, f, third) for f in records]


def test_only_a_feasible_point_is_a_new_minimum():
    seen = []
    run(lambda x, f, context: seen.append(x[0]), constraints=LinearConstraint([1, 0], 1.8))
    assert seen and min(seen) >= 1.8 - 1e-6


@pytest.mark.parametrize("callback", [lambda xk, convergence: 1, lambda x, f, context: 1])
def test_any_true_value_stops_but_not_before_there_is_a_point(callback):
    values = iter([np.nan, np.nan, 5.0])
    assert run(callback, fun=lambda x: next(values)).nfev == 3


def test_optional_arguments_of_the_users_own_are_left_alone():
    seen = []
    run(lambda xk, log=seen, tag="a": log.append(tag))
    assert seen == ["a"] * 150
