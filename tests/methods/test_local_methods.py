"""What the sampling and local-search methods share: discrete axes, and many dimensions."""

import numpy as np
import pytest

from gotune import Categorical, Integer, Optimizer, Real, minimize

LOCAL = [
    ("nelder-mead", {}),
    ("random-search", {}),
    ("global-clustering", {"local": "bfgs"}),
    ("global-clustering", {"local": "unirandi"}),
]
ALL = [*LOCAL, ("annealing", {}), ("genetic", {}), ("greedy-coordinate", {})]


@pytest.mark.parametrize(("method", "options"), ALL)
def test_a_mixed_space_is_solved(method, options):
    space = {
        "rate": Real(0, 1),
        "size": Integer(1, 100, log=True),
        "kind": Categorical(list("abcde")),
    }
    optimizer = Optimizer(space, method=method, options=options, random_state=0)
    for _ in range(600):
        p = (trial := optimizer.ask()).params
        optimizer.tell(
            trial, (p["rate"] - 0.3) ** 2 + np.log(p["size"] / 3) ** 2 + (p["kind"] != "e")
        )
    assert optimizer.best.params == {"rate": pytest.approx(0.3, abs=0.02), "size": 3, "kind": "e"}


@pytest.mark.parametrize(("method", "options"), LOCAL)
def test_a_local_search_ends_on_the_exact_integers(method, options):
    best = np.array([3, -70, 811, 0.25])
    result = minimize(
        lambda x: np.sum((x - best) ** 2),
        [(-5, 5), (-100, 100), (0, 1000), (0, 1)],
        method=method,
        options=options,
        integrality=[True, True, True, False],
        max_evals=20_000,
        restart=False,
        rng=0,
    )
    np.testing.assert_allclose(result.x, best, atol=1e-3, rtol=0)


@pytest.mark.parametrize(("method", "options"), ALL)
def test_a_hundred_mixed_dimensions_improve_on_the_start(method, options):
    result = minimize(
        lambda x: np.sum((x - np.linspace(0, 9, 100)) ** 2),
        [(0, 10)] * 100,
        method=method,
        options=options,
        integrality=np.arange(100) % 10 == 0,
        x0=np.full(100, 5),
        max_evals=500,
        rng=0,
    )
    assert result.nfev == 500
    assert result.fun < result.history.fun[0]
