"""Chapter 2 of Phillips, *Adaptive Global Optimization Algorithms*, 2015."""

import math
from typing import Literal

from gotune.plugin import Array, Method, Problem, Sampler, hookimpl
from gotune_methods.cells._boxes import Brick, CorneredBrick
from gotune_methods.cells._partition import PartitionMethod

_Q = 3 * 2 ** (2 / 3) / (2 * math.e * math.log(2))


class Rectangle(PartitionMethod):
    """Halve the rectangle that is largest for its loss (Phillips, 2015).

    On a smooth function the error falls like exp(-c sqrt(n)), where any passive design has
    n^(-2/d).

    Parameters
    ----------
    probe : {"auto", "corners", "centre"}, default="auto"
        Where a rectangle is measured. The paper takes the mean of its 2^d corners. "auto" does so
        on a budget of at least 10^d, and else takes the centre.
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
    A split needs 2^(d-1) points, not the 2^d of step 3, and a shared corner is evaluated once.
    Measuring at the centre is a departure, since a small budget would be spent on the box's walls.
    A corner that fails counts as the worst of the others. With ``scale=None`` so does an outlier,
    g is relative, and a loss counts as at most ten spreads above the best. Of equal sides the
    first is halved, and a side that lies within one level is passed over.
    """

    name = "rectangle"
    max_dim = 30

    probe: Literal["auto", "corners", "centre"] = "auto"

    def sampler(self, problem: Problem) -> Sampler:
        fits = self.probe == "auto" and (problem.budget or 0) >= 10**problem.dim
        shape = CorneredBrick if fits or self.probe == "corners" else Brick
        return self._partition(problem, [shape.unit(problem.dim)], _rho)


def _rho(volume: Array, excess: Array, smallest: float, n: int, dim: int) -> Array:
    """Eq. 2.3 to the power 2/d, which has the same order and cannot overflow."""
    g = _Q * dim * (math.pow(-smallest * math.log(smallest), 2 / dim) if smallest < 1 else 1)
    return volume ** (2 / dim) / (excess + g)


@hookimpl
def gotune_methods() -> list[type[Method]]:
    return [Rectangle]
