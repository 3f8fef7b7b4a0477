"""`rectangle`, `hyperpyramid` and `quadtree`."""

import itertools
import math

import numpy as np
import pytest

from gotune import minimize, problems
from gotune.plugin import Axis, Problem
from gotune_methods.cells._boxes import Brick, CorneredBrick, Cube
from gotune_methods.cells._frame import Frame
from gotune_methods.cells._simplices import tile


def run(problem, method, n, **options):
    return minimize(problem, problem.bounds, method=method, options=options, max_evals=n, rng=0)


def rastrigin(seed):
    return problems.get("rastrigin").shifted(np.random.default_rng(seed).uniform(-2, 2, 2))


def wavy(x):
    return float(np.sum(np.sin(7 * x + np.arange(len(x))) * x) + np.prod(x + 0.3))


def split_at_random(cells, dim, rng):
    axes = tuple(Axis(levels=3) if rng.random() < 0.3 else Axis() for _ in range(dim))
    frame, cells = Frame(Problem(axes=axes, rng=rng)), list(cells)
    for _ in range(40):
        cell = cells.pop(rng.integers(len(cells)))
        cells += cell.split(frame) or [cell]
    return cells


@pytest.mark.parametrize("dim", [1, 2, 3, 5])
@pytest.mark.parametrize("shape", [Brick, CorneredBrick, Cube])
def test_boxes_tile_the_cube(shape, dim):
    for rng in map(np.random.default_rng, range(3)):
        cells, points = split_at_random([shape.unit(dim)], dim, rng), rng.random((500, dim))
        holders = sum(((c.lower <= points) & (points < c.upper)).all(axis=1) for c in cells)
        assert (holders == 1).all()
        assert all(cell.volume == np.prod(cell.upper - cell.lower) for cell in cells)
        assert sum(cell.volume for cell in cells) == 1


@pytest.mark.parametrize("dim", [1, 2, 3, 4])
@pytest.mark.parametrize("tiling", ["minimal", "faces", "barycentric"])
def test_simplices_tile_the_cube(tiling, dim):
    for rng in map(np.random.default_rng, range(3)):
        cells, points = split_at_random(tile(tiling, dim), dim, rng), rng.random((500, dim))
        matrices = np.array([np.c_[cell.vertices, np.ones(dim + 1)] for cell in cells])
        weights = np.c_[points, np.ones(500)] @ np.linalg.inv(matrices)
        assert ((weights > 0).all(axis=2).sum(axis=0) == 1).all()
        volumes = np.abs(np.linalg.det(matrices)) / math.factorial(dim)
        assert volumes == pytest.approx([cell.volume for cell in cells])
        assert volumes.sum() == pytest.approx(1)


def test_the_first_partitions_have_the_papers_sizes():
    sizes = [len(list(tile(tiling, 3))) for tiling in ("minimal", "faces", "barycentric")]
    assert sizes == [6, 24, 48]


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_rectangle_samples_the_points_of_section_2_2(dim):
    def corners(box):
        return list(itertools.product(*box))

    def volume(box):
        return math.prod(high - low for low, high in box)

    def rho(box):
        return volume(box) / (np.mean([known[c] for c in corners(box)]) - best + g) ** (dim / 2)

    boxes, known, q = [((0.0, 1.0),) * dim], {}, 3 * 2 ** (2 / 3) / math.e / (2 * math.log(2))
    while True:
        known |= {c: wavy(np.array(c)) for box in boxes[-2:] for c in corners(box)}
        if len(known) >= 60:
            break
        best, v = min(known.values()), min(map(volume, boxes))
        g = q * dim * ((v * math.log(1 / v)) ** (2 / dim) if v < 1 else 1)
        boxes.remove(box := max(boxes, key=rho))
        k = np.argmax([high - low for low, high in box])
        middle = sum(box[k]) / 2
        boxes += [(*box[:k], h, *box[k + 1 :]) for h in ((box[k][0], middle), (middle, box[k][1]))]
    options = {"probe": "corners", "scale": 1, "min_width": 0}
    found = minimize(
        wavy, [(0, 1)] * dim, method="rectangle", options=options, max_evals=len(known)
    )
    assert set(map(tuple, found.history.x)) == set(known)


