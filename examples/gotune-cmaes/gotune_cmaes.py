"""CMA-ES from the cmaes library, as a gotune method."""

import numpy as np
from cmaes import CMA
from scipy.stats import rankdata

from gotune.plugin import Method, Problem, Search, hookimpl, option


class Cmaes(Method):
    """The covariance matrix adaptation evolution strategy, from the cmaes library.

    Parameters
    ----------
    sigma : float, default=0.25
        The first step size, as a share of the box.
    population : int, optional
        The points in a generation of the first run; by default 4 + 3 ln d. Each restart adds as
        many again, for a more global search.
    """

    name = "cmaes"

    sigma: float = option(default=0.25, above=0, at_most=1)
    population: int | None = option(default=None, at_least=4)

    def search(self, problem: Problem) -> Search:
        population = self.population or 4 + int(3 * np.log(problem.dim))
        strategy = CMA(
            mean=problem.start.copy(),
            sigma=self.sigma,
            bounds=np.tile([0.0, 1.0], (problem.dim, 1)),
            population_size=population * (1 + problem.run),
            seed=int(problem.rng.integers(2**32)),
        )
        while not strategy.should_stop():
            points = [strategy.ask() for _ in range(strategy.population_size)]
            losses = yield points
            # CMA-ES needs only the order, and ranks stay finite when a point fails. They also make
            # the library's test for equal losses independent of their scale.
            strategy.tell(list(zip(points, rankdata(losses), strict=True)))
        return "The distribution stopped moving."


@hookimpl
def gotune_methods() -> list[type[Method]]:
    return [Cmaes]
