import pickle

import numpy as np
import pytest
from scipy.optimize import Bounds, OptimizeResult

from gotune import minimize
from gotune.callbacks import StopAtTarget, StopOnPlateau

BOX = [(-1, 2), (-3, 1)]
METHODS = ["sobol", "genetic", "global-clustering", "nelder-mead", "greedy-coordinate"]


def bowl(x):
    return np.sum((x - 0.3) ** 2)


def run(fun=bowl, bounds=BOX, **arguments):
    return minimize(
        fun, bounds, **{"method": "nelder-mead", "rng": 0, "max_evals": 200, **arguments}
    )


def test_the_result_describes_every_call():
    calls = []
    result = run(lambda x: calls.append(x) or bowl(x))
    assert isinstance(result, OptimizeResult)
    assert result.success and result.message == "The budget of 200 evaluations was spent."
    assert result.nfev == len(calls) == len(result.history) == 200 > result.nit > 0
    np.testing.assert_array_equal(result.history.x, calls)
    np.testing.assert_array_equal(result.history.fun, list(map(bowl, calls)))
    np.testing.assert_array_equal(result.history.violation, np.zeros(200))
    np.testing.assert_array_equal(result.bounds, BOX)
    assert result.integrality.tolist() == [False, False]
    assert result.fun == bowl(result.x) == result.history.fun.min() < 1e-12


def test_the_result_prints_briefly_and_pickles():
    result = run(method="global-clustering")
    assert len(repr(result)) < 1000
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(result)).history.x, result.history.x)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("max_evals", [1, 2, 37])
def test_the_budget_and_the_box_hold(method, max_evals):
    low, high = np.array([0.1, -1e308]), np.array([0.3, 1e308])
    result = run(lambda x: -x[0], Bounds(low, high), method=method, max_evals=max_evals)
    assert result.nfev == len(result.history) == max_evals
    assert np.all((low <= result.history.x) & (result.history.x <= high))


def test_the_default_budget_is_1000_for_each_variable():
    assert run(method="sobol", max_evals=None).nfev == 2000


def test_the_seed_decides_the_search():
    def points(rng):
        return run(method="genetic", rng=rng).history.x

    assert np.array_equal(points(np.random.default_rng(1)), points(np.random.default_rng(1)))
    assert not np.array_equal(points(1), points(2))


