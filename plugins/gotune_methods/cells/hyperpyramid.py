"""Chapters 3 and 7 of Phillips, *Adaptive Global Optimization Algorithms*, 2015."""

import math
from typing import Literal

from gotune.plugin import Array, Method, Problem, Sampler, hookimpl
from gotune_methods._options import omit_if_default
from gotune_methods.cells._partition import PartitionMethod
from gotune_methods.cells._simplices import Tiling, count, tile


class Hyperpyramid(PartitionMethod):
    """Halve the simplex that is largest for its loss (Phillips, 2015).

    Each simplex is measured at its barycentre. In two dimensions this is the triangle algorithm of
    chapter 3. It adapts only once the budget passes the first partition, of d! cells or more.

    Parameters
    ----------
    partition : {"auto", "minimal", "faces", "barycentric"}, default="auto"
        The first partition (section 7.4), of d!, 2^(d-1) d! or 2^d d! cells: 6, 24 or 48 in three
        dimensions. "auto" takes "faces", as chapter 3 does, if that needs at most a quarter of the
        budget (or of 100, if there is none), and else "minimal".
    split_first : bool, default=False
        Split every cell of the first partition once before any is chosen by its score, as section
        3.4 advises. The search then adapts only after three times as many evaluations.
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
    The partitions are built from the cube's faces, since Tables 3.1 to 3.7 repeat cells. No four
    tetrahedra tile a cube, so the minimal one has six. ρ has the volume in its numerator, as in
    sections 3.2 and 3.4: with the square root of 3.3, the search seldom leaves its first basin.
    Its g is v log(1 / v), without the factor 4 that 3.3 gives it at first. Chapter 7 borrows
    `quadtree`'s ρ instead, which `score` can supply. Every ρ uses the current best loss and least
    volume, where 3.2 would let old values stand for a while.

    Section 3.4 gets its first splits by setting ρ to the volume. That depends on the loss's units,
    so `split_first` makes them outright. The first cells meet at the centre of the box, as 7.4.3
    prefers: the other start point of 7.2 is not offered, and a restart moves the centre by
    stretching the cube. The longest edge is measured on the unit cube, along the axes that can
    still be divided. With ``scale=None``, g is relative and a loss counts as at most ten spreads
    above the best.
    """

    name = "hyperpyramid"
    max_dim = 20

    partition: Literal["auto"] | Tiling = "auto"
    split_first: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        omit_if_default(self, "split_first")

    def sampler(self, problem: Problem) -> Sampler:
        tiling = self.partition
        if tiling == "auto":
            is_affordable = 4 * count("faces", problem.dim) <= (problem.budget or 100)
            tiling = "faces" if is_affordable else "minimal"
        return self._partition(problem, tile(tiling, problem.dim), _rho, self.split_first)


def _rho(volume: Array, excess: Array, smallest: float, n: int, dim: int) -> Array:
    """Sections 3.2 and 3.4. As in 3.3, g is level above a volume of a half."""
    least = min(smallest, 0.5)
    return volume / (excess - least * math.log(least))


@hookimpl
def gotune_methods() -> list[type[Method]]:
    return [Hyperpyramid]
