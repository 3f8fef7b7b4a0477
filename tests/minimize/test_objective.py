"""Workers, vectorised functions, and the formula that a method may look inside."""

import multiprocessing
import os
from concurrent.futures import ThreadPoolExecutor
from multiprocessing.pool import ThreadPool

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, rosen

from gotune import minimize
from gotune.plugin import Method

BOX = [(-2, 2)] * 2


def run(fun=rosen, bounds=BOX, **arguments):
    return minimize(fun, bounds, **{"method": "genetic", "rng": 0, "max_evals": 30, **arguments})


def test_a_number_of_workers_runs_elsewhere_and_changes_nothing():
    here = os.getpid()
    result = run(lambda x, a: a * rosen(x) if os.getpid() != here else np.nan, args=(1,), workers=2)
    np.testing.assert_array_equal(result.history.fun, run().history.fun)


def test_a_pools_map_changes_nothing():
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        result = run(np.dot, args=([1, 2],), workers=pool.map, method="sobol")
    np.testing.assert_array_equal(result.history.fun, result.history.x @ [1, 2])


def test_a_map_that_loses_values_is_refused():
    with pytest.raises(ValueError, match="workers must return 6 values, got 5"):
        run(workers=lambda fun, xs: map(fun, xs[1:]))


def test_a_vectorized_function_gets_whole_batches_as_columns():
    shapes = []
    result = run(lambda x: shapes.append(x.shape) or rosen(x), vectorized=True)
    assert shapes[0] == (2, 6) and len(shapes) == result.nit
    assert sum(n for _, n in shapes) == result.nfev == 30
    np.testing.assert_array_equal(result.history.fun, run().history.fun)


def test_a_function_that_is_not_vectorized_is_named():
    with pytest.raises(ValueError, match=r"shape \(2, 6\) to shape \(6,\), got shape \(\)"):
        run(np.sum, vectorized=True)


def test_workers_override_vectorized():
    with pytest.warns(UserWarning, match="workers overrides vectorized"):
        assert run(np.sum, vectorized=True, workers=map).success


def test_a_stop_keeps_the_rest_of_a_batch_that_was_paid_for():
    result = run(vectorized=True, callback=lambda result: True)
    assert result.nfev == len(result.history) == 6


class Insider(Method):
    """Reports what the formula gives, and then evaluates one point."""

    calls: int = 1

    def search(self, problem):
        formula = problem.extras["formula"] = problem.formula
        if formula:
            values = [formula.function(formula.upper) for _ in range(self.calls)]
            problem.extras.update(value=values[0], left=formula.calls_left())
        yield [problem.start]


@pytest.mark.parametrize("vectorized", [False, True])
def test_the_formula_takes_the_free_variables_and_its_calls_count(vectorized):
    result = run(
        lambda x, a: a * x[0] + 10 * x[1] + x[2],
        [(0, 1), (2, 2), (0, 3)],
        args=(100,),
        method=Insider(calls=4),
        restart=False,
        vectorized=vectorized,
    )
    assert (result.value, np.shape(result.value), result.left) == (123, (), 26)
    assert (result.nfev, len(result.history)) == (5, 1)


@pytest.mark.parametrize("calls", [30, 31])
def test_the_formula_cannot_exceed_the_budget(calls):
    result = run(method=Insider(calls=calls))
    assert (result.nfev, len(result.history), result.success) == (30, 0, False)


@pytest.mark.parametrize("certified", [False, True])
@pytest.mark.parametrize("max_evals", [1, 30])
def test_a_method_that_seeks_a_proof_succeeds_only_with_one(certified, max_evals):
    class Prover(Method):
        def search(self, problem):
            problem.extras["certified"] = certified
            yield [problem.start]

    assert run(method=Prover, restart=False, max_evals=max_evals).success is certified


@pytest.mark.parametrize(
    "arguments", [{"integrality": [1, 0]}, {"constraints": LinearConstraint([1, 1], ub=1)}]
)
def test_the_formula_is_withheld_when_it_is_not_the_whole_problem(arguments):
    assert run(method=Insider, restart=False, **arguments).formula is None


@pytest.mark.parametrize("method", ["gp", "auto"])
@pytest.mark.parametrize("how", [{"vectorized": True}, {"workers": map}])
def test_a_model_is_asked_for_batches(method, how):
    def bowl(x):
        return (x[0] - 0.3) ** 2 + (x[1] + 0.4) ** 2

    result = run(bowl, method=method, max_evals=50, **how)
    assert (result.nfev, result.nit, len(np.unique(result.history.x, axis=0))) == (50, 7, 50)
    assert result.fun < 1e-2


@pytest.mark.parametrize("kind", [ThreadPool, ThreadPoolExecutor])
def test_a_models_batch_fills_the_pool(kind):
    with kind(3) as pool:
        assert run(method="gp", max_evals=12, workers=pool.map).nit == 4


def test_a_model_is_asked_for_batches_under_constraints_too():
    result = run(
        method="gp", max_evals=60, vectorized=True, constraints=LinearConstraint([1, 1], 1)
    )
    assert result.nfev == 60 and result.nit < 30