@pytest.mark.parametrize("args", [(0.5,), [0.5], 0.5])
def test_args_follow_x(args):
    result = minimize(lambda x, a: np.sum((x - a) ** 2), BOX, args, method="nelder-mead")
    np.testing.assert_allclose(result.x, 0.5, atol=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_x0_is_evaluated_first_and_exactly(method):
    assert run(method=method, x0=[0.1, -0.7]).history.x[0].tolist() == [0.1, -0.7]


def test_integers_are_whole_and_within_fractional_bounds():
    result = run(bounds=[(1.5, 6.2), (0, 1)], integrality=[1, 0], x0=[3.4, 0.5])
    assert result.history.x[0].tolist() == [3, 0.5]
    assert set(result.history.x[:, 0]) <= {2, 3, 4, 5, 6}
    np.testing.assert_allclose(result.x, [2, 0.3], atol=1e-6)


def test_a_small_integer_space_is_exhausted():
    result = run(integrality=True)
    assert result.success and "Every candidate" in result.message
    assert (result.nfev, result.x.tolist()) == (20, [0, 0])


def test_equal_bounds_fix_a_variable():
    result = run(bounds=[(2, 2), (-1, 1)], method="global-clustering")
    np.testing.assert_allclose([result.x, result.local_minimizers[0]], [[2, 0.3]] * 2, atol=1e-6)
    only = run(bounds=[(2, 2)], x0=[2])
    assert (only.success, only.nfev, only.x.tolist()) == (True, 1, [2])


def test_a_function_may_overwrite_its_argument():
    def destructive(x):
        value, x[:] = bowl(x), 99
        return value

    np.testing.assert_array_equal(run(destructive).history.x, run().history.x)


@pytest.mark.parametrize("failure", [np.nan, np.inf])
def test_failures_are_recorded_and_never_win(failure):
    result = run(lambda x: failure if x[0] > 0.4 else bowl(x))
    assert result.success and result.fun < 1e-6
    np.testing.assert_array_equal(np.isnan(result.history.fun), result.history.x[:, 0] > 0.4)


@pytest.mark.parametrize(("value", "message"), [(np.nan, "No evaluation"), (-np.inf, "-inf")])
def test_no_finite_minimum_is_no_success(value, message):
    result = run(lambda x: value)
    assert not result.success and message in result.message


@pytest.mark.parametrize("error", [KeyError, StopIteration])
@pytest.mark.parametrize("workers", [1, lambda fun, xs: [fun(x) for x in xs]])
def test_an_exception_propagates(error, workers):
    def broken(x):
        raise error("mine")

    with pytest.raises(error, match="mine"):
        run(broken, workers=workers)


def test_without_restarts_success_means_that_the_method_stopped():
    done, cut = run(restart=False, max_evals=2000), run(restart=False, max_evals=20)
    assert done.success and done.nfev < 2000 and done.message == "The simplex converged."
    assert not cut.success and "before the method stopped" in cut.message


def test_a_callback_sees_the_best_so_far_after_each_evaluation():
    seen = []
    history = run(callback=seen.append).history
    assert [r.nfev for r in seen] == list(range(1, 201))
    assert [r.fun for r in seen] == [bowl(r.x) for r in seen]
    np.testing.assert_array_equal([r.fun for r in seen], np.minimum.accumulate(history.fun))
    np.testing.assert_array_equal([r.params for r in seen], history.x)


def stop_by_raising(*, intermediate_result):
    if intermediate_result.nfev == 7:
        raise StopIteration


@pytest.mark.parametrize("callback", [lambda result: result.nfev == 7, stop_by_raising])
def test_a_callback_stops_the_search_within_a_batch(callback):
    result = run(method="sobol", callback=callback)
    assert (result.nfev, result.success) == (7, False)
    assert f"callback {callback.__name__} stopped" in result.message


def test_a_legacy_callback_gets_the_point():
    seen = []
    result = run(callback=lambda xk: seen.append(xk))
    np.testing.assert_array_equal(seen[-1], result.x)


def test_the_ready_made_callbacks_work_in_a_list():
    result = run(callback=[StopOnPlateau(100), StopAtTarget(1e-3)])
    assert "StopAtTarget" in result.message
    assert result.history.fun[-1] <= 1e-3 < result.history.fun[:-1].min()


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"fun": 3}, TypeError, "fun must be a function, got 3"),
        ({"fun": lambda x: None}, TypeError, "one real number.*got None"),
        ({"fun": lambda x: x}, TypeError, "one real number"),
        ({"fun": lambda x: "1"}, TypeError, "one real number"),
        ({"fun": lambda x: np.complex128(1j)}, TypeError, "one real number"),
        ({"bounds": []}, ValueError, "bounds must be .low, high. pairs"),
        ({"bounds": (0, 1)}, ValueError, "bounds must be .low, high. pairs"),
        ({"bounds": [(0, 1), (0, 1, 2)]}, ValueError, "bounds must be .low, high. pairs"),
        ({"bounds": [(0, 1), (0, None)]}, ValueError, r"bounds\[1\] must be finite"),
        ({"bounds": Bounds(0, np.inf)}, ValueError, r"bounds\[0\] must be finite"),
        ({"bounds": [(1, 0)]}, ValueError, r"low at most high, got \(1.0, 0.0\)"),
        ({"bounds": [(0, 1)] * 10**6}, ValueError, "at most 1000"),
        ({"bounds": [(0.2, 0.8)], "integrality": True}, ValueError, "must hold an integer"),
        ({"integrality": [True] * 3}, ValueError, "integrality must be"),
        ({"integrality": [0, 2]}, ValueError, "integrality must be"),
        ({"x0": [0]}, ValueError, r"x0 must have shape \(2,\)"),
        ({"x0": [0, 5]}, ValueError, r"x0\[1\] must lie within"),
        ({"x0": [np.nan, 0]}, ValueError, r"x0\[0\] must lie within"),
        ({"max_evals": 0}, ValueError, "max_evals must be"),
        ({"restart": "no"}, TypeError, "restart must be"),
        ({"rng": -1}, ValueError, "rng must be"),
        ({"workers": 0}, ValueError, "workers must be"),
        ({"workers": 1.5}, TypeError, "workers must be"),
        ({"vectorized": "yes"}, TypeError, "vectorized must be"),
        ({"callback": 3}, TypeError, "callback must be"),
        ({"callback": lambda a, b, c, d: 0}, TypeError, r"callback must take.*\(a, b, c, d\)"),
        ({"method": "neldermead"}, ValueError, "Did you mean 'nelder-mead'"),
        ({"options": {"step": 2}}, ValueError, "Option 'step'"),
    ],
)
def test_bad_input_is_named(arguments, error, message):
    with pytest.raises(error, match=message):
        run(**arguments)
