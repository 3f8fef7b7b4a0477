"""How many boxes each round takes, and when the search of a formula stops."""

import math
from dataclasses import dataclass

from gotune_methods.interval.enclosure.program import Program
from gotune_methods.interval.search.branch_and_bound import BranchAndBound

# The limits that hold unless `max_boxes` is given.
_MAX_WORK = 500_000_000
_MAX_BOXES = 2_000_000
_MAX_LISTED_SIDES = 2_000_000

TAMED = 1e100  # Losses are told exactly up to this size, so no greater one can be confirmed.

_LEAST_BATCH = 256
_MAX_BATCH_WORK = 2_000_000
# After the proof, further boxes only sharpen the minimisers, which on a plateau never ends.
_SHARPENING_BOXES, _SHARPENING_WORK = 20_000, 50_000_000


@dataclass
class Schedule:
    tol: float
    stops_at_first: bool
    batch_size: int | None
    max_boxes: int | None
    _limits: tuple[float, float] = (math.inf, math.inf)  # On boxes and work, once proved.

    def batch(self, search: BranchAndBound, program: Program) -> int:
        # A round scans the whole list, so it takes a fixed share of a long one.
        n = self.batch_size or max(_LEAST_BATCH, len(search.boxes) // 128)
        left = (self.max_boxes or _MAX_BOXES) - search.counts["boxes"]
        return max(min(n, _MAX_BATCH_WORK // program.size(1), left // 3), 1)

    def ending(self, search: BranchAndBound, program: Program) -> str | None:
        """Why the search should stop, if it should, for the case that nothing is proved by then."""
        n_boxes, is_finished = search.counts["boxes"], search.is_finished
        is_proved = search.is_settled.all()
        if is_proved and self._limits[0] == math.inf:
            self._limits = 2 * n_boxes + _SHARPENING_BOXES, 2 * program.work + _SHARPENING_WORK
        if is_finished.all() or n_boxes > self._limits[0] or program.work > self._limits[1]:
            return (
                "floating point can come no closer; raise tol, narrow the bounds, "
                "or keep them off any pole"
            )
        if search.cutoff < -TAMED:
            return "the function falls too far, as it does at a pole"
        if self.stops_at_first and is_finished.any():
            return 'the search stopped at the first finished box, as stop="first" asks'
        if self._is_spent(search, program):
            return (
                f"it stopped after {n_boxes:,} boxes; raise max_boxes or tol, or narrow the bounds"
            )
        return None

    def _is_spent(self, search: BranchAndBound, program: Program) -> bool:
        if self.max_boxes:
            return search.counts["boxes"] >= self.max_boxes
        return (
            program.work >= _MAX_WORK
            or search.counts["boxes"] >= _MAX_BOXES
            or search.boxes.slopes.size >= _MAX_LISTED_SIDES
        )
