"""CMA-ES, in which a quadratic model ranks the points that it can (Hansen, 2019)."""

import math
from collections.abc import Generator

import numpy as np

from gotune.plugin import Array, Problem, Search
from gotune_methods.auto._distribution import Distribution
from gotune_methods.auto._quadratic import Quadratic

_TRUSTED = 0.85  # The rank correlation at which the model's order is accepted.
_RECENT = 15
_CONVERGED = 1e-13  # The spread of recent losses, as a share of the first spread.


def evolve(problem: Problem, sigma: float, population: int, n_assisted: int) -> Search:
    """Run until converged or stagnant. The model takes part in `n_assisted` evaluations."""
    distribution = Distribution(problem.start, sigma, population)
    model = Quadratic(problem.dim, population) if n_assisted > 0 else None
    window = 10 + math.ceil(30 * problem.dim / population)
    finest = problem.resolution.min() / 4
    bests: list[float] = []
    first_spread = 0.0
    while distribution.reach > finest:
        standard = problem.rng.normal(size=(population, problem.dim))
        # The model asks for one point at a time, which would leave workers idle.
        if model and model.n_added < n_assisted and problem.width == 1:
            points, best = yield from _rank_by_model(model, distribution, standard)
        else:
            losses = yield (points := distribution.place(standard))
            points, best = points[np.argsort(losses, kind="stable")], losses.min()
        distribution.update(points)
        bests.append(float(best))
        if len(bests) >= window:
            spread = max(bests[-window:]) - min(bests[-window:])
            first_spread = first_spread or (spread if spread < math.inf else 0.0)
            if not spread > _CONVERGED * first_spread or _is_stagnant(bests, 3 * window):
                break
    return None


def _is_stagnant(bests: list[float], span: int) -> bool:
    return len(bests) >= 2 * span and min(bests[-span:]) >= min(bests[-2 * span : -span])


def _rank_by_model(
    model: Quadratic, distribution: Distribution, standard: Array
) -> Generator[Array, Array, tuple[Array, float]]:
    """Evaluate the most promising points until the model is trusted. Returns all, best first."""
    model.set_frame(distribution.mean, distribution.whitener)
    if (lowest := model.lowest()) is not None:
        standard[0] = lowest
    points = distribution.place(standard)
    losses = np.full(len(points), np.nan)
    n_known, wanted = 0, 1 + len(points) // 50
    while n_known < len(points):
        order = np.argsort(model.predict(points), kind="stable")
        chosen = order[np.isnan(losses[order])][: wanted - n_known]
        losses[chosen] = yield points[chosen]
        model.add(points[chosen], losses[chosen])
        n_known, wanted = n_known + len(chosen), math.ceil(1.5 * wanted)
        is_short = n_known < len(points) and not np.isinf(losses).any()
        if is_short and model.agreement(max(_RECENT, n_known)) >= _TRUSTED:
            return points[np.argsort(model.predict(points), kind="stable")], np.nanmin(losses)
    return points[np.argsort(losses, kind="stable")], losses.min()
