"""What `minimize` proves, and that all it claims is true."""

import math

import numpy as np
import pytest

from gotune import minimize, problems

pytestmark = pytest.mark.filterwarnings("error")

STANDARD = ["shekel-5", "shekel-7", "shekel-10", "hartman-3", "hartman-6", "goldstein-price"]
STANDARD += ["levi", "rosenbrock", "rastrigin", "branin", "six-hump-camel"]
SQUARE = [(-1, 2), (-1, 2)]


def quiet(function):
    """The function's own warnings are silenced, so that any other is an error."""

    def call(x):
        with np.errstate(all="ignore"):
            return function(x)

    return call


def prove(function, bounds, max_evals=None, **options):
    function = quiet(function)
    return minimize(
        function, bounds, method="interval", options=options, max_evals=max_evals, rng=0
    )


def distances(boxes, point):
    return np.maximum(boxes[..., 0] - point, point - boxes[..., 1]).max(axis=1)


def assert_proved(result, minimum, minimizers, digits=1e-12, reach=1e-2):
    assert result.certified
    assert result.success
    assert result.lower_bound <= minimum + digits / 1e3 + 1e-11
    assert 0 <= result.fun - result.lower_bound <= 1e-6
    gaps = np.array([distances(result.boxes, point) for point in minimizers])
    assert np.all(gaps.min(axis=1) <= digits), "a minimiser is in no box"
    assert np.all(gaps.min(axis=0) <= reach), "a box is far from every minimiser"


@pytest.mark.parametrize("newton", ["width", "siblings"])
@pytest.mark.parametrize("name", STANDARD)
def test_the_standard_problems_are_proved(name, newton):
    problem = problems.get(name, 4).shifted(0.37) if name == "rastrigin" else problems.get(name)
    result = prove(problem, problem.bounds, newton=newton)
    assert_proved(result, problem.minimum, problem.minimizers, digits=1e-6)
    assert result.counts["hessians"] > 0
    assert result.nfev < 60


@pytest.mark.parametrize("options", [{}, {"newton": "siblings"}, {"newton_width": 100}])
@pytest.mark.parametrize(
    ("function", "minimum", "minimizers"),
    [
        pytest.param(lambda x: (x[0] - 3) ** 2 + (x[1] - x[0] / 8) ** 2, 1, [(2, 0.25)], id="edge"),
        pytest.param(lambda x: x[0] - x[1], -3, [(-1, 2)], id="corner"),
        pytest.param(
            lambda x: -np.sum((x - 0.5) ** 2),
            -4.5,
            [(-1, -1), (-1, 2), (2, -1), (2, 2)],
            id="concave",
        ),
        pytest.param(
            lambda x: x[1] ** 2 - (x[0] - 0.5) ** 2, -2.25, [(-1, 0), (2, 0)], id="saddle"
        ),
        pytest.param(lambda x: np.sum((x - [2.001, 0]) ** 2), 1e-6, [(2, 0)], id="just outside"),
        pytest.param(lambda x: np.sum(np.abs(x - [0.3, 1.1])), 0, [(0.3, 1.1)], id="kink"),
        pytest.param(lambda x: np.sum(np.abs(x - 0.5)), 0, [(0.5, 0.5)], id="kink on a cut"),
        pytest.param(lambda x: np.maximum(x[0], -2 * x[0]) + x[1] ** 2, 0, [(0, 0)], id="maximum"),
        pytest.param(lambda x: np.sqrt(abs(x[0] - 0.3)) - x[1], -2, [(0.3, 2)], id="cusp"),
        pytest.param(lambda x: np.linalg.norm(x - 0.7), 0, [(0.7, 0.7)], id="cone"),
    ],
)
def test_minima_that_are_not_stationary(function, minimum, minimizers, options):
    assert_proved(prove(function, SQUARE, **options), minimum, minimizers)


def well(x):
    return np.sum(x**2) / 10 - 2 * np.exp(-np.sum(((x - [1.2345, -0.6789]) / 5e-5) ** 2))


def test_a_well_that_sampling_misses_is_found():
    assert minimize(well, SQUARE, method="sobol", rng=0).fun >= 0
    assert_proved(prove(well, SQUARE), well(np.array([1.2345, -0.6789])), [(1.2345, -0.6789)], 1e-5)


def test_the_basic_variant_uses_no_derivative():
    problem = problems.get("branin")
    result = prove(problem, problem.bounds, variant="basic")
    assert_proved(result, problem.minimum, problem.minimizers, digits=1e-6)
    assert result.counts["gradients"] == result.counts["hessians"] == 0


def test_stopping_at_the_first_box_saves_work_and_claims_no_more_than_it_knows():
    problem = problems.get("six-hump-camel")
    first, every = (prove(problem, problem.bounds, stop=s, batch_size=1) for s in ("first", "all"))
    assert first.counts["boxes"] < every.counts["boxes"]
    assert first.lower_bound <= problem.minimum
    assert first.certified == (first.fun - first.lower_bound <= 1e-6)


@pytest.mark.parametrize("max_evals", [1, 2, 3, 4, 5, 8, 14])
def test_the_bound_is_true_when_the_budget_ends_early(max_evals):
    problem, calls = problems.get("goldstein-price"), []
    result = prove(lambda x: calls.append(x) or problem(x), problem.bounds, max_evals)
    assert len(calls) == result.nfev <= max_evals
    assert not result.certified
    assert result.lower_bound <= min(3, result.fun)
    assert math.isfinite(result.lower_bound) == (max_evals > 3)
    assert distances(result.boxes, (0, -1)).min() <= 0


