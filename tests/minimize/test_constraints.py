import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from scipy.sparse import csr_array

from gotune import minimize
from gotune.callbacks import StopAtTarget

BOX = [(-2, 2)] * 2
CIRCLE = NonlinearConstraint(lambda x: x[0] ** 2 + x[1] ** 2, 1, 1)


def total(x):
    return x[0] + x[1]


def run(fun=total, bounds=BOX, constraints=CIRCLE, **arguments):
    arguments = {"method": "global-clustering", "rng": 0, "max_evals": 800, **arguments}
    return minimize(fun, bounds, constraints=constraints, **arguments)


def test_hock_and_schittkowskis_problem_71():
    result = run(
        lambda x: x[0] * x[3] * x[:3].sum() + x[2],
        [(1, 5)] * 4,
        [NonlinearConstraint(np.prod, 25, np.inf), NonlinearConstraint(lambda x: x @ x, 40, 40)],
        max_evals=4000,
    )
    assert result.success and result.constr_violation == result.maxcv <= 1e-6
    assert result.fun == pytest.approx(17.0140173, abs=1e-5)


@pytest.mark.parametrize(
    ("method", "error"),
    [("global-clustering", 1e-5), ("nelder-mead", 1e-5), ("genetic", 1e-2), ("sobol", 1e-2)],
)
def test_any_method_meets_an_equality(method, error):
    result = run(method=method)
    assert result.success and abs(result.x @ result.x - 1) <= 1e-6
    assert result.fun == pytest.approx(-(2**0.5), abs=error)
    assert len(np.unique(result.history.x, axis=0)) == result.nfev == 800


@pytest.mark.parametrize(("fun_scale", "constraint_scale"), [(1e9, 1e-3), (1e-9, 1e4)])
def test_units_do_not_matter(fun_scale, constraint_scale):
    circle = NonlinearConstraint(lambda x: constraint_scale * (x @ x - 1), 0, 0)
    result = run(
        lambda x: fun_scale * total(x), constraints=circle, constraint_tol=1e-6 * constraint_scale
    )
    np.testing.assert_allclose(result.x, -(0.5**0.5), atol=1e-3)


@pytest.mark.parametrize(
    "constraints",
    [
        LinearConstraint(np.eye(2), [1, 0.5]),
        LinearConstraint(csr_array(np.eye(2)), [1, 0.5]),
        Bounds([1, 0.5], np.inf),
        NonlinearConstraint(lambda x: [1 - x[0], 0.5 - x[1], -np.inf], -np.inf, 0),
        [
            {"type": "ineq", "fun": lambda x, a: x[0] - a, "args": (1,)},
            {"type": "eq", "fun": lambda x: x[1] - 0.5},
        ],
    ],
)
def test_each_form_of_constraint(constraints):
    result = run(lambda x: x @ x, constraints=constraints, max_evals=400)
    np.testing.assert_allclose(result.x, [1, 0.5], atol=1e-5)


def test_a_slack_constraint_does_not_move_the_minimum():
    result = run(lambda x: x @ x, constraints=LinearConstraint([1, 1], ub=0.1), restart=False)
    assert result.success and result.fun < 1e-12 and result.nfev < 800


def test_the_history_reports_each_violation():
    history = run(x0=[1.5, 0], max_evals=100).history
    distances = np.abs((history.x**2).sum(axis=1) - 1)
    assert history.violation[0] == 1.25
    np.testing.assert_allclose(history.violation, np.where(distances > 1e-6, distances, 0))
    np.testing.assert_array_equal(history.fun, history.x.sum(axis=1))


def test_an_infeasible_problem_reports_its_nearest_point():
    result = run(constraints=LinearConstraint([1, 1], lb=5), max_evals=200)
    assert not result.success and "breaks a constraint by 1." in result.message
    assert (result.x.tolist(), result.constr_violation) == ([2, 2], 1)


@pytest.mark.parametrize(("integrality", "best"), [([1, 1], [2, 1]), ([1, 0], [2, 1.5])])
def test_integers_under_constraints(integrality, best):
    result = run(
        lambda x: -3 * x[0] - 2 * x[1],
        [(0, 9)] * 2,
        LinearConstraint([[2, 1], [1, 2]], ub=[5.5, 5.5]),
        integrality=integrality,
    )
    assert result.success
    np.testing.assert_allclose(result.x, best, atol=1e-5)


@pytest.mark.parametrize("max_evals", [1, 2, 3, 11])
def test_a_tiny_budget_holds(max_evals):
    assert run(max_evals=max_evals, x0=[0, 0]).nfev == max_evals


def test_fixed_variables_under_constraints():
    np.testing.assert_allclose(run(bounds=[(0.6, 0.6), (-2, 2)]).x, [0.6, -0.8], atol=1e-5)
    assert run(bounds=[(1, 1), (0, 0)]).success


def test_a_constraint_that_fails_is_broken():
    root = NonlinearConstraint(lambda x: x[0] ** 0.5 if x[0] >= 0 else np.nan, 0.5, np.inf)
    result = run(constraints=root)
    np.testing.assert_allclose(result.x, [0.25, -2], atol=1e-5)
    np.testing.assert_array_equal(np.isinf(result.history.violation), result.history.x[:, 0] < 0)


def test_a_function_that_always_fails():
    result = run(lambda x: np.nan, max_evals=50)
    assert not result.success and result.nfev == 50


def test_vectorized_constraints_change_nothing():
    constraints = [CIRCLE, LinearConstraint(np.eye(2), -0.9)]
    plain, batched = (
        run(constraints=constraints, vectorized=v, max_evals=300) for v in (False, True)
    )
    np.testing.assert_array_equal(plain.history.x, batched.history.x)


def test_only_a_feasible_point_reaches_a_target():
    result = run(callback=StopAtTarget(-1.4))
    assert "StopAtTarget" in result.message
    assert result.fun <= -1.4 and result.constr_violation <= 1e-6


def test_keep_feasible_is_not_silently_ignored():
    with pytest.warns(UserWarning, match="keep_feasible"):
        run(constraints=LinearConstraint([1, 1], 0, keep_feasible=True), max_evals=5)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"constraints": total}, TypeError, r"constraints\[0\] must be a NonlinearConstraint"),
        ({"constraints": {"type": "<", "fun": total}}, ValueError, "'eq' or 'ineq'"),
        (
            {"constraints": [CIRCLE, LinearConstraint([1] * 3)]},
            ValueError,
            r"\[1\] must have 2 col",
        ),
        ({"constraints": NonlinearConstraint(total, 1, 0)}, ValueError, "lb at most ub"),
        ({"constraints": NonlinearConstraint(total, [0, 0], 1)}, ValueError, "2 values, got 1"),
        ({"constraints": NonlinearConstraint(lambda x: None, 0, 1)}, TypeError, "real numbers"),
        (
            {"constraints": NonlinearConstraint(np.sum, 0, 1), "vectorized": True},
            ValueError,
            "map x",
        ),
        ({"constraint_tol": -1}, ValueError, "constraint_tol must be at least 0"),
    ],
)
def test_bad_constraints_are_refused_before_any_evaluation(arguments, error, message):
    with pytest.raises(error, match=message):
        run(lambda x: pytest.fail("evaluated"), **arguments)


@pytest.mark.parametrize("more", [{"bounds": [(1, 1 + 4.5e-16)] * 2}, {"integrality": True}])
def test_the_search_ends_as_soon_as_every_point_is_tried(more):
    result = run(constraints=LinearConstraint([[1, 1]], 9, 9), method="sobol", max_evals=40, **more)
    assert result.message.endswith("Every candidate in the space was tried.")
