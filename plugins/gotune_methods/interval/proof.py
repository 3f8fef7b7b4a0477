"""The search of a formula, and the checks that tie it to the function that it was read from."""

import math
from collections.abc import Generator, Iterator

import numpy as np

from gotune.plugin import Array, Finished, Formula, Problem
from gotune_methods.interval.convexity.shortcut import Shortcut
from gotune_methods.interval.enclosure.arithmetic import Interval
from gotune_methods.interval.enclosure.jets import Grade
from gotune_methods.interval.enclosure.program import Program
from gotune_methods.interval.search.branch_and_bound import COUNTS, BranchAndBound, Settings
from gotune_methods.interval.search.polish import polish
from gotune_methods.interval.search.schedule import TAMED, Schedule
from gotune_methods.interval.search.totality import is_total
from gotune_methods.interval.tracing.refusals import NotEnclosable
from gotune_methods.interval.tracing.trace import Reading, read

_N_PROBES = 4
_RESERVE = 2  # Evaluations for the second trace and the best point.
_MAX_COMPARED = 10_000  # Boxes, in the search for duplicates.


class Proof:
    """Proposes points one at a time, and must be told each result before the next.

    The function is traced once. Each round of the search then spends one evaluation on its best
    midpoint, which keeps the result current and tests the formula against the function.
    """

    def __init__(
        self, problem: Problem, formula: Formula, settings: Settings, schedule: Schedule
    ) -> None:
        self._problem, self._formula, self._schedule = problem, formula, schedule
        self._domain, self._settings = Interval(formula.lower, formula.upper), settings
        self._program: Program | None = None
        self._search: BranchAndBound | None = None
        self._least = self._least_proved = math.inf  # Of the results, and of their upper bounds.
        self._is_confirmed = False
        corners = [problem.decode(np.full(problem.dim, end)) for end in (0.0, 1.0)]
        self._full_domain, self._is_free = np.transpose(corners), np.not_equal(*corners)

    @property
    def certified(self) -> bool:
        if not self._is_confirmed or self._least_proved == math.inf:
            return False
        return max(self._least, self._least_proved) - self.lower_bound <= self._schedule.tol

    @property
    def lower_bound(self) -> float:
        # The function's own rounding can put a result below the exact minimum.
        least = -math.inf if self._least < -TAMED else self._least
        return min(self._search.lower_bound, least) if self._search else -math.inf

    @property
    def boxes(self) -> Array:
        """Of shape (n, d, 2) with the fixed variables put back, by rising lower bound."""
        sides = self._domain[None]
        if self._search:
            sides = self._search.boxes.sides[self._search.boxes.value.lo.argsort(kind="stable")]
        boxes = np.tile(self._full_domain, (len(sides.lo), 1, 1))
        boxes[:, self._is_free] = np.stack([sides.lo, sides.hi], axis=-1)
        if len(boxes) > _MAX_COMPARED:
            return boxes
        # Neighbours that shrank to the face between them are one box.
        return boxes[np.sort(np.unique(boxes, axis=0, return_index=True)[1])]

    @property
    def counts(self) -> dict[str, int]:
        return dict(self._search.counts) if self._search else dict.fromkeys(COUNTS, 0)

    def points(self) -> Iterator[Array]:
        """Ends by raising Finished, or NotEnclosable."""
        # On numbers first, so that a faulty function fails with its own error.
        yield self._problem.start
        if self._formula.calls_left() <= _RESERVE:
            raise Finished("Nothing is proved: the budget is too small.", conclusive=True)
        nodes, rescuer = self._read()
        self._program = program = Program(nodes, self._problem.dim)
        if rescuer and not is_total(program, self._domain):
            raise NotEnclosable(rescuer)
        yield self._problem.start  # Answered from memory, and this time compared.
        n_probes = min(_N_PROBES, (self._formula.calls_left() - _RESERVE) // 10)
        yield from self._problem.rng.random((max(n_probes, 0), self._problem.dim))
        self._search = search = BranchAndBound(program, self._domain, self._settings)
        ending = yield from self._rounds(search, program)
        if search.undefined is not None and self._formula.calls_left() > _RESERVE:
            yield self._to_unit(search.undefined)
        if self._read().nodes != nodes:
            raise NotEnclosable("it computed another formula when called again: it has a state")
        self._is_confirmed = True
        if self._settings.is_advanced and program.max_order and search.cutoff < math.inf:
            polish(search, program, self._domain, self._problem.rng)
        yield self._to_unit(search.best)
        raise Finished(self._verdict(search, ending), conclusive=True)

    def tell(self, point: Array, loss: float) -> None:
        """Raises NotEnclosable if the formula cannot account for this result."""
        self._least = min(self._least, loss)
        if self._program is None:
            return
        x = self._problem.decode(point)
        found = self._program.enclose(Interval.point(x[None, self._is_free]), 0)
        lo, hi, grade = float(found.value.lo[0]), float(found.value.hi[0]), found.grade[0]
        if not _agrees(loss, lo, hi, grade):
            expected = f"{lo / 2 + hi / 2:.15g}" if grade else "nan"
            raise NotEnclosable(
                f"it gave {loss if loss < math.inf else math.nan:.15g} at x = {x}, where the "
                f"formula read from it gives {expected}. It may be random, have a state, or test "
                "the type of x"
            )
        if grade >= Grade.DEFINED and loss < math.inf:
            self._least_proved = min(self._least_proved, hi)

    def withdraw(self) -> None:
        """Take back all that was claimed."""
        self._search, self._program, self._is_confirmed = None, None, False

    def _rounds(self, search: BranchAndBound, program: Program) -> Generator[Array, None, str]:
        shortcut = Shortcut(program, self._settings.tol)
        while not (ending := self._schedule.ending(search, program)):
            if self._formula.calls_left() <= _RESERVE:
                return "the budget ran out; raise max_evals"
            search.advance(self._schedule.batch(search, program))
            if self._settings.convexity:
                shortcut.attempt(search)
            if self._problem.is_open(point := self._to_unit(search.latest)):
                yield point
        return ending

    def _read(self) -> Reading:
        return read(self._formula.function, self._domain.mid)

    def _to_unit(self, x: Array) -> Array:
        lo, hi = self._domain.lo / 2, self._domain.hi / 2
        return np.clip((x / 2 - lo) / np.maximum(hi - lo, 5e-324), 0, 1)

    def _verdict(self, search: BranchAndBound, ending: str) -> str:
        if self.certified:
            return f"The minimum is proved to within {self._schedule.tol:g}."
        if not len(search.boxes):
            return "The function is undefined throughout the bounds."
        return (
            f"The minimum is not proved, only that it is at least {self.lower_bound!r}: {ending}."
        )


def _agrees(loss: float, lo: float, hi: float, grade: int) -> bool:
    """Whether a result could be the formula's value, rounded in some other order."""
    if grade == Grade.UNDEFINED:
        return loss == math.inf
    if loss == math.inf:  # An overflow on the way would have widened the enclosure.
        return grade == Grade.PARTIAL or not hi - lo < 1e-9 * min(max(-lo, hi), TAMED)
    slack = 64 * (hi - lo) + 1e-14 * abs(loss)
    least, told, most = np.clip([lo - slack, loss, hi + slack], -TAMED, TAMED)
    return bool(least <= told <= most)
