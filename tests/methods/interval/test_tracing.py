"""Ordinary NumPy is read unchanged. Anything else is named in a warning, and never certified."""

import contextlib
import copy
import itertools
import math
import numbers
import pickle
import sys
import warnings
from fractions import Fraction
from math import cos

import numpy as np
import pandas as pd
import pytest
from numpy import asarray
from scipy import optimize, special

from gotune import minimize
from gotune_methods.interval.enclosure.arithmetic import Interval
from gotune_methods.interval.enclosure.program import Program
from gotune_methods.interval.tracing.refusals import NotEnclosable
from gotune_methods.interval.tracing.trace import trace

A = np.array([[2.0, 1, 0], [1, 3, -1], [0, -1, 4]])


def unpacks(x):
    a, b, c = x
    return a * b - c


def works_in_place(x):
    alias, total = x[:2], 0
    x -= 0.3
    for value in alias:
        total += value * value
    held = np.zeros_like(x)
    held[0] = total
    held += 1
    held[1:] *= x[1:]
    return np.exp(held).sum()


def loops_deeply(x):
    value = x[0]
    for _ in range(1500):
        value = -value
    return value


def fills_arrays(x):
    held, same, other = np.zeros(4, dtype=x.dtype), asarray(x, dtype=float), np.array(x, float)
    same[x < 0] = 2
    other += 1
    held[1:] = x * other
    return held.sum()


def checks_types(x):
    is_usual = isinstance(x, np.ndarray) and isinstance(x[0], float) and np.isscalar(x[0])
    is_usual &= type(x) is np.ndarray and type(x[0]) is np.float64 and x.dtype == float
    is_usual &= isinstance(float, type) and type(float) is type
    return x[0] if is_usual and isinstance(x[1], numbers.Real) else 100.0


@pytest.mark.parametrize(
    "function",
    [
        unpacks,
        works_in_place,
        loops_deeply,
        checks_types,
        fills_arrays,
        lambda x: np.where(x > 0, x, -2).sum() + np.where(x[0] <= x[1], x[2], 1) + (x != 0) @ x,
        lambda x: np.select([x < -0.5, x < 0.5], [x, x * x], 3).sum() + np.sign(x) @ A[0],
        lambda x: (
            np.sum((x > 0) & ~(x > 1)) + np.mean(x < 0) + np.count_nonzero(x > 0) + sum(x > 0)
        ),
        lambda x: x[0] * (x > 0).any() + x[1] * np.all(x < 1) + (x > 0).astype(float).var(),
        lambda x: (
            np.max([x[0], x[1], 0]) + np.exp(np.array([x[0], 1.0])).sum() + np.full(2, x[0])[1]
        ),
        lambda x: A.dot(x).max() + np.asarray(x).min() + A[0].clip(x[0], 5).sum() + abs(x).dot(x),
        lambda x: np.reciprocal(np.full_like(x, 2)) @ x + np.reciprocal(np.append(x, 2)[-1]),
        lambda x: (
            np.reciprocal(np.full_like(x, 2, dtype=int)) @ x + np.reciprocal(np.ones_like(x)[0] * 4)
        ),
        lambda x: np.logaddexp.reduce(x) + np.linalg.norm(x * A, np.inf, axis=1).sum(),
        lambda x: np.poly1d(A[0])(x[0]) + np.polynomial.Polynomial(x)(0.5) + np.r_[x, 1].sum(),
        optimize.rosen,
        lambda x: sum(abs(v) for v in x) + math.prod(x) + pow(x[0], 3) + len(x),
        lambda x: np.sum(np.sin(np.asarray(x)) ** 2) + np.exp(np.array([x[0], x[1]])).sum(),
        lambda x: np.dot(x, x) + x @ A @ x + A.dot(x)[0] + x.T.dot(A)[1] + np.inner(x, x),
        lambda x: np.einsum("i,ij,j", x, A, x) + np.polyval([1, 2, 3], x[0]),
        lambda x: sum(np.linalg.norm(x, order) for order in (None, 1, 3, np.inf)),
        lambda x: np.linalg.norm(x - A, axis=1).min() + np.max(x * A) + np.sum(x[:0]),
        lambda x: np.mean(x) + np.var(x) + x.std() + np.average(x, weights=[1, 2, 3]),
        lambda x: np.prod(x[::-1] + 1) + np.cumsum(x)[1] + np.diff(x) @ np.roll(x, 1)[[0, 2]],
        lambda x: np.outer(x, x).trace() + np.subtract.outer(x, x)[0, 1] + x.reshape(3, 1)[2, 0],
        lambda x: np.clip(x, 0, np.inf).sum() + np.clip(x[0], -0.1, 0.1) + x.clip(max=0).sum(),
        lambda x: np.stack([x[0], -x[1]]).max() + np.exp(np.concatenate([x, [1.0]])).sum(),
        lambda x: x.astype(float).sum(dtype=float).item() + np.sum(x[0]) + sum(x.tolist()),
        lambda x: np.int64(2) * x[0] + np.float32(0.1) * x[1] + x[2] * True + x[0] * Fraction(1, 3),
        lambda x: x[0] ** 0 + x[1] ** 1 + 1 ** x[2] + np.sum(x ** np.arange(3)),
        lambda x: copy.deepcopy(x)[:1] + 0 * len(f"{x} {x[0]:.3f}"),
    ],
)
def test_the_formula_read_is_the_function(function):
    points = np.random.default_rng(0).normal(size=(5, 3))
    found = Program(trace(function, np.ones(3)), 3).enclose(Interval.point(points), 0).value
    expected = np.ravel([function(point.copy()) for point in points])
    np.testing.assert_allclose([found.lo, found.hi], [expected, expected], rtol=1e-11)


