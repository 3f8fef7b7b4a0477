"""The genetic algorithm of section 7.2 of Jang, Sun and Mizutani, *Neuro-Fuzzy and Soft
Computing*, 1997.
"""

import math
from itertools import count
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from gotune.plugin import Array, Method, Problem, Search, hookimpl, option
from gotune_methods._local import planned_budget

Bits = NDArray[np.bool_]  # One chromosome in each row.

_MOST_BITS = 50


class Genetic(Method):
    """A genetic algorithm on binary chromosomes (Jang and others, 1997).

    Parents are drawn in proportion to their fitness, crossed at one point and mutated. The best
    members survive unchanged. Each generation is one batch.

    Parameters
    ----------
    population : int, optional
        The members of a generation. By default the square root of the budget, from 6 to 100.
    elites : int, default=2
        How many of the best survive. It must be less than `population`.
    bits : int, optional
        The length of a real's gene. By default from 8 to 24, growing with the budget. A discrete
        axis takes as many as its levels need.
    encoding : {"gray", "binary"}, default="gray"
        In Gray code, neighbouring values differ by one bit.
    fitness : {"rank", "loss"}, default="rank"
        The square of the number of worse members, or the gap to the worst member's loss.
    crossover : float, default=1.0
        The chance that a pair of parents is crossed.
    mutation : float, optional
        The chance that each bit flips. By default one bit of a chromosome flips, on average.
    generations : int, optional
        How many are bred after the first. By default there is no limit.
    patience : int, default=100
        A run ends after this many generations in a row with no gain.

    Notes
    -----
    The book takes ``population=20, bits=8, encoding="binary", fitness="loss", mutation=0.01``. Its
    population would leave a tuning budget two generations, plain binary has cliffs between
    neighbours, and one very bad loss makes all the others equally fit. The starting point is one
    of the first generation. `patience` is ours: a converged population breeds mostly repeats.

    The book gives no number of elites. Its fitness is the function's own value, which can be
    negative, so "loss" measures it from the worst member. Parents are drawn with replacement.
    """

    name = "genetic"

    population: int | None = option(default=None, at_least=2, at_most=100_000)
    elites: int = option(default=2, at_least=0, below=100_000)
    bits: int | None = option(default=None, at_least=1, at_most=_MOST_BITS)
    encoding: Literal["gray", "binary"] = "gray"
    fitness: Literal["rank", "loss"] = "rank"
    crossover: float = option(default=1.0, at_least=0, at_most=1)
    mutation: float | None = option(default=None, at_least=0, at_most=1)
    generations: int | None = option(default=None, at_least=0)
    patience: int = option(default=100, at_least=1)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.population is not None and self.elites >= self.population:
            raise ValueError(
                f"Option 'elites' of method {self.name!r} must be less than the population of "
                f"{self.population}, got {self.elites}."
            )

    def search(self, problem: Problem) -> Search:
        """Breed generations."""
        budget = planned_budget(problem)
        size = self.population or max(min(math.isqrt(budget), 100), 6, 2 * self.elites)
        bits = self.bits or min(max(round(1.5 * math.log2(budget / problem.dim)), 8), 24)
        genome = _Genome(problem, bits, is_gray=self.encoding == "gray")
        members = problem.rng.random((size, genome.length)) < 0.5
        members[0] = genome.encode(problem.start)
        losses = yield genome.decode(members)
        best, n_stale = losses.min(), 0
        for _ in count() if self.generations is None else range(self.generations):
            elites = losses.argsort(kind="stable")[: self.elites]
            children = self._breed(problem.rng, members, losses, size - self.elites)
            members = np.vstack([members[elites], children])
            losses = np.concatenate([losses[elites], (yield genome.decode(children))])
            best, n_stale = (losses.min(), 0) if losses.min() < best else (best, n_stale + 1)
            if n_stale == self.patience:
                return "The population stopped improving."
        return "The last generation was bred."

    def _breed(self, rng: np.random.Generator, members: Bits, losses: Array, n: int) -> Bits:
        n_pairs, length = (n + 1) // 2, members.shape[1]
        mothers, fathers = members[rng.choice(len(members), (2, n_pairs), p=self._shares(losses))]
        cuts = rng.integers(1, max(length, 2), (n_pairs, 1))
        is_swapped = (np.arange(length) >= cuts) & (rng.random((n_pairs, 1)) < self.crossover)
        pairs = np.where(is_swapped, [fathers, mothers], [mothers, fathers])
        mutation = 1 / max(length, 2) if self.mutation is None else self.mutation
        return np.asarray(pairs.reshape(-1, length)[:n] ^ (rng.random((n, length)) < mutation))

    def _shares(self, losses: Array) -> Array:
        """Each member's chance to be a parent. A failure has none, unless all failed."""
        is_finite = losses < np.inf
        if self.fitness == "rank":
            fitness = (len(losses) - np.sort(losses).searchsorted(losses, side="right")) ** 2.0
        else:
            fitness = np.zeros(len(losses))
            fitness[is_finite] = losses[is_finite].max(initial=-np.inf) - losses[is_finite]
        if not fitness.any():
            fitness = is_finite.astype(float) if is_finite.any() else np.ones(len(losses))
        return np.asarray(fitness / fitness.sum())


class _Genome:
    """One gene for each axis, end to end, with the most significant bit first."""

    def __init__(self, problem: Problem, real_bits: int, *, is_gray: bool) -> None:
        is_real = np.array([axis.levels is None for axis in problem.axes])
        needed = np.clip(np.ceil(-np.log2(problem.resolution)), 1, _MOST_BITS)
        widths = np.where(is_real, real_bits, needed).astype(int)
        self.length, self._is_gray = int(widths.sum()), is_gray
        self._starts = np.cumsum(widths) - widths
        self._axis_of = np.repeat(np.arange(problem.dim), widths)
        self._places = np.concatenate([np.arange(width)[::-1] for width in widths])
        # A real's values include both bounds. A discrete axis takes the centres of equal cells.
        self._offset, self._span = np.where(is_real, 0.0, 0.5), 2.0**widths - is_real

    def encode(self, point: Array) -> Bits:
        numbers = np.clip(np.rint(point * self._span - self._offset), 0, None)
        numbers = np.minimum(numbers, self._span - 2 * self._offset).astype(np.int64)
        if self._is_gray:
            numbers ^= numbers >> 1
        return np.asarray((numbers[self._axis_of] >> self._places) & 1, dtype=bool)

    def decode(self, chromosomes: Bits) -> Array:
        numbers = np.add.reduceat(chromosomes.astype(np.int64) << self._places, self._starts, 1)
        if self._is_gray:
            for shift in (1, 2, 4, 8, 16, 32):
                numbers ^= numbers >> shift
        return np.asarray((numbers + self._offset) / self._span)


@hookimpl
def gotune_methods() -> list[type[Method]]:
    return [Genetic]
