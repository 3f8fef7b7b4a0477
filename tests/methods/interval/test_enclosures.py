"""Every operation, with its gradient and Hessian, against mpmath at high precision."""

import itertools
import math

import mpmath as mp
import numpy as np
import pytest

from gotune_methods.interval.enclosure.arithmetic import HUGE, Interval
from gotune_methods.interval.enclosure.elementary import ULPS
from gotune_methods.interval.enclosure.jets import Grade
from gotune_methods.interval.enclosure.program import Program
from gotune_methods.interval.tracing.spellings import SPELLINGS
from gotune_methods.interval.tracing.trace import trace

# Zero, underflow, overflow, the edges of domains, and the poles and crests of waves.
SIZES = [0, 5e-324, 1e-300, 1e-160, 1e-17, 0.5, 1 - 2**-53, 1, 1 + 2**-52, math.pi / 2, 2, 3]
SIZES += [math.pi, 1.5 * math.pi, 709.8, 745.2, 2.0**53, 1e160, HUGE]
SPECIAL = np.array([sign * size for size in SIZES for sign in (1.0, -1.0)])


def limited(function):
    """mpmath takes too long over exp(1e300). Past this, floats are as far out of their depth."""
    return lambda a: function(a) if abs(a) < 1e17 else mp.nan


exp = limited(mp.exp)


def power(a, b):
    return mp.power(a, b) if a and abs(b) < 1e4 else 0 if not a and b > 0 else mp.nan


def logaddexp(a, b):
    return max(a, b) + mp.log1p(mp.exp(-abs(a - b))) if abs(a - b) < 300 else mp.nan


UNARY = {
    np.sign: mp.sign,
    np.absolute: abs,
    np.fabs: abs,
    np.negative: lambda a: -a,
    np.positive: lambda a: a,
    np.conjugate: lambda a: a,
    np.reciprocal: lambda a: 1 / a,
    np.square: lambda a: a * a,
    np.sqrt: mp.sqrt,
    np.exp: exp,
    np.exp2: lambda a: exp(a * mp.log(2)),
    np.expm1: limited(mp.expm1),
    np.log: mp.log,
    np.log1p: mp.log1p,
    np.log2: lambda a: mp.log(a, 2),
    np.log10: mp.log10,
    np.sin: mp.sin,
    np.cos: mp.cos,
    np.tan: mp.tan,
    np.arcsin: mp.asin,
    np.arccos: mp.acos,
    np.arctan: mp.atan,
    np.sinh: limited(mp.sinh),
    np.cosh: limited(mp.cosh),
    np.tanh: mp.tanh,
    np.arcsinh: mp.asinh,
    np.arccosh: mp.acosh,
    np.arctanh: mp.atanh,
    **dict.fromkeys([np.deg2rad, np.radians], lambda a: a * (math.pi / 180)),
    **dict.fromkeys([np.rad2deg, np.degrees], lambda a: a * (180 / math.pi)),
}
BINARY = {
    np.add: lambda a, b: a + b,
    np.subtract: lambda a, b: a - b,
    np.multiply: lambda a, b: a * b,
    np.divide: lambda a, b: a / b,
    np.power: power,
    np.float_power: power,
    np.maximum: max,
    np.minimum: min,
    np.hypot: mp.hypot,
    np.heaviside: lambda a, b: b if a == 0 else mp.mpf(a > 0),
    np.logaddexp2: lambda a, b: logaddexp(a * mp.log(2), b * mp.log(2)) / mp.log(2),
    np.logaddexp: logaddexp,
}


def enclose(function, lo, hi, order=2):
    dim = lo.shape[1]
    return Program(trace(function, np.ones(dim)), dim).enclose(Interval(lo, hi), order)


def hard_boxes(rng, n, dim):
    """Points, slivers and wide boxes, with ends that are special, ordinary or of any size."""
    shape = 2, n, dim
    ordinary, any_size = (
        rng.normal(0, 2, shape),
        rng.normal(size=shape) * 10 ** rng.uniform(-20, 20, shape),
    )
    first, second = np.choose(
        rng.integers(4, size=shape), [rng.choice(SPECIAL, shape), ordinary, ordinary / 4, any_size]
    )
    second = np.choose(rng.integers(3, size=(n, dim)), [second, first, first * (1 - 1e-3)])
    return np.minimum(first, second), np.maximum(first, second)


def points_in(rng, lo, hi):
    """Two corners, a random point, and a special one if the box has any."""
    share = rng.random(len(lo))
    inner = np.clip(lo * share + hi * (1 - share), lo, hi)
    special = [
        rng.choice([a, *SPECIAL[(a < SPECIAL) & (b > SPECIAL)]])
        for a, b in zip(lo, hi, strict=True)
    ]
    return {tuple(map(float, x)) for x in (lo, hi, inner, special)}


