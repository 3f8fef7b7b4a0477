"""The rules of Pál's branch and bound, one at a time."""

import numpy as np
import pytest

from gotune import minimize
from gotune_methods.interval import IntervalBranchAndBound
from gotune_methods.interval.enclosure.arithmetic import Interval
from gotune_methods.interval.enclosure.program import Program
from gotune_methods.interval.search.boxes import Boxes
from gotune_methods.interval.search.branch_and_bound import BranchAndBound, Settings
from gotune_methods.interval.tracing.trace import trace


def start(function, bounds, **settings):
    domain = Interval(*np.array(bounds, dtype=float).T)
    program = Program(trace(function, domain.mid), len(bounds))
    return BranchAndBound(program, domain, Settings(1e-6, **settings))


def listed(search):
    return sorted(np.stack([search.boxes.sides.lo, search.boxes.sides.hi], axis=-1).tolist())


def ripples(x):
    """No test can discard a box of this that is wider than 0.01."""
    return np.sum(np.sin(np.array([1000, 9000, 3000][: len(x)]) * x))


def test_the_basic_variant_halves_the_widest_side():
    search = start(ripples, [(0, 2), (0, 1), (0, 4)], is_advanced=False)
    search.advance(1)
    assert listed(search) == [[[0, 2], [0, 1], [0, 2]], [[0, 2], [0, 1], [2, 4]]]


def test_the_advanced_variant_makes_three_boxes_by_slope_times_width():
    search = start(ripples, [(0, 5), (0, 1), (0, 1.5)])  # Merits of 5,000, 9,000 and 4,500.
    search.advance(1)
    assert listed(search) == [
        [[0, 2.5], [0.5, 1], [0, 1.5]],
        [[0, 5], [0, 0.5], [0, 1.5]],
        [[2.5, 5], [0.5, 1], [0, 1.5]],
    ]


@pytest.mark.parametrize(
    ("function", "side", "is_advanced", "expected"),
    [
        (lambda x: x[0] ** 2 - x[0], (0.4, 0.6), False, (-0.44, -0.04)),
        (lambda x: x[0] ** 2 - x[0], (0.4, 0.6), True, (-0.27, -0.23)),
        (lambda x: x[0] ** 2 - x[0], (0, 3), True, (-3, 8.25)),  # An end from each form.
    ],
)
def test_the_natural_extension_meets_the_centred_form(function, side, is_advanced, expected):
    value = start(function, [side], is_advanced=is_advanced).boxes.value
    np.testing.assert_allclose([value.lo[0], value.hi[0]], expected)


def test_the_cut_off_is_the_upper_end_at_the_midpoint():
    def function(x):
        return (x[0] + 1e15) - 1e15

    at_mid = Program(trace(function, np.ones(1)), 1).enclose(Interval.point([[3.0]]), 0).value
    assert start(function, [(2, 4)]).cutoff == at_mid.hi[0] > at_mid.mid[0]


def test_the_cut_off_discards_new_boxes_and_listed_ones():
    search = start(lambda x: x[0], [(0, 8)], is_advanced=False)
    search.advance(1)
    assert listed(search) == [[[0, 4]]]
    search = start(lambda x: np.minimum(abs(x[0] - 1), 0.5 + 0 * x[0]), [(0, 8)], is_advanced=False)
    search.advance(1)
    assert listed(search) == [[[0, 4]], [[4, 8]]]
    search.advance(1)
    assert [[4, 8]] not in listed(search)


def test_the_box_of_greatest_pf_goes_first():
    search = start(ripples, [(0, 4)], is_advanced=False)
    # Neither the lowest, the widest, the narrowest nor the first: pf* is 0.1, 0.5, 0.8 and 0.25.
    value = Interval(np.array([-12, -3, -6, -2.25]), np.array([88, -1, -1, -1.25]))
    sides = Interval(np.arange(4.0)[:, None], np.arange(1.0, 5)[:, None])
    search.boxes, search.cutoff = Boxes(sides, value, np.ones((4, 1)), np.zeros(4, bool)), -2
    search.advance(1)
    assert listed(search) == [[[0, 1]], [[1, 2]], [[3, 4]]]


@pytest.mark.parametrize(("widths", "n"), [((0.099, 0.099), 1), ((0.099, 0.101), 0)])
def test_newton_waits_for_a_box_narrower_than_a_tenth(widths, n):
    bounds = [(0, width) for width in widths]
    options = {"max_boxes": 1}
    result = minimize(ripples, bounds, method="interval", options=options, rng=0)
    assert result.counts["hessians"] == n
    assert IntervalBranchAndBound().newton == "width"


@pytest.mark.parametrize(("centres", "n"), [([0.7], 1), ([0.7, 2.6], 0), ([0.7, 2.6, 3.6], 0)])
def test_or_for_two_of_three_siblings_to_be_discarded(centres, n):
    def function(x):  # The children are (0, 2), (2, 3) and (3, 4).
        return np.min((x[0] - np.array(centres)) ** 2)

    search = start(function, [(0, 4)], newton="siblings")
    before = search.counts["hessians"]
    search.advance(1)
    assert search.counts["hessians"] - before == n


def test_a_new_box_gets_the_monotonicity_test():
    assert listed(start(lambda x: x[0] - x[1], [(0, 1)] * 2)) == [[[0, 0], [1, 1]]]


def after_one_round(function):
    """From the box (-1, 3), inside the bounds, with no cut-off to discard its children."""
    search = start(function, [(-20, 40)], newton_width=9)
    inner = Interval(np.array([[-1.0]]), np.array([[3.0]]))
    search.boxes = Boxes(
        inner, Interval(*np.array([[-1e9], [1e9]])), np.ones((1, 1)), np.zeros(1, bool)
    )
    search.cutoff = np.inf
    search.advance(1)
    return listed(search)


def test_a_crest_is_discarded_by_the_concavity_test():
    # It is stationary, and the lower end of its box (-1, 1) is below every midpoint.
    assert after_one_round(lambda x: -((x[0] - 0.9) ** 2)) == []


def test_a_trough_is_pinned_down_by_the_newton_step():
    np.testing.assert_allclose(after_one_round(lambda x: (x[0] - 0.3) ** 2), [[[0.3, 0.3]]])


def test_by_default_the_boxes_of_all_minimisers_are_narrowed():
    def function(x):
        return (x[0] ** 2 - 1) ** 2

    def widest(**options):
        options |= {"batch_size": 1, "variant": "basic"}
        boxes = minimize(function, [(-2, 1.7)], method="interval", options=options, rng=0).boxes
        return np.ptp(boxes, axis=2).max()

    assert widest() < 1e-3 < widest(stop="first")


def test_a_box_with_a_kink_gets_neither_concavity_test_nor_newton_step():
    kept = after_one_round(lambda x: 9 * abs(x[0] - 0.3) - x[0] ** 2)
    assert kept == [[[-1, 1]]]
