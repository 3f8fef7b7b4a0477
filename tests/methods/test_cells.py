"""`rectangle`, `hyperpyramid` and `quadtree`."""

import contextlib
import itertools
import math

import numpy as np
import pytest

from gotune import minimize, problems
from gotune.plugin import Axis, Finished, Problem, get_method
from gotune_methods.cells import hyperpyramid, quadtree, rectangle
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


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_the_scores_are_the_papers(dim):
    volume, excess, v, n = np.array([0.25, 0.01]), np.array([2, 0.001]), 0.01, 7
    g = 1.263740721 * dim * (v * math.log(1 / v)) ** (2 / dim)
    margin = (math.log(n) * v ** (1 / dim)) ** (5 * dim / 2)
    for method, expected in [
        (rectangle, (volume / (excess + g) ** (dim / 2)) ** (2 / dim)),  # Eq. 2.3, in its order.
        (hyperpyramid, volume / (excess + v * math.log(1 / v))),  # Section 3.4.
        (quadtree, volume / (excess + margin) ** (2 / 5)),  # Eq. 5.1.
    ]:
        assert method._rho(volume, excess, v, n, dim) == pytest.approx(expected)


@pytest.mark.parametrize("split_first", [False, True])
def test_hyperpyramid_samples_the_points_of_section_3_2(split_first):
    def loss(triangle):
        return wavy(np.mean(triangle, axis=0))

    def area(triangle):
        return math.dist(*triangle[:2]) ** 2 / 4  # The hypotenuse comes first.

    def rho(triangle):
        return area(triangle) / (loss(triangle) - best + v * math.log(1 / v))

    corners = [(0, 0), (1, 0), (1, 1), (0, 1)]
    seen = [(corners[i - 1], corners[i], (0.5, 0.5)) for i in range(4)]
    triangles = seen.copy()
    for n in range(30):
        best, v = min(map(loss, seen)), min(map(area, seen))
        triangles.remove(chosen := seen[n] if split_first and n < 4 else max(triangles, key=rho))
        a, b, apex = chosen
        halves = [(end, apex, tuple(np.add(a, b) / 2)) for end in (a, b)]
        seen, triangles = seen + halves, triangles + halves
    options = {"scale": 1, "split_first": split_first}
    found = minimize(wavy, [(0, 1)] * 2, method="hyperpyramid", options=options, max_evals=64)
    assert set(map(tuple, found.history.x)) == {tuple(np.mean(t, axis=0)) for t in seen}


@pytest.mark.parametrize(("name", "size"), [("minimal", 6), ("faces", 24), ("barycentric", 48)])
def test_split_first_measures_and_halves_every_first_cell_whatever_the_losses(name, size):
    def points(fun, n, **options):
        options["partition"] = name
        found = minimize(fun, [(0, 1)] * 3, method="hyperpyramid", options=options, max_evals=n)
        return found.history.x.tolist()

    first = points(wavy, 3 * size, split_first=True)
    assert first[:size] == [cell.vertices.mean(axis=0).tolist() for cell in tile(name, 3)]
    assert first == points(np.sum, 3 * size, split_first=True) != points(wavy, 3 * size)


def proposals(method, problem, n, **options):
    """Straight from the sampler, so that repeats show."""
    sampler, seen = get_method(method, options).sampler(problem), []
    with contextlib.suppress(Finished):
        while len(seen) < n:
            seen += sampler.ask(1)
            sampler.tell(seen[-1], wavy(seen[-1]))
    return np.array(seen)


def test_a_shared_corner_is_proposed_once():
    x = proposals("rectangle", Problem(axes=(Axis(),) * 3, rng=None), 100, probe="corners")
    assert len(np.unique(x, axis=0)) == 100


def test_a_cell_within_one_wide_level_is_not_split():
    axes = (Axis(levels=2, resolution=0.2),)
    problem = Problem(axes=axes, rng=None, snap=lambda x: np.where(x < 0.8, 0.4, 0.9))
    x = proposals("quadtree", problem, 99)
    assert x[x < 0.5].tolist() == [0.25]


def test_hyperpyramids_g_is_level_above_a_volume_of_a_half():
    scores = [hyperpyramid._rho(1.0, 0.0, smallest, 1, 1) for smallest in (0.5, 0.8, 1.0)]
    assert scores == pytest.approx([2 / math.log(2)] * 3)
