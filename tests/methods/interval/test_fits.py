"""Everyday models are proved, and a bound that rests on convexity holds where there is none."""

import math

import numpy as np
import pytest
from scipy import optimize

from gotune import minimize
from gotune_methods.interval.convexity.curvature import least_eigenvalue
from gotune_methods.interval.enclosure.arithmetic import Interval

pytestmark = pytest.mark.filterwarnings("error")

RNG = np.random.default_rng(0)
A = RNG.normal(size=(18, 6))
Y = A @ RNG.normal(size=6) + RNG.standard_t(2, size=18)
POWERS = np.vander(np.linspace(0, 1, 18), 6)
BOX = [(-5, 5)] * 6


def prove(function, bounds, **options):
    return minimize(function, bounds, method="interval", options=options, rng=0)


def huber(r, delta=1.35):
    return np.where(np.abs(r) <= delta, r**2 / 2, delta * np.abs(r) - delta**2 / 2)


def is_boxed(result, point, reach):
    gaps = np.maximum(result.boxes[..., 0] - point, point - result.boxes[..., 1])
    return gaps.max(axis=1).min() <= 1e-7 and np.abs(result.boxes.T - point[:, None]).max() < reach


@pytest.mark.parametrize(
    ("matrix", "target", "outer"),
    [
        pytest.param(A, Y, lambda s: s, id="inside"),
        pytest.param(A, 10 * Y, lambda s: s, id="on the border"),
        pytest.param(
            POWERS, POWERS @ np.arange(6) / 2 + Y / 1e4, lambda s: s, id="ill-conditioned"
        ),
        pytest.param(A, Y, lambda s: np.sqrt(s / 18), id="root mean square"),
    ],
)
def test_least_squares(matrix, target, outer):
    def function(x):
        return outer(np.sum((matrix @ x - target) ** 2))

    result = prove(function, BOX, max_boxes=5000)
    best = optimize.lsq_linear(matrix, target, (-5, 5), "bvls", tol=1e-15).x
    assert result.certified
    assert result.lower_bound <= function(best)
    assert is_boxed(result, best, 1e-3)


@pytest.mark.parametrize(
    "function",
    [
        pytest.param(lambda x: x @ (A.T @ A) @ x - Y @ A @ x, id="quadratic form"),
        pytest.param(lambda x: huber(A @ x - Y).sum(), id="Huber"),
        pytest.param(
            lambda x: np.logaddexp(0, -np.sign(Y) * (A @ x)).mean() + x @ x, id="logistic"
        ),
    ],
)
def test_other_convex_fits(function):
    result = prove(function, BOX, max_boxes=5000)
    best = optimize.minimize(function, np.zeros(6), jac="3-point", tol=1e-12).x
    assert result.certified
    assert result.lower_bound <= function(best)
    assert is_boxed(result, best, 1e-2)


def test_the_papers_algorithm_knows_nothing_of_convexity():
    result = prove(lambda x: np.sum((A @ x - Y) ** 2), BOX, max_boxes=5000, convexity=False)
    assert result.fun - result.lower_bound > 1


@pytest.mark.parametrize(
    "hidden",
    [
        lambda r: -900 * np.exp(-(((r[0] - 3.21) / 1e-6) ** 2)),
        lambda r: np.where(np.abs(r[0] - 3.21) < 1e-7, -900, 0),
    ],
)
def test_a_well_in_one_row_is_not_taken_for_convex(hidden):
    def function(x):
        r = A @ x - Y
        return np.sum(r**2) + hidden(r)

    point = np.linalg.lstsq(A, Y, rcond=None)[0]
    point += A[0] * (3.21 + Y[0] - A[0] @ point) / (A[0] @ A[0])
    assert prove(function, BOX, max_boxes=2000).lower_bound <= function(point) < -100


def test_a_falling_outer_function_keeps_its_own_minimisers(monkeypatch):
    monkeypatch.setattr("gotune_methods.interval.convexity.shortcut._FIRST_TRY", 1)
    result = prove(lambda x: np.exp(-np.sum((x - 0.1) ** 2) / 9) + 0.5, [(-1, 2)] * 2)
    assert result.certified
    assert is_boxed(result, np.array([2, 2]), 1e-3)


def test_the_least_eigenvalue_is_bounded_for_every_member():
    rng = np.random.default_rng(1)
    mid, radius = A.T @ A, np.full((6, 6), 0.1)
    least = least_eigenvalue(Interval(mid - radius, mid + radius))
    signs = rng.choice([-1, 1], (500, 6, 1))
    members = mid - radius * signs * signs.transpose(0, 2, 1)
    assert 0 <= np.linalg.eigvalsh(members).min() - least < 0.6


T = np.arange(4.0)
DECAY = 2 * np.exp(-1.3 * POWERS[:, 4])


@pytest.mark.parametrize(
    ("function", "bounds", "minimum"),
    [
        (lambda x: np.sum((T ** x[0] - T**1.5) ** 2), [(1, 2)], 0),
        (lambda x: np.sum((x[1] * T ** x[0] - T**1.5) ** 2), [(0, 2), (0, 3)], 0),
        (lambda x: np.logaddexp(x[0], 2000 - x[0]), [(900, 1200)], 1000 + math.log(2)),
        (lambda x: np.logaddexp2(-x[0], x[0] - 4000), [(900, 3200)], -1999),
        (lambda x: huber(x[0] * np.exp(x[1] * POWERS[:, 4]) - DECAY, 0.05).sum(), [(-5, 5)] * 2, 0),
        (lambda x: np.where(x[0] >= 1, x[0] - 5, x[0] ** 2), [(-5, 5)], -4),
        (lambda x: np.where(x[0] > 0, np.sqrt(np.abs(x[0])), np.inf) + x[0], [(-5, 5)], 0),
        (lambda x: np.where(x[0] > 0.5, np.log(x[0]), 0.5 - x[0]), [(-5, 5)], -math.log(2)),
    ],
)
def test_zeros_overflows_and_branches(function, bounds, minimum):
    with np.errstate(all="ignore"):
        result = prove(function, bounds)
    assert result.certified
    assert result.lower_bound <= minimum <= result.fun + 1e-12


@pytest.mark.parametrize("term", [lambda u: 0.0**u, lambda u: np.where(u > 0, 0, np.exp(900 * u))])
def test_an_infinity_on_the_side_not_taken_costs_no_derivative(term):
    with np.errstate(all="ignore"):
        result = prove(lambda x: x[0] * x[0] - 3 * x[0] + term(x[0]), [(1, 2)])
    assert result.certified
    assert result.counts["hessians"] > 0
