"""Ending a search early, where the formula is convex on all that is left.

A box's own bounds ignore convexity, so a least-squares fit in a few variables would need millions.
"""

import numpy as np

from gotune_methods.interval.convexity import curvature, tangents
from gotune_methods.interval.convexity.descent import descend
from gotune_methods.interval.convexity.structure import as_ridges, peel
from gotune_methods.interval.enclosure.arithmetic import Interval
from gotune_methods.interval.enclosure.jets import Grade
from gotune_methods.interval.enclosure.program import Program
from gotune_methods.interval.search.branch_and_bound import BranchAndBound

# It is first tried after this many boxes, and again whenever their number has grown so many times.
_FIRST_TRY, _GROWTH = 1000, 8
_WORK_PER_BOX = 10_000  # Boxes that cost more count for more.
_MAX_WORK = 60_000_000  # Of each part of one try.
_SHARE_OF_TOL = 0.1


class Shortcut:
    def __init__(self, program: Program, tol: float) -> None:
        self._program, self._tol, self._due = program, tol, _FIRST_TRY

    def attempt(self, search: BranchAndBound) -> None:
        """Raise the search's floor and confine its boxes, if a try is due and succeeds."""
        effort = max(search.counts["boxes"], self._program.work // _WORK_PER_BOX)
        if effort < self._due or search.is_settled.all():
            return
        self._due = effort * _GROWTH
        with np.errstate(all="ignore"):
            self._bound(search)

    def _bound(self, search: BranchAndBound) -> None:
        outer_nodes, nodes = peel(self._program.nodes)
        outer, inner = Program(outer_nodes, 1), Program(nodes, self._program.dim)
        hull = Interval(search.boxes.sides.lo.min(axis=0), search.boxes.sides.hi.max(axis=0))
        if inner.max_order < 2 or inner.definedness(hull[None])[0] < Grade.DEFINED:
            return
        whole = inner.enclose(hull[None], 0)
        point = descend(inner, hull, search.best, _MAX_WORK)
        search.offer(point)

        def settle(floor: float, box: Interval) -> None:
            values = whole.value & Interval(np.array(floor), np.array(np.inf))
            found = outer.enclose(values[None], min(outer.max_order, 1))
            # Only a rising outer function has its minimisers where the inner one has.
            rises = len(found.jet) > 1 and found.grade[0] >= Grade.CONTINUOUS
            rises = rises and found.gradient.lo[0, 0] > 0
            search.confine(float(found.value.lo[0]), box if rises else hull)

        floor, box = curvature.bound(inner, hull, point)
        settle(floor, box)
        if not search.is_settled.all() and (box.width < hull.width).any():
            settle(*curvature.bound(inner, box, point))  # In a vast box, rounding spoils the first.
        if not search.is_settled.all() and (ridges := as_ridges(nodes)) and ridges.forms:
            tol = _SHARE_OF_TOL * self._tol
            settle(*tangents.bound(inner, ridges, hull, point, tol, _MAX_WORK))
