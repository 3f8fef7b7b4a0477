"""The derivative tests discard what they should, and spare every minimiser."""

import numpy as np
import pytest

from gotune_methods.interval.enclosure.arithmetic import Interval
from gotune_methods.interval.enclosure.program import Program
from gotune_methods.interval.search import devices
from gotune_methods.interval.search.boxes import Boxes, multisect
from gotune_methods.interval.tracing.trace import trace

DOMAIN = Interval(np.full(2, -2.0), np.full(2, 2.0))


@pytest.fixture(autouse=True)
def _infinities_are_routine():
    with np.errstate(all="ignore"):
        yield


def box(*sides):
    return Interval(*np.array(sides, dtype=float).T[:, None])


def listed(sides):
    return np.stack([sides.lo, sides.hi], axis=-1)[~devices.is_empty(sides)].tolist()


def enclose(function, sides):
    return Program(trace(function, np.ones(2)), 2).enclose(sides, 2)


def newton(function, sides):
    gradient = enclose(function, Interval.point(sides.mid)).gradient
    return devices.newton(sides, sides.mid, gradient, enclose(function, sides).hessian, DOMAIN)


@pytest.mark.parametrize(
    ("function", "side", "left"),
    [
        (lambda x: x[0], (0, 1), None),
        (lambda x: x[0], (-2, 1), [-2, -2]),
        (lambda x: x[0], (1, 2), None),
        (lambda x: -x[0], (1, 2), [2, 2]),
        (lambda x: abs(x[0]), (0, 1), [0, 0]),
        (lambda x: np.sqrt(x[0]), (-1, 1), [-1, 1]),
    ],
)
def test_monotonicity(function, side, left):
    sides = box(side, (0, 1))
    kept = devices.monotonicity(sides, enclose(function, sides), DOMAIN)
    assert listed(kept) == ([[left, [0, 1]]] if left else [])


@pytest.mark.parametrize(("side", "left"), [((-1, 1), None), ((-1, 2), [2, 2]), ((-2, 2), [-2, 2])])
def test_concavity(side, left):
    sides = box(side, (0, 1))
    kept = devices.concavity(sides, enclose(lambda x: x[1] ** 2 - x[0] ** 2, sides).hessian, DOMAIN)
    assert listed(kept) == ([[left, [0, 1]]] if left else [])


def test_one_newton_step_solves_a_quadratic():
    def function(x):
        return (x[0] - 0.25) ** 2 + 50 * (x[0] + x[1]) ** 2

    first, second = newton(function, box((-1, 1), (-1, 1)))
    np.testing.assert_allclose(listed(first), [[[0.25, 0.25], [-0.25, -0.25]]], atol=1e-10)
    assert not listed(second)
    assert not listed(newton(function, box((0.5, 1), (-1, 1)))[0])


def test_the_extended_step_cuts_out_a_gap():
    pieces = newton(lambda x: (x[0] ** 2 - 1) ** 2 + x[1] ** 2, box((-1.1, 1.9), (-1, 1)))
    ((left, _),), ((right, _),) = map(listed, pieces)
    assert left[0] <= -1 <= 0 <= left[1] < 0.4 < right[0] <= 1 <= right[1]


@pytest.mark.parametrize("point", [(0.3, -0.4), (2, -0.4), (0.3, -2), (-2, 2)])
def test_newton_spares_a_minimiser_inside_on_an_edge_or_in_a_corner(point):
    rng, point = np.random.default_rng(0), np.array(point, dtype=float)
    push = np.sign(point) * (abs(point) == 2) / 10

    def function(x):
        u, v = x - point
        return u**2 + 1.8 * u * v + v**2 + np.sin(2 * u + v) ** 2 - push @ x

    below, above = 10 ** rng.uniform(-6, 0.5, (2, 2000, 2)) * (rng.random((2, 2000, 2)) < 0.9)
    pieces = newton(function, Interval(point - below, point + above) & DOMAIN)
    first, second = (((x.lo <= point) & (point <= x.hi)).all(axis=1) for x in pieces)
    assert np.all(first | second)


def test_multisection_cuts_the_two_best_directions_by_rule_c():
    sides = box((0, 8), (0, 1), (0, 2))
    parent = Boxes(sides, Interval.point([0]), np.array([[0.1, 9, 2]]), np.array([False]))
    assert listed(multisect(parent, np.ones(3))) == [
        [[0, 8], [0, 0.5], [0, 2]],
        [[0, 8], [0.5, 1], [0, 1]],
        [[0, 8], [0.5, 1], [1, 2]],
    ]


def test_concavity_needs_the_whole_enclosure_below_zero():
    sides = box((-1, 1.5), (0, 1))
    hessian = enclose(lambda x: x[0] ** 3 - 3 * x[0] + x[1] ** 2, sides).hessian
    assert listed(devices.concavity(sides, hessian, DOMAIN)) == listed(sides)


def test_the_newton_step_uses_each_narrowed_side_for_the_next():
    sides, centre = box((-1, 1), (-1, 1)), np.zeros((1, 2))
    middle, radius = np.eye(2)[None], np.array([[[0, 0.5], [0.5, 0]]])
    hessian = Interval(middle - radius, middle + radius)
    first, _ = devices.newton(sides, centre, Interval.point(centre), hessian, DOMAIN)
    np.testing.assert_allclose(listed(first), [[[-0.5, 0.5], [-0.25, 0.25]]])
