import numpy as np
import pytest
import scipy.optimize

from batches import batches
from gotune import minimize, problems
from gotune.plugin import Axis

TEXTBOOK = {"expansion": 2.0, "contraction": 0.5, "shrinkage": 0.5}


@pytest.mark.parametrize("adaptive", [False, True])
@pytest.mark.parametrize(
    ("name", "dim", "shrinks"), [("rosenbrock", 2, 0), ("rosenbrock", 5, 0), ("schaffer-2", 2, 1)]
)
def test_every_step_is_scipys_away_from_the_bounds(name, dim, shrinks, adaptive):
    problem, theirs = problems.get(name, dim), []

    def loss(point):
        return problem(100 * (point - 0.5))

    start = 0.5 + np.random.default_rng(1).uniform(-0.1, 0.1, dim)
    ours = batches("nelder-mead", loss, start, limit=100, step=0.03, **{} if adaptive else TEXTBOOK)
    scipy.optimize.minimize(
        lambda x: theirs.append(x.copy()) or loss(x),
        start,
        method="Nelder-Mead",
        options={"initial_simplex": ours[0], "adaptive": adaptive, "xatol": 0, "maxfev": 100},
    )
    np.testing.assert_allclose(np.vstack(ours)[:100], theirs, atol=1e-10, rtol=0)
    assert sum(len(batch) == dim for batch in ours) >= shrinks


@pytest.mark.parametrize(("greedy", "next_point"), [(False, 0.3), (True, 0.1)])
def test_the_books_expansion_need_only_beat_the_best_point(greedy, next_point):
    # From 0.5 and 0.6, the reflection 0.4 beats the expansion 0.3, which beats 0.5.
    seen = batches(
        "nelder-mead", lambda x: abs(x[0] - 0.38), [0.5], limit=5, step=0.1, greedy_expansion=greedy
    )
    np.testing.assert_allclose(np.vstack(seen).ravel(), [0.5, 0.6, 0.4, 0.3, next_point])


def one_run(fun, dim, **options):
    return minimize(fun, [(0, 1)] * dim, method="nelder-mead", options=options, restart=False)


@pytest.mark.parametrize("centre", [[0.02, 0.02], [1.2, 0.01, -0.1, 1.2, -0.1, 0.5]])
def test_minima_on_and_near_the_bounds_are_found_promptly(centre):
    result = one_run(lambda x: np.sum((x - centre) ** 2), len(centre))
    np.testing.assert_allclose(result.x, np.clip(centre, 0, 1), atol=1e-7)
    assert result.nfev < 300 * len(centre)


def test_rebuilding_frees_a_simplex_that_has_collapsed_on_a_ridge():
    def ridges(x):
        return np.abs(x - np.linspace(0.1, 0.9, 6)).sum()

    assert one_run(ridges, 6, rebuild=False, **TEXTBOOK).fun > 1e-4
    assert one_run(ridges, 6, **TEXTBOOK).fun < 1e-6


def test_a_plateau_ends_the_run_at_once():
    assert len(np.vstack(batches("nelder-mead", lambda x: 1.0, [0.5] * 3))) == 4 + 2 + 3


@pytest.mark.parametrize(("dim", "kept"), [(2, 0.5), (4, 0.75)])
def test_a_shrinkage_is_gentler_in_more_dimensions(dim, kept):
    *_, shrunk = batches("nelder-mead", lambda x: 1.0, [0.5] * dim, step=0.1)
    np.testing.assert_allclose(shrunk, 0.5 + 0.1 * kept * np.eye(dim))


def test_a_simplex_shrinks_no_further_than_half_a_level():
    axes = (Axis(levels=10),)
    seen = batches("nelder-mead", lambda x: abs(x[0] - 0.45), [0.45], axes=axes, rebuild=False)
    assert np.abs(np.vstack(seen)[1:] - 0.45).min() == pytest.approx(0.25 / 8)
