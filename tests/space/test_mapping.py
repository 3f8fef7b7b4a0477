"""Seeded properties of the mapping between parameters and the unit cube."""

import pickle

import numpy as np
import pytest
from scipy import stats

from gotune import Categorical, Integer, Real
from gotune._space.space import Space


def random_dimension(rng):
    low = float(rng.choice([-1, 1]) * 10 ** rng.uniform(-9, 9))
    high = low + abs(low) * 10 ** rng.uniform(-6, 4)
    first, step = int(rng.integers(1, 50)), int(rng.integers(1, 9))
    last = first + int(10 ** rng.uniform(0, 7))
    return [
        Real(low, high),
        Real(abs(low), abs(low) + high - low, log=True),
        Real(low, high, step=(high - low) / rng.uniform(1, 90)),
        Real(first / 10, last / 10, log=True, step=step / 10),
        Integer(-first, last, step=step),
        Integer(first, last, log=True, step=step),
        [*rng.normal(size=step).tolist(), None],
        Categorical([str(i) for i in range(first)]),
        range(last, first, -step),
        stats.gamma(step),
        stats.poisson(first),
    ][rng.integers(11)]


@pytest.fixture(params=range(60))
def case(request):
    rng = np.random.default_rng(request.param)
    given = {f"p{i}": random_dimension(rng) for i in range(5)}
    (box,) = Space(given).boxes
    corners = np.tile([[0.0], [1.0]], len(box.axes))
    return given, box, np.vstack([corners, rng.random((8, len(box.axes)))])


def test_every_point_decodes_inside_its_bounds(case):
    given, box, points = case
    for params in map(box.decode, points):
        for name, dimension in given.items():
            value = params[name]
            if isinstance(dimension, Real | Integer):
                assert type(value) is (float if isinstance(dimension, Real) else int)
                assert dimension.low <= value <= dimension.high
                steps = (value - dimension.low) / (dimension.step or np.inf)
                assert steps == pytest.approx(round(steps), abs=1e-6)
            elif hasattr(dimension, "support"):
                assert dimension.support()[0] <= value < np.inf
            else:
                assert value in getattr(dimension, "values", dimension)


def test_parameters_survive_a_round_trip(case):
    _, box, points = case
    for point in points:
        params = box.decode(point)
        codes = box.encode(params)
        assert box.params(codes) == params
        again = box.to_codes(box.to_point(codes)[None])[0]
        for axis, first, second in zip(box.axes, codes, again, strict=True):
            assert second == (first if axis.levels else pytest.approx(first, rel=1e-7))


def test_snapping_keeps_the_candidate(case):
    _, box, points = case
    snapped = box.snap(points)
    np.testing.assert_array_equal(box.to_codes(snapped), box.to_codes(points))
    np.testing.assert_array_equal(box.snap(snapped), snapped)


def test_order_is_kept(case):
    _, box, points = case
    assert (np.diff(box.to_codes(np.sort(points, axis=0)), axis=0) >= 0).all()


@pytest.mark.parametrize(
    ("dimension", "values"),
    [
        (Real(0, 0.3, step=0.1), [0.0, 0.1, 0.2, 0.3]),
        (Real(0, 1, step=0.4), [0.0, 0.4, 0.8]),
        (Integer(1, 9, log=True), list(range(1, 10))),
        (Integer(-3, 4, step=3), [-3, 0, 3]),
        ([10, None, 1, 3, 1], [1, 3, 10, None]),
        (["scale", 1.0, 0.1], [0.1, 1.0, "scale"]),
        (np.array([3, 1, 2]), [1, 2, 3]),
        (range(6, 0, -2), [2, 4, 6]),
        (["b", "a", 1], ["b", "a", 1]),
        (Categorical([3, 1, 2]), [3, 1, 2]),
        (stats.randint(2, 5), [2, 3, 4]),
        (stats.bernoulli(0.2), [0, 1]),
        (stats.rv_discrete(values=([1, 50, 700], [0.2, 0.3, 0.5])), [1, 50, 700]),
    ],
)
def test_steps_of_the_resolution_visit_every_value_in_order(dimension, values):
    (box,) = Space({"p": dimension}).boxes
    (axis,) = box.axes
    units = np.linspace(0, 1, int(2 / axis.resolution))
    assert list(dict.fromkeys(box.decode([u])["p"] for u in units)) == values
    assert axis.levels == len(values)


@pytest.mark.parametrize(
    ("values", "levels", "ordered", "strays"),
    [
        ([1, 2, None], 3, True, 1),
        ([1, 1.0, 0.5], 3, True, 0),
        ([True, False], 2, False, 0),
        ([(1, 2), (3,), (1, 2)], 2, False, 0),
        ([1, 2, {"a": 1}], 3, False, 0),
        (Categorical([1, 2, 3]), 3, False, 0),
    ],
)
def test_what_a_method_is_told_of_choices(values, levels, ordered, strays):
    (axis,) = Space({"p": values}).boxes[0].axes
    assert (axis.levels, axis.ordered, axis.strays) == (levels, ordered, strays)


@pytest.mark.parametrize(
    ("dimension", "middle"),
    [
        (Real(-1.7e308, 1.7e308), 0.0),
        (Real(1e-4, 1, log=True), 1e-2),
        (Real(1e-300, 1e300, log=True), 1),
    ],
)
def test_ends_are_exact_and_the_middle_is_on_scale(dimension, middle):
    (box,) = Space({"p": dimension}).boxes
    first, centre, last = (box.decode([u])["p"] for u in (0, 0.5, 1))
    assert (first, last) == (dimension.low, dimension.high)
    assert centre == pytest.approx(middle)


def test_a_copied_space_knows_its_own_objects():
    (box,) = pickle.loads(pickle.dumps(Space({"p": [np.ones(2), np.zeros(2)]}))).boxes
    assert list(box.encode(box.decode([1.0]))) == [1.0]
