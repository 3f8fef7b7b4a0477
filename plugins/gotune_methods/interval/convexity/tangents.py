"""A bound on a sum of ridge functions, from a line under each.

For any slopes s, the sum of h_i(r_i(x)) is at least the sum of the minima of h_i(r) - s_i r, plus
the minimum of the sum of s_i r_i(x), which is affine. That holds whatever the h_i are. If they are
convex, and s are their slopes at the minimiser, it is exact. Each of the m minima is a search in
one variable, and they advance together: row k of an array holds the k-th cell of every term.
"""

import math

import numpy as np

from gotune.plugin import Array
from gotune_methods.interval.convexity.structure import Ridges
from gotune_methods.interval.enclosure.arithmetic import EMPTY, TINY, Interval, where
from gotune_methods.interval.enclosure.jets import Enclosure, Grade
from gotune_methods.interval.enclosure.program import Program

_FIRST_CUTS = 0.5 ** np.arange(1, 17)  # Shares of the way from the point to each end.
_MAX_ROUNDS = 80
_BATCH = 12  # Cells of each term that a round halves.


def bound(
    program: Program, ridges: Ridges, box: Interval, point: Array, tol: float, max_work: int
) -> tuple[float, Interval]:
    """A lower bound on the box, and a part of it that holds all that is as low as the point.

    The bound aims to be within `tol` of the value at the point.
    """
    m, p = len(ridges.forms), Interval.point(point)
    every = np.tile(np.arange(program.dim), (m, 1))
    both = Interval(np.stack([box.lo, point]), np.stack([box.hi, point]))
    forms, terms = program.enclose_nodes(both, np.array(ridges.forms), every), _Terms(ridges)
    ranges, at_point = forms.value[0], forms.value[1]
    is_finite = np.isfinite(ranges.width).all() and forms.grade.min() >= Grade.CONTINUOUS
    if not is_finite or not terms.program.max_order:
        return -math.inf, box
    centre = np.clip(at_point.mid, ranges.lo, ranges.hi)
    found = terms.enclose(Interval.point(centre[None]))
    if found.grade.min() < Grade.DEFINED or not np.isfinite(found.gradient.width).all():
        return -math.inf, box
    slopes, c = Interval.point(found.gradient.mid[0, :m, 0]), Interval.point(centre)
    tilt = (_transposed(forms.gradient[0]) * slopes).sum()
    rest = found.value[0, m] + (slopes * (at_point - c)).sum() + (tilt * (box - p)).sum()
    if not rest.lo >= found.value.lo[0, m] - tol:  # The point is no minimiser.
        return -math.inf, box
    cells, lower = terms.search(ranges, centre, slopes, found.value.lo[0, :m], tol, max_work)
    minima = Interval.point(lower.min(axis=0))
    if not np.isfinite(minima.lo).all():
        return -math.inf, box
    floor = Interval.point((rest + minima.sum()).lo)
    # No term can exceed its minimum by more than the whole function exceeds the floor.
    gap = program.enclose(p[None], 0).value[0] - floor
    cells = where(lower <= (minima + gap).hi, cells, EMPTY)
    moves = (Interval(cells.lo.min(axis=0), cells.hi.max(axis=0)) | at_point) - at_point
    return float(floor.lo), box & (p + _solve(forms.gradient[0], moves, box - p))


def _solve(matrix: Interval, moves: Interval, steps: Interval) -> Interval:
    """Of the steps d, all that have A d among the moves: d = Y A d + (I - Y A) d for any Y."""
    weights = 1 / np.maximum(moves.width, 1e-8 * moves.width.max() + TINY)
    weighted = matrix.mid * weights[:, None]
    if (
        not np.isfinite(weighted).all()
        or not np.isfinite(y := np.linalg.pinv(weighted) * weights).all()
    ):
        return steps
    inverse = Interval.point(y)
    error = Interval.point(np.eye(len(y))) - (inverse[:, None] * _transposed(matrix)).sum()
    return steps & ((inverse * moves).sum() + (error * steps).sum())


class _Terms:
    def __init__(self, ridges: Ridges) -> None:
        m = len(ridges.forms)
        self.program, self._terms = Program(ridges.nodes, m), np.array(ridges.terms)
        # The slope by its own variable, and the jump.
        self._variables = np.column_stack([np.arange(m + 1), np.full(m + 1, m)])

    def enclose(self, cells: Interval) -> Enclosure:
        return self.program.enclose_nodes(cells, self._terms, self._variables)

    def search(
        self,
        ranges: Interval,
        centre: Array,
        slopes: Interval,
        at_centre: Array,
        tol: float,
        max_work: int,
    ) -> tuple[Interval, Array]:
        """Cells that cover the ranges, and a lower bound on h(r) - s (r - centre) for each."""
        cuts = [centre + _FIRST_CUTS[:, None] * (end - centre) for end in (ranges.lo, ranges.hi)]
        edges = np.sort(np.vstack([ranges.lo, *cuts, ranges.hi]).clip(ranges.lo, ranges.hi), axis=0)
        lo, hi = edges[:-1].copy(), edges[1:].copy()
        lower, upper = self._bounds(Interval(lo, hi), centre, slopes)
        for _ in range(_MAX_ROUNDS):
            is_reached = np.sum(at_centre - lower.min(axis=0)) <= tol
            is_concave = np.sum(np.maximum(at_centre - upper.min(axis=0), 0)) > tol
            if is_reached or is_concave or self.program.work > max_work:
                break
            worst = lower.argpartition(_BATCH, axis=0)[:_BATCH], np.arange(len(centre))
            cells = Interval(lo[worst], hi[worst])
            halves = Interval(np.vstack([cells.lo, cells.mid]), np.vstack([cells.mid, cells.hi]))
            bounds, upper = self._bounds(halves, centre, slopes)
            hi[worst], lower[worst] = cells.mid, bounds[:_BATCH]
            lo, hi = np.vstack([lo, cells.mid]), np.vstack([hi, cells.hi])
            lower = np.vstack([lower, bounds[_BATCH:]])
        return Interval(lo, hi), lower

    def _bounds(self, cells: Interval, centre: Array, slopes: Interval) -> tuple[Array, Array]:
        """A lower bound on each cell, and an upper bound at its midpoint."""
        mid, c = Interval.point(cells.mid), Interval.point(centre)
        found, at_mid = self.enclose(cells), self.enclose(mid).value[:, :-1] - slopes * (mid - c)
        slope, jump = found.gradient[:, :-1, 0] - slopes, found.gradient[:, :-1, 1]
        natural = found.value[:, :-1] - slopes * (cells - c)
        value = natural & (at_mid + slope * (cells - mid) + jump)
        return np.where(found.grade[:, :-1] >= Grade.DEFINED, value.lo, -np.inf), at_mid.hi


def _transposed(x: Interval) -> Interval:
    return Interval(x.lo.T, x.hi.T)
