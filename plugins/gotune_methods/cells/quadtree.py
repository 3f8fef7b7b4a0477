"""Section 5.3 of Phillips, *Adaptive Global Optimization Algorithms*, 2015."""

import math

from gotune.plugin import Array, Method, Problem, Sampler, hookimpl
from gotune_methods.cells._boxes import Cube
from gotune_methods.cells._partition import PartitionMethod


class Quadtree(PartitionMethod):
    """Split the most promising cube into 2^d smaller ones (Phillips, 2015).

    Each cube is measured at its centre. The score gives the loss little weight, so the search is
    only weakly adaptive, and not at all until the budget passes 2^d.

    Parameters
    ----------
    score : callable or None, default=None
        Replaces ρ: ``score(volume, excess, smallest, n, dim)`` returns an array, and the greatest
        is split. It gets the cells' volumes, their losses above the best in units of `scale`, the
        least volume so far and the number of splits. It must not rise with the excess.
    scale : float or None, default=None
        The unit of loss. None takes 1% of the first losses' spread; 1 gives the paper's search.
    min_width : float, default=1e-8
        A side this narrow, as a share of the box, is not divided. Nor is one level of an axis.

    Notes
    -----
    ε is log(n), the first of the paper's two suggestions; `score` can supply the other, n^δ. A side
    is always halved, which is the η of section 5.3.1, but not if it lies within one level. Every ρ
    uses the current best loss and least side, where the pseudocode leaves old values in the queue.
    With ``scale=None``, ε's term is relative and a loss counts as at most ten spreads above the
    best.
    """

    name = "quadtree"
    max_dim = 30

    def sampler(self, problem: Problem) -> Sampler:
        return self._partition(problem, Cube.unit(problem.dim).halves([True] * problem.dim), _rho)


def _rho(volume: Array, excess: Array, smallest: float, n: int, dim: int) -> Array:
    """Eq. 5.1, in which τ^d is the least volume. The floor serves at n = 1, where ε is 0."""
    margin = max(math.pow(math.log(n) ** dim * smallest, 5 / 2), 1e-300)
    return volume / (excess + margin) ** (2 / 5)


@hookimpl
def gotune_methods() -> list[type[Method]]:
    return [Quadtree]
