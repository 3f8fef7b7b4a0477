"""Simulated annealing, from section 7.3 of Jang, Sun and Mizutani, *Neuro-Fuzzy and Soft
Computing*, 1997.
"""

import math
import statistics

from gotune.plugin import Method, Problem, Search, hookimpl, option
from gotune_methods._local import Mover, planned_budget

_GAUGED_MOVES = 10  # How many changes of the loss measure its scale.


class Annealing(Method):
    """Simulated annealing: a random walk that goes uphill ever less often (Jang and others, 1997).

    A move is Gaussian with variance T, and is accepted with probability 1 / (1 + exp(ΔE / cT)).
    After each move T is multiplied by η.

    Parameters
    ----------
    temperature : float, optional
        The first T: the variance of a move on each axis of the unit cube. By default 0.25 / d.
    cooling : float, optional
        η. By default it fits `max_iter`: the more moves there are, the colder the end.
    boltzmann : float, optional
        c, in units of the loss. By default it is set from the first changes of the loss, so that
        at the first T a typical rise is accepted about one time in four.
    max_iter : int, optional
        The number of moves. By default, the budget.

    Notes
    -----
    The book leaves T, η and c to the user; the defaults free the search from the loss's scale.
    Points are clipped to the box, and an unordered axis is redrawn at random.
    """

    name = "annealing"

    temperature: float | None = option(default=None, above=0, at_most=1e6)
    cooling: float | None = option(default=None, above=0, below=1)
    boltzmann: float | None = option(default=None, above=0)
    max_iter: int | None = option(default=None, at_least=1)

    def search(self, problem: Problem) -> Search:
        """Steps 1 to 7."""
        rng, move = problem.rng, Mover(problem)
        n_moves = self.max_iter or max(planned_budget(problem) - 1, 1)
        temperature = first = self.temperature or 0.25 / problem.dim
        cooling = self.cooling or _fit_cooling(problem, first, n_moves)
        boltzmann, changes = self.boltzmann or 0.0, list[float]()
        x = problem.start
        (energy,) = (yield x[None]).tolist()
        for _ in range(n_moves):
            point = move(x, rng.normal(0, math.sqrt(temperature), problem.dim))
            (new_energy,) = (yield point[None]).tolist()
            # Between two failures the walk moves freely, which is how it leaves them.
            rise = 0.0 if new_energy == energy else new_energy - energy
            if not self.boltzmann and len(changes) < _GAUGED_MOVES and 0 < abs(rise) < math.inf:
                changes.append(abs(rise))
                boltzmann = statistics.median(changes) / first
            if rng.random() < _acceptance(rise, boltzmann * temperature):
                x, energy = point, new_energy
            temperature *= cooling
        return "The annealing schedule ended."


def _acceptance(rise: float, heat: float) -> float:
    """h(ΔE, T) = 1 / (1 + exp(ΔE / cT)), in a form that cannot overflow."""
    if rise and (not heat or math.isinf(rise)):
        return float(rise < 0)
    return (1 - math.tanh(rise / heat / 2)) / 2 if rise else 0.5


def _fit_cooling(problem: Problem, first: float, n_moves: int) -> float:
    """With m moves for each axis the step ends m times shorter, but can still leave a level."""
    shrinkage = max(n_moves / problem.dim, 2.0)
    last = max(first / shrinkage**2, (problem.resolution.min() / 3) ** 2)
    return float(min(last / first, 0.25) ** (1 / n_moves))


@hookimpl
def gotune_methods() -> list[type[Method]]:
    return [Annealing]