def stores_as_floats(x):
    held = np.zeros(2)
    held += x
    return held.sum()


def imports_its_own_numpy(x):
    import numpy

    return numpy.asarray(x, dtype=float).sum()


def catches_the_refusal(x):
    with contextlib.suppress(BaseException):
        if abs(x[0] - 0.123) < 1e-9:
            return -5.0
    return x @ x


def catches_compiled_code(x):
    try:
        hidden = special.erf([1e9 * (x[0] - 2 + 1e-8)])[0] + 1
    except TypeError:
        hidden = 0
    return x @ x - 10 * hidden


def catches_a_warning(x):
    with warnings.catch_warnings(action="error"):
        try:
            return np.sqrt(x[0] + 1 - 1e-9)
        except RuntimeWarning:
            return -5.0


def catches_a_domain_error(x):
    try:
        with np.errstate(invalid="raise"):
            return np.sqrt(x[0] + 1 - 1e-9)
    except FloatingPointError:
        return -5.0


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(
    ("function", "words"),
    [
        (
            lambda x: x[0] if x[0] > 0 else -x[0],
            r"comparison branches on x \(test_tracing.py, line",
        ),
        (lambda x: x[0] or 1.0, "branches on x"),
        (lambda x: x[0] in {0.25}, "branches on x"),
        (lambda x: max(x[0], x[1]), r"max\(\) branches.*np.maximum"),
        (lambda x: np.minimum([x[0], x[1]], 0)[0], r"np.minimum\(\) branches.*np.stack"),
        (lambda x: np.sort(x)[0], r"sort has no interval form \([^)]*\). The search"),
        (lambda x: float(x[0]), r"float\(\) turns x into a plain number"),
        (lambda x: int(x[0]) + round(x[1]), r"int\(\) needs"),
        (lambda x: math.sin(x[0]), r"math.sin\(\).*Write np.sin"),
        (lambda x: 1 + cos(x[0] + np.sin(x[1])), r"because cos\(\).*Write np.cos"),
        (lambda x: math.atan(x[0]), "Write np.arctan"),
        (imports_its_own_numpy, r"numpy.asarray\(\).*Leave out its dtype"),
        (lambda x: x.astype(np.float32).sum(), "dtype"),
        (lambda x: x.sum(dtype=int), "turns x into int64"),
        (lambda x: np.floor(x).sum() + x[0] % 1, "floor has no interval form"),
        (lambda x: special.expit(x).sum(), r"expit has no interval form.*np.exp\(-x\)"),
        (lambda x: np.linalg.solve(A[:2, :2], x)[0], "solve has no.*np.linalg.inv"),
        (lambda x: np.exp([x[0], 1.0]).sum(), "np.stack"),
        (lambda x: np.nan_to_num(np.sqrt(np.asarray(x) + 1 - 1e-9), nan=-5).sum(), "nan_to_num"),
        (lambda x: np.sum(x, where=np.array([True, False])), "where="),
        (lambda x: (x[0] * 1j).imag, "complex"),
        (lambda x: np.exp(x[0] - np.inf), "infinite or NaN constant"),
        (lambda x: x[0] + len(x.tobytes()), "tobytes"),
        (lambda x: pickle.loads(pickle.dumps(x[0])), "pickle.dumps"),
        (lambda x: x[0] + (x.__class__ is np.ndarray), "test the type of x"),
        (stores_as_floats, "stored as a float.*np.zeros_like"),
        (catches_the_refusal, "branches on x"),
        (catches_compiled_code, r"special.erf\(\) raised TypeError"),
        (catches_a_domain_error, "np.errstate"),
        (catches_a_warning, "catches NumPy's errors"),
        (lambda x: pd.DataFrame({"a": np.sqrt(x + 1 - 1e-9)}).a.fillna(-5).sum(), "pandas"),
    ],
)
def test_what_cannot_be_enclosed_is_named_and_searched_as_a_black_box(function, words):
    with pytest.warns(UserWarning, match=words) as caught:
        result = minimize(function, [(-1, 2)] * 2, method="interval", max_evals=5, rng=0)
    assert [w.filename for w in caught if w.category is UserWarning] == [__file__]
    assert result.certified is False
    assert result.lower_bound == -math.inf
    assert result.boxes.tolist() == [[[-1, 2], [-1, 2]]]
    assert result.nfev == 5