def test_quadtree_samples_the_points_of_equation_5_1():
    def rho(cube):
        margin = (math.log(n) * min(side for _, side in cubes)) ** 5
        return cube[1] ** 2 / (known[cube[0]] - min(known.values()) + margin + 1e-300) ** 0.4

    cubes, known, chosen = [], {}, ((0.5, 0.5), 1.0)
    for n in range(1, 41):  # noqa: B007
        (x, y), side = chosen
        for i, j in itertools.product([-1, 1], repeat=2):
            cubes.append((centre := (x + i * side / 4, y + j * side / 4), side / 2))
            known[centre] = wavy(np.array(centre))
        chosen = max(cubes, key=rho)
        cubes.remove(chosen)
    options = {"scale": 1, "min_width": 0}
    found = minimize(wavy, [(0, 1)] * 2, method="quadtree", options=options, max_evals=160)
    assert set(map(tuple, found.history.x)) == set(known)


@pytest.mark.parametrize("options", [{"scale": 1, "probe": "corners"}, {}])
def test_rectangle_solves_rastrigin(options):
    assert all(run(rastrigin(seed), "rectangle", 2000, **options).fun < 1e-9 for seed in range(5))


def test_hyperpyramid_solves_rastrigin():
    options = {"scale": 1, "min_width": 2e-6}  # The least area is then 1e-12.
    assert all(run(rastrigin(s), "hyperpyramid", 5000, **options).fun < 1e-7 for s in range(3))


def test_hyperpyramid_solves_csendes_on_the_box_of_section_7_4_4():
    options = {"partition": "barycentric"}
    csendes, bounds = problems.get("csendes", 3), [(-0.01, 0.01)] * 3
    found = minimize(csendes, bounds, method="hyperpyramid", options=options, max_evals=200)
    assert found.fun < 1e-20


@pytest.mark.parametrize("method", ["rectangle", "hyperpyramid", "quadtree"])
def test_a_score_that_ignores_the_loss_makes_the_search_passive(method):
    def by_volume(volume, excess, smallest, n, dim):
        return volume

    def points(fun, **options):
        found = minimize(fun, [(0, 1)], method=method, options=options, max_evals=n)
        return sorted(found.history.x[:, 0])

    n = {"rectangle": 33, "hyperpyramid": 31, "quadtree": 30}[method]  # Whole levels.
    assert points(wavy, score=by_volume) == points(np.sum, score=by_volume)
    assert points(wavy) != points(np.sum)


def test_a_score_of_the_wrong_shape_is_named():
    with pytest.raises(ValueError, match="'score' must return one number for each"):
        run(rastrigin(0), "quadtree", 20, score=lambda *_: 1.0)


@pytest.mark.parametrize("method", ["rectangle", "hyperpyramid", "quadtree"])
def test_splitting_stops_at_the_least_width(method):
    options = {"min_width": 1 / 8}
    found = minimize(
        wavy, [(0, 1)] * 2, method=method, options=options, max_evals=2000, restart=False
    )
    assert found.nfev == {"rectangle": 81, "quadtree": 4 + 16 + 64, "hyperpyramid": 252}[method]


@pytest.mark.parametrize("at_a_corner", [math.nan, 1e90])
def test_a_terrible_corner_does_not_hide_the_minimum_beside_it(at_a_corner):
    def spoiled(x):
        return np.square(x - 0.07).sum() if x.any() else at_a_corner

    assert minimize(spoiled, [(0, 1)] * 2, method="rectangle", max_evals=300).fun < 1e-6


@pytest.mark.parametrize(
    ("method", "dim", "options"),
    [
        ("rectangle", 30, {"probe": "corners"}),
        ("quadtree", 30, {}),
        ("hyperpyramid", 20, {"partition": "barycentric"}),
    ],
)
def test_a_huge_first_step_is_lazy_and_even(method, dim, options):
    x = minimize(np.sum, [(0, 1)] * dim, method=method, options=options, max_evals=64).history.x
    assert len(np.unique(x, axis=0)) == 64
    assert np.abs(x.mean(axis=0) - 0.5).max() < 0.05