def exactly(function, x):
    try:
        value = function(*x)
    except ZeroDivisionError:
        return None
    return value if not isinstance(value, mp.mpc) and mp.isfinite(value) else None


def holds(interval, value):
    return float(interval.lo) <= value <= float(interval.hi)


def check_derivatives(function, x, gradient, hessian):
    """By central differences, with steps far below the distance to any float."""
    steps = [mp.ldexp(1, min(mp.frexp(v)[1] if v else -1100, 0) - 200) for v in x]

    def difference(f, i):
        def moved(y, sign):
            return f(*(v + sign * steps[i] * (i == k) for k, v in enumerate(y)))

        return lambda *y: (moved(y, 1) - moved(y, -1)) / (2 * steps[i])

    for i in range(len(x)):
        assert holds(gradient[i], difference(function, i)(*x)), (x, i)
    for i, j in itertools.product(range(len(x)), repeat=2):
        assert holds(hessian[i, j], difference(difference(function, i), j)(*x)), (x, i, j)


def check(function, exact, lo, hi, rng):
    found, n_smooth = enclose(function, lo, hi), 0
    for part in found.jet:
        assert np.all((part.lo <= part.hi) & (part.lo < np.inf) & (part.hi > -np.inf))
    for k, grade in enumerate(found.grade):
        values = {}
        for point in sorted(points_in(rng, lo[k], hi[k])):
            scale = max(abs(math.frexp(v)[1]) if v else 1100 for v in point)
            with mp.workprec(1500 + 4 * scale):
                x = [mp.mpf(v) for v in point]
                if (value := exactly(exact, x)) is None:
                    continue
                values[point] = value
                assert grade > Grade.UNDEFINED, point
                assert holds(found.value[k], value), point
                if grade == Grade.SMOOTH and len(values) == 1 + k % 2:
                    check_derivatives(exact, x, found.gradient[k], found.hessian[k])
                    n_smooth += 1
        if grade >= Grade.CONTINUOUS and len(values) > 1:
            check_slope(values, found.gradient[k])
    assert n_smooth


def check_slope(values, gradient):
    """The mean value theorem, which must hold across kinks too."""
    (a, at_a), *_, (b, at_b) = values.items()
    with mp.workprec(5000):
        moves = [mp.mpf(v) - u for u, v in zip(a, b, strict=True)]
        sides = zip(moves, gradient.lo.tolist(), gradient.hi.tolist(), strict=True)
        ends = [sorted([move * lo, move * hi]) for move, lo, hi in sides if move]
        assert sum(end[0] for end in ends) <= at_b - at_a <= sum(end[1] for end in ends), (a, b)


def test_every_operation_is_checked():
    assert {*UNARY, *BINARY} == {*SPELLINGS}


@pytest.mark.parametrize("ufunc", UNARY, ids=lambda ufunc: ufunc.__name__)
def test_functions_of_one_argument(ufunc):
    rng = np.random.default_rng(0)
    check(lambda x: ufunc(x[0]), UNARY[ufunc], *hard_boxes(rng, 80, 1), rng)


@pytest.mark.parametrize("ufunc", BINARY, ids=lambda ufunc: ufunc.__name__)
def test_functions_of_two_arguments(ufunc):
    rng = np.random.default_rng(1)
    check(lambda x: ufunc(*x), BINARY[ufunc], *hard_boxes(rng, 60, 2), rng)


@pytest.mark.parametrize("p", [3, 4, 21, -1, -2, -3, 0.5, 1 / 3, 1.5, 2.1, -0.7, 1e-3])
def test_constant_powers(p):
    rng = np.random.default_rng(2)
    check(lambda x: x[0] ** p, lambda a: power(a, mp.mpf(p)), *hard_boxes(rng, 60, 1), rng)


@pytest.mark.parametrize(
    ("function", "exact"),
    [
        (
            lambda x: np.exp(x[0] * x[2]) * np.sin(x[1] / 3 - x[2]) + x[1] * x[1],
            lambda a, b, c: mp.exp(a * c) * mp.sin(b / 3 - c) + b * b,
        ),
        (
            lambda x: np.prod(x) / (1 + x @ x) - 2 ** x[1],
            lambda a, b, c: a * b * c / (1 + a * a + b * b + c * c) - 2**b,
        ),
        (
            lambda x: np.maximum(np.sqrt(x[2] + x[0] ** 2), 1) * abs(x[0] - x[2]),
            lambda a, b, c: max(mp.sqrt(c + a * a), 1) * abs(a - c) if c + a * a >= 0 else mp.nan,
        ),
    ],
)
def test_compositions_that_mix_variables(function, exact):
    rng = np.random.default_rng(3)
    lo = rng.normal(size=(30, 3))
    check(function, exact, lo, lo + 10 ** rng.uniform(-12, 0.5, (30, 1)), rng)