def noisy(size):
    rng = np.random.default_rng(0)
    return lambda x: x @ x + 1 + size * rng.random()


def changes_late():
    calls = itertools.count()
    return lambda x: x @ x + (next(calls) > 7)


def remembers():
    previous = np.zeros(2)

    def function(x):
        nonlocal previous
        step, previous = x - previous, x.copy()
        return step @ step

    return function


@pytest.mark.parametrize("function", [noisy(1), noisy(1e-30), changes_late(), remembers()])
def test_a_random_or_stateful_function_is_never_certified(function):
    with pytest.warns(UserWarning, match="a state"):
        result = minimize(function, [(-1, 2)] * 2, method="interval", max_evals=25, rng=0)
    assert not result.certified
    assert result.lower_bound == -math.inf
    assert math.isfinite(result.fun)


def test_a_history_kept_by_the_function_stays_usable():
    values = []

    def function(x):
        values.append(np.sum((x - 0.3) ** 2))
        return values[-1]

    result = minimize(function, [(-1, 2)] * 2, method="interval")
    assert result.certified
    assert min(values) == np.array(values, dtype=float).min() == result.fun
    assert pickle.loads(pickle.dumps(values)) == values


def test_a_faulty_function_fails_with_its_own_error():
    with pytest.raises(IndexError):
        minimize(lambda x: x[5], [(0, 1)], method="interval")


def test_a_debugger_keeps_its_hook():
    def hook(frame, event, details):
        return None

    previous = sys.gettrace()
    sys.settrace(hook)
    try:
        trace(np.sum, np.ones(2))
        assert sys.gettrace() is hook
    finally:
        sys.settrace(previous)


def test_the_functions_module_is_left_as_it_was():
    before = dict(globals())
    trace(lambda x: checks_types(x) + fills_arrays(x), np.ones(3))
    with pytest.raises(NotEnclosable):
        trace(lambda x: float(np.sum(x)), np.ones(3))
    assert globals().keys() == before.keys()
    assert all(globals()[name] is value for name, value in before.items())


def test_an_endless_formula_is_refused(monkeypatch):
    monkeypatch.setattr("gotune_methods.interval.tracing.recording.MAX_OPERATIONS", 1000)
    with pytest.raises(NotEnclosable, match="more than 1,000 scalar operations"):
        trace(lambda x: sum(itertools.repeat(x[0])), np.ones(1))


def test_a_bare_except_is_refused_only_while_numpys_errors_raise():
    def function(x):
        try:
            return np.sqrt(x[0])
        except:  # noqa: E722
            return -5.0

    with warnings.catch_warnings():
        warnings.resetwarnings()
        assert trace(function, np.ones(1))[-1].operation == "sqrt"
        with np.errstate(invalid="raise"), pytest.raises(NotEnclosable, match="catches NumPy's"):
            trace(function, np.ones(1))


def test_data_may_come_from_pandas():
    table = pd.DataFrame({"y": [1.0, np.nan]})
    assert trace(lambda x: np.sum((x[0] - table.y.fillna(0).to_numpy()) ** 2), np.ones(1))
