"""Simulated annealing, from section 7.3 of Jang, Sun and Mizutani, *Neuro-Fuzzy and Soft
Computing*, 1997.
"""

import math
import statistics
from collections.abc import Callable, Sequence

from gotune.plugin import Array, Method, Problem, Sampler, Search, hookimpl, option
from gotune_methods._local import Mover, planned_budget
from gotune_methods._options import omit_if_default
from gotune_methods.annealing._moves import Move, check_orderable, listed, mixture, point_of

_GAUGED_MOVES = 10  # How many changes of the loss measure its scale.
# For an order: the first cT, as a share of a typical change, and the last T over the first.
_ORDER_HEAT, _ORDER_FALL = 0.15, 0.1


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
    moves : str, callable or list of them, optional
        Replaces the Gaussian move; each step draws one from a list. "reverse", "relocate" and
        "swap" are the book's moves for a tour. They change the order ``np.argsort(x)`` of reals
        with equal bounds: they reverse a stretch, move a stretch, or swap two items. A function
        ``move(point, temperature, rng)`` returns the next point to try. Both points are on the
        unit cube, where each parameter runs from 0 to 1.

    Notes
    -----
    The book leaves T, η and c to the user; the defaults free the search from the loss's scale.
    Points are clipped to the box, and an unordered axis is redrawn at random. The result is the
    best point seen, and not the walk's last.

    A move of an order does not shrink with T, so its defaults keep to the range in which an order
    takes shape: cT starts at 0.15 of a typical change, measured on at least d moves, and ends ten
    times lower. The length of a relocated stretch is log-uniform, up to half of the order.
    """

    name = "annealing"

    temperature: float | None = option(default=None, above=0, at_most=1e6)
    cooling: float | None = option(default=None, above=0, below=1)
    boltzmann: float | None = option(default=None, above=0)
    max_iter: int | None = option(default=None, at_least=1)
    moves: Move | str | Sequence[Move | str] | None = None

    def __post_init__(self) -> None:
        if self.moves is not None:
            listed(self.moves)
        super().__post_init__()
        omit_if_default(self, "moves")

    def sampler(self, problem: Problem) -> Sampler:
        if self._reorders:
            check_orderable(problem)
        return super().sampler(problem)

    def search(self, problem: Problem) -> Search:
        """Steps 1 to 7."""
        rng, move = problem.rng, self._move(problem)
        n_moves = self.max_iter or max(planned_budget(problem) - 1, 1)
        temperature = first = self.temperature or 0.25 / problem.dim
        if self._reorders:
            x = point_of(problem.start.argsort(kind="stable"))
            cooling = self.cooling or _ORDER_FALL ** (1 / n_moves)
            # The narrow range of T leaves little room for an error in the scale.
            share, n_gauged = _ORDER_HEAT, max(_GAUGED_MOVES, problem.dim)
        else:
            x = problem.start
            cooling = self.cooling or _fit_cooling(problem, first, n_moves)
            share, n_gauged = 1.0, _GAUGED_MOVES
        boltzmann, changes = self.boltzmann or 0.0, list[float]()
        (energy,) = (yield x[None]).tolist()
        for _ in range(n_moves):
            point = move(x, temperature)
            (new_energy,) = (yield point[None]).tolist()
            # Between two failures the walk moves freely, which is how it leaves them.
            rise = 0.0 if new_energy == energy else new_energy - energy
            if not self.boltzmann and len(changes) < n_gauged and 0 < abs(rise) < math.inf:
                changes.append(abs(rise))
                boltzmann = share * statistics.median(changes) / first
            if rng.random() < _acceptance(rise, boltzmann * temperature):
                x, energy = point, new_energy
            temperature *= cooling
        return "The annealing schedule ended."

    @property
    def _reorders(self) -> bool:
        return self.moves is not None and any(isinstance(m, str) for m in listed(self.moves))

    def _move(self, problem: Problem) -> Callable[[Array, float], Array]:
        """Step 3, from the current point and T."""
        if self.moves is not None:
            return mixture(listed(self.moves), problem.rng)
        add, normal = Mover(problem), problem.rng.normal
        return lambda x, temperature: add(x, normal(0, math.sqrt(temperature), problem.dim))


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
