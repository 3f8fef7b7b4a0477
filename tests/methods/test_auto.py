import numpy as np
import pytest
from scipy.optimize import rosen
from scipy.stats import ortho_group

from gotune import Integer, Optimizer, Real, minimize
from gotune.plugin import Axis, GeneratorSampler, Problem
from gotune_methods.auto._evolution import evolve

REALS = {"a": Real(-2, 2), "b": Real(-2, 2)}
ROTATION = ortho_group.rvs(5, random_state=0)


def ellipsoid(x):
    return np.logspace(0, 6, 5) @ (ROTATION @ (x - [0.3, 0.98, 0.6, 0.05, 0.4])) ** 2


def valley(params):
    return rosen([params["a"], params["b"]])


def path(method, space, budget, n):
    optimizer = Optimizer(space, method=method, budget=budget, random_state=0)
    for _ in range(n):
        optimizer.tell(trial := optimizer.ask(), valley(trial.params))
    return [trial.params for trial in optimizer.trials]


def resumed(budget, n_known, space=REALS):
    optimizer, rng = Optimizer(space, budget=budget, random_state=0), np.random.default_rng(0)
    for a, b in rng.uniform(-2, 2, (n_known, 2)).tolist():
        optimizer.add(params := {"a": a, "b": b}, valley(params))
    return optimizer


@pytest.mark.parametrize(
    ("space", "budget", "n"),
    [
        (REALS, None, 8),
        (REALS, 499, 8),
        (REALS, 5000, 8),
        ({**REALS, "c": Integer(0, 9)}, 999, 210),
    ],
)
def test_it_is_gp_on_short_budgets_and_early_in_a_tuning(space, budget, n):
    assert path("auto", space, budget, n) == path("gp", space, budget, n)


@pytest.mark.parametrize(
    ("function", "bounds", "budget"),
    [
        (ellipsoid, [(0, 1)] * 5, 200),
        (rosen, [(-2, 3)] * 4, 1000),
        (
            lambda x: np.sum((x - 1.1) ** 2 + 10 - 10 * np.cos(2 * np.pi * (x - 1.1))),
            [(-5, 5)] * 5,
            1000,
        ),
        (lambda x: np.abs(ROTATION @ (x - 0.3)).max(), [(0, 1)] * 5, 2000),
        (lambda x: np.sum(np.cumsum(x - 0.3) ** 2), [(0, 1)] * 30, 6000),
        (lambda x: abs(x[0] - 0.3), [(0, 1)], 200),
    ],
    ids=["ill-conditioned", "curved", "separable", "not smooth", "30-D", "1-D"],
)
def test_a_long_budget_reaches_high_precision(function, bounds, budget):
    assert minimize(function, bounds, max_evals=budget, rng=0).fun < 1e-7


@pytest.mark.parametrize("width", [1, 6])
def test_a_long_search_goes_on_from_earlier_results(width):
    optimizer = resumed(1500, 300)
    while not optimizer.finished and optimizer.best.loss > 1e-12:
        for trial in [optimizer.ask() for _ in range(width)][::-1]:
            optimizer.tell(trial, valley(trial.params))
    assert optimizer.best.loss <= 1e-12


def test_a_long_search_of_a_mixed_space_finds_the_minimum():
    def loss(x):
        return rosen(x[:2]) + (x[2] - 3) ** 2

    result = minimize(
        loss, [(-2, 2), (-2, 2), (0, 9)], integrality=[0, 0, 1], max_evals=1200, rng=0
    )
    assert result.fun < 1e-9


@pytest.mark.parametrize(
    ("function", "least"),
    [
        (lambda x: 1.0, 1.0),
        (lambda x: np.floor(4 * x[0] * x[1]), 0.0),
        (lambda x: np.nan if x[0] > 0.45 else rosen(3 * x), 0.0),
        (lambda x: 10.0 ** (300 * x[0] * x[1]), 1.0),
    ],
    ids=["flat", "steps", "failures", "huge"],
)
@pytest.mark.filterwarnings("error")
def test_a_long_search_takes_awkward_losses(function, least):
    result = minimize(function, [(0, 1)] * 2, max_evals=700, rng=0)
    assert (result.nfev, result.fun) == (700, pytest.approx(least, abs=1e-6))


def test_without_restarts_it_ends_after_one_round():
    result = minimize(rosen, [(-2, 2)] * 2, max_evals=50_000, restart=False, rng=0)
    assert result.success
    assert result.nfev < 5000


@pytest.mark.parametrize(("n_assisted", "fewest", "most"), [(0, 700, 2000), (10_000, 20, 120)])
def test_evolution_learns_an_ellipsoid_and_the_model_speeds_it(n_assisted, fewest, most):
    problem = Problem(axes=(Axis(),) * 5, rng=np.random.default_rng(0))
    sampler, losses = GeneratorSampler(evolve(problem, 0.2, 8, n_assisted)), [np.inf]
    while losses[-1] > 1e-8:
        (point,) = sampler.ask(1)
        losses.append(ellipsoid(point))
        sampler.tell(point, losses[-1])
    assert fewest < len(losses) < most