def test_the_bound_is_true_when_a_callback_stops_the_search():
    problem = problems.get("shekel-5")
    result = minimize(problem, problem.bounds, method="interval", callback=lambda r: r.nfev > 10)
    assert not result.certified
    assert -math.inf < result.lower_bound <= problem.minimum


def test_a_proof_that_is_out_of_reach_is_given_up():
    problem = problems.get("goldstein-price")
    result = prove(problem, problem.bounds, variant="basic", max_boxes=5000)
    assert not result.certified
    assert 5000 <= result.counts["boxes"] < 5003
    assert "raise max_boxes" in result.message


def test_many_variables_do_without_hessians():
    result = prove(lambda x: np.sum(np.cos(3 * x) * x[::-1]), [(-3, 3)] * 200, max_boxes=300)
    assert not result.certified
    assert result.counts["hessians"] == 0
    assert -601 < result.lower_bound <= -500


@pytest.mark.parametrize(
    ("function", "minimum", "point"),
    [
        (lambda x: 3.0, 3, (1, 1)),
        (lambda x: x[0] ** 2, 0, (0, 1.9)),
        (lambda x: (x[0] - x[1]) ** 2, 0, (1.23, 1.23)),
        (lambda x: np.maximum(x @ x, 1), 1, (0.6, -0.7)),
    ],
)
def test_endless_minimisers_do_not_hold_up_the_proof(function, minimum, point):
    result = prove(function, SQUARE)
    assert_proved(result, minimum, [point], reach=3)
    assert result.counts["boxes"] < 100_000


def test_points_where_the_function_is_undefined_are_left_out():
    assert_proved(prove(lambda x: np.sqrt(x[0] - 0.25) + x[1] ** 2, SQUARE), 0, [(0.25, 0)])
    assert_proved(prove(lambda x: x[0] - np.log(x[0]), SQUARE[:1]), 1, [(1,)])
    nowhere = prove(lambda x: np.log(x[0] - 5), SQUARE)
    assert not nowhere.certified
    assert not nowhere.success
    assert "undefined throughout" in nowhere.message


@pytest.mark.parametrize(
    "function", [lambda x: 1 / x[0], lambda x: np.tan(x[0]), lambda x: np.log(x[0])]
)
def test_a_pole_is_never_certified(function):
    result = prove(function, [(-1, 2)], max_evals=100, max_boxes=3000)
    assert not result.certified
    assert result.lower_bound == -math.inf


def test_a_tolerance_below_rounding_is_not_claimed():
    result = prove(lambda x: x @ x + 1e12, SQUARE)
    assert not result.certified
    assert "raise tol" in result.message
    assert prove(lambda x: x @ x + 1e12, SQUARE, tol=0.01).certified


@pytest.mark.parametrize("bound", [1e-250, 1e-9, 1e9, 1e250])
def test_bounds_of_any_size(bound):
    result = prove(lambda x: np.sum((x / bound - 0.3) ** 2), [(-bound, bound)] * 2)
    assert_proved(result, 0, [(0.3 * bound,) * 2], digits=1e-12 * bound, reach=1e-2 * bound)


def test_bounds_whose_width_overflows():
    result = prove(lambda x: np.tanh(x[0] - 1) ** 2, [(-1.7e308, 1.7e308)], max_evals=12)
    assert -1 < result.lower_bound <= 0
    assert distances(result.boxes, 1).min() <= 0


@pytest.mark.parametrize("more", [{}, {"x0": [1, 4, 0]}, {"vectorized": True}, {"workers": map}])
def test_fixed_variables_and_other_arguments(more):
    def function(x, shift):
        return (x[0] - shift) ** 2 + np.sqrt(x[1]) + np.maximum(x[2], -x[2])

    bounds = [(-1, 2), (4, 4), (-1, 2)]
    result = minimize(function, bounds, args=(0.3,), method="interval", **more)
    assert_proved(result, 2, [(0.3, 4, 0)])
    assert np.all(result.boxes[:, 1] == 4)


def random_formula(rng, dim, depth):
    if not depth:
        i, scale, shift = rng.integers(dim), rng.choice([1, -1, 2.5]), rng.choice([0, 0.5, -0.3])
        return lambda x: scale * x[i] + shift
    a, b = (random_formula(rng, dim, rng.integers(max(depth - 2, 0), depth)) for _ in range(2))
    unary = [np.sin, np.cos, np.abs, np.square, np.tanh, np.negative, np.sqrt, np.arcsin]
    unary += [lambda u: u**3, lambda u: np.exp(-u * u), lambda u: np.arctan(1 / (u + 0.123))]
    binary = [np.add, np.add, np.subtract, np.multiply, np.multiply, np.maximum, np.minimum]
    outer, inner = rng.choice(unary), rng.choice(binary)
    return lambda x: inner(outer(a(x)), b(x))


@pytest.mark.parametrize("seed", range(40))
def test_no_point_of_a_random_formula_contradicts_the_result(seed):
    rng = np.random.default_rng(seed)
    dim = 1 + seed % 3
    function = random_formula(rng, dim, 3)
    options = [{}, {"newton": "siblings"}, {"newton_width": 9}, {"variant": "basic"}][seed % 4]
    result = prove(function, [(-1, 2)] * dim, max_evals=40, max_boxes=3000, **options)
    grid = np.reshape(np.meshgrid(*[np.linspace(-1, 2, [6001, 241, 37][dim - 1])] * dim), (dim, -1))
    values = np.nan_to_num(quiet(function)(grid), nan=np.inf)
    assert result.lower_bound <= values.min() + 1e-12
    if result.certified:
        assert result.fun <= values.min() + 1e-6
