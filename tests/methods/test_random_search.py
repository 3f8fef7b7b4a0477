import numpy as np
import pytest

from batches import batches
from gotune import minimize, problems
from gotune.plugin import Axis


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


def test_only_unbroken_runs_of_gains_or_failures_change_the_step():
    outcomes = "++---" + "--+++++" + "+"
    losses = iter([0, *(-n if outcome == "+" else 1 for n, outcome in enumerate(outcomes, 1))])
    x, *points = walk(lambda x: next(losses), 14, variant="blind", adaptive=True)
    draws, steps = np.random.default_rng(0).normal(0, 1e-3, (13, 2)), []
    for point, outcome, dx in zip(points, outcomes, draws, strict=True):
        steps.append((point - x)[0] / dx[0])
        x = point if outcome == "+" else x
    np.testing.assert_allclose(steps, [1] * 5 + [0.5] * 7 + [1])


def test_a_walk_ends_once_its_step_is_an_eighth_of_a_level():
    options = {"step": 0.4, "variant": "blind", "adaptive": True, "axes": (Axis(levels=8),)}
    _, *steps, _poll = batches("random-search", lambda x: 0, [0.5], **options)
    assert len(steps) == 3 * 5  # Five halvings take 0.4 below 1 / 64.
