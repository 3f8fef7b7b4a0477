import numpy as np
import pytest

from batches import batches
from gotune import minimize, problems


def walk(loss, n, **options):
    return np.vstack(batches("random-search", loss, [0.5, 0.5], limit=n, step=1e-3, **options))


def bowl(x):
    return np.sum((x - [0.51, 0.49]) ** 2)


def test_the_blind_walk_keeps_only_gains():
    x, *points = walk(bowl, 100, variant="blind")
    for point, dx in zip(points, np.random.default_rng(0).normal(0, 1e-3, (99, 2)), strict=True):
        np.testing.assert_allclose(point, x + dx)
        x = min(x, point, key=bowl)


def test_the_improved_walk_follows_the_flowchart():
    points = iter(walk(bowl, 130, adaptive=False))
    x, bias, branches = next(points), np.zeros(2), set()
    for dx in np.random.default_rng(0).normal(0, 1e-3, (60, 2)):
        np.testing.assert_allclose(next(points), x + bias + dx)
        if bowl(x + bias + dx) < bowl(x):
            x, bias, branch = x + bias + dx, 0.2 * bias + 0.4 * dx, "forward"
        else:
            np.testing.assert_allclose(next(points), x + bias - dx)
            if bowl(x + bias - dx) < bowl(x):
                x, bias, branch = x + bias - dx, bias - 0.4 * dx, "reverse"
            else:
                bias, branch = 0.5 * bias, "neither"
        branches.add(branch)
    assert len(branches) == 3


def test_the_step_halves_after_three_failures():
    moves = walk(lambda x: 0.0, 8, variant="blind", adaptive=True)[1:] - 0.5
    steps = moves / np.random.default_rng(0).normal(0, 1e-3, (7, 2))
    np.testing.assert_allclose(steps[:, 0], [1, 1, 1, 0.5, 0.5, 0.5, 0.25])


def test_the_step_doubles_after_five_gains():
    falling = iter(range(0, -99, -1))
    moves = np.diff(walk(lambda x: next(falling), 12, variant="blind", adaptive=True), axis=0)
    steps = moves / np.random.default_rng(0).normal(0, 1e-3, (11, 2))
    np.testing.assert_allclose(steps[:, 0], [1] * 5 + [2] * 5 + [4])


def test_the_improved_walk_converges_and_stops():
    problem = problems.get("sphere", 5)
    result = minimize(problem, problem.bounds, method="random-search", restart=False, rng=0)
    assert result.success
    assert result.fun == pytest.approx(0, abs=1e-12)