@pytest.mark.parametrize("ufunc", UNARY, ids=lambda ufunc: ufunc.__name__)
def test_a_point_is_enclosed_tightly(ufunc):
    x = np.array([[1.7 if ufunc is np.arccosh else 0.7]])
    for part in enclose(lambda x: ufunc(x[0]), x, x).jet:
        assert np.all(part.width <= 1e-12 * part.magnitude + 1e-250)


@pytest.mark.parametrize(
    ("function", "lo", "hi", "grade"),
    [
        (np.sqrt, 1, 2, Grade.SMOOTH),
        (np.sqrt, 0, 2, Grade.CONTINUOUS),
        (np.sqrt, -1, 0, Grade.PARTIAL),
        (np.sqrt, -2, -1, Grade.UNDEFINED),
        (lambda x: np.sqrt(3 * x), 0, 2, Grade.CONTINUOUS),
        (lambda x: x**1.5, 0, 2, Grade.CONTINUOUS),
        (lambda x: x**-0.5, 0, 2, Grade.PARTIAL),
        (lambda x: (-2) ** x, 0, 2, Grade.PARTIAL),
        (np.log, 0, 1, Grade.PARTIAL),
        (np.log1p, -1, 1, Grade.PARTIAL),
        (np.arcsin, 0, 1, Grade.CONTINUOUS),
        (np.arccos, 0, 2, Grade.PARTIAL),
        (np.reciprocal, 0, 1, Grade.PARTIAL),
        (np.tan, 1, 2, Grade.PARTIAL),
        (np.abs, 0, 1, Grade.CONTINUOUS),
        (lambda x: np.minimum(x, 1), 0, 1, Grade.CONTINUOUS),
        (lambda x: np.minimum(x, 1), 0, 0.5, Grade.SMOOTH),
        (lambda x: np.where(x > 1, x, 0), 0, 0.5, Grade.SMOOTH),
        (lambda x: np.where(x > 1, x, 0), 0, 1, Grade.CONTINUOUS),
        (lambda x: np.where(x > 1, x, 0), 1, 2, Grade.DEFINED),
        (lambda x: np.where(x > 0, np.sqrt(x), 0), -2, -1, Grade.SMOOTH),
        (lambda x: np.where(x > 0, x, np.nan), -1, 1, Grade.PARTIAL),
        (lambda x: np.exp(x) / (1 + np.exp(x)), 0, 800, Grade.PARTIAL),
        (lambda x: 1 / (1 + np.exp(x)), 0, 800, Grade.SMOOTH),
    ],
)
def test_kinks_poles_and_edges_are_noticed_even_on_a_face(function, lo, hi, grade):
    box = Interval(np.full((1, 1), float(lo)), np.full((1, 1), float(hi)))
    assert Program(trace(function, np.ones(1)), 1).definedness(box) == grade


def test_numpy_is_as_accurate_as_assumed():
    rng = np.random.default_rng(4)
    x = rng.normal(size=300) * 10 ** rng.uniform(-3, 2.3, 300)
    x = np.concatenate([x, np.arange(1, 50) * (math.pi / 2), [1e15, 1e22, 1e300]])
    cases = {**UNARY, (lambda a: np.abs(a) ** 2.7): lambda a: abs(a) ** mp.mpf(2.7)}
    with mp.workprec(120), np.errstate(all="ignore"):
        for function, exact in cases.items():
            for a, value in zip(x.tolist(), function(x).tolist(), strict=True):
                if 1e-290 < abs(value) < math.inf:
                    assert abs(value - exact(mp.mpf(a))) <= ULPS * math.ulp(value), (function, a)


def test_many_boxes_get_the_bounds_that_each_gets_alone():
    lo = np.random.default_rng(5).normal(size=(9000, 3))

    def function(x):
        return np.sum(np.outer(x, x) ** 3)

    together, alone = enclose(function, lo, lo + 0.1), enclose(function, lo[-1:], lo[-1:] + 0.1)
    for whole, part in zip(together.jet, alone.jet, strict=True):
        np.testing.assert_allclose([whole.lo[-1], whole.hi[-1]], [part.lo[0], part.hi[0]])
