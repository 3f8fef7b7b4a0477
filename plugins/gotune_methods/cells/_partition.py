"""The search that the adaptive partitions share: score the cells, and split the best.

A new method needs a `Cell`, a `Score`, and a `PartitionMethod` that names the two.
"""

import itertools
import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from gotune.plugin import Array, Finished, Method, Problem, Sampler, option
from gotune_methods._yardstick import Yardstick
from gotune_methods.cells._frame import Frame
from gotune_methods.cells._queue import CellQueue

Score = Callable[[Array, Array, float, int, int], Array]
"""ρ, from the cells' volumes and excess losses, the least volume, the splits so far, and d."""

_CHUNK = 64  # How many points of a huge split are made at a time.
_LEAST_VOLUME = 1e-300


class Cell(Protocol):
    @property
    def volume(self) -> float:
        """Cells of one size must give the very same number."""

    def probes(self) -> Iterable[Array]:
        """The points whose mean loss is the cell's loss."""

    def split(self, frame: Frame) -> Iterable["Cell"] | None:
        """Cells that tile this one, or None if it is as fine as the frame allows."""


class PartitionMethod(Method):
    """The options that the adaptive partitions share."""

    score: Score | None = None
    scale: float | None = option(default=None, at_least=1e-100, at_most=1e100)
    min_width: float = option(default=1e-8, at_least=0, below=1)

    def _partition(
        self, problem: Problem, cells: Iterable[Cell], rho: Score, split_first: bool = False
    ) -> Sampler:
        score = rho if self.score is None else _checked(self.score)
        frame = Frame(problem, self.min_width)
        return Partition(cells, score, frame, Yardstick(self.scale), split_first)


@dataclass(eq=False, slots=True)
class _Unscored:
    cell: Cell
    losses: list[float] = field(default_factory=list)
    n_missing: int = 1  # One more than the truth, until all its probes are listed.


class Partition(Sampler):
    """Never waits while a cell can be split: a further ask splits the next best cell.

    With `split_first`, each of the first cells is measured and then split, whatever its score.
    """

    def __init__(
        self,
        cells: Iterable[Cell],
        score: Score,
        frame: Frame,
        yardstick: Yardstick,
        split_first: bool,
    ) -> None:
        self._score, self._frame, self._yardstick = score, frame, yardstick
        self._queue = CellQueue[Cell]()
        self._known: dict[bytes, float] = {}
        self._awaited: dict[bytes, list[_Unscored]] = {}
        self._unscored: dict[_Unscored, None] = {}  # Oldest first.
        self._smallest, self._n_splits = 1.0, 1
        self._due: deque[Cell] = deque()  # To be split before any is scored.
        self._source = self._new_points(cells, is_due=split_first)
        self._made: deque[Array] = deque()

    def ask(self, n: int) -> list[Array]:
        points: list[Array] = []
        while len(points) < n and (self._made or self._make_points()):
            points.append(self._made.popleft())
        if not points and not self._awaited:
            raise Finished("Every cell was split as finely as allowed.")
        return points

    def tell(self, point: Array, loss: float) -> None:
        self._yardstick.record(loss)
        self._known[key := point.tobytes()] = loss
        for entry in self._awaited.pop(key, ()):
            entry.losses.append(loss)
            self._count_down(entry)

    @property
    def ready(self) -> int:
        return len(self._made)

    def _make_points(self) -> bool:
        self._made.extend(itertools.islice(self._source, _CHUNK))
        while not self._made and (cell := self._choose()):
            if cell.volume > _LEAST_VOLUME and (children := cell.split(self._frame)):
                self._n_splits += 1
                self._source = self._new_points(children)
                self._made.extend(itertools.islice(self._source, _CHUNK))
        return bool(self._made)

    def _choose(self) -> Cell | None:
        if self._due:
            return self._due.popleft()
        if self._queue:
            return self._queue.pop(self._rho)
        # Every cell awaits a result, so split the oldest rather than leave a worker idle.
        for entry in self._unscored:
            del self._unscored[entry]
            return entry.cell
        return None

    def _rho(self, volumes: Array, losses: Array) -> Array:
        yardstick = self._yardstick
        best = yardstick.best if yardstick.best < math.inf else 0.0
        excess = np.minimum(np.maximum(losses - best, 0), yardstick.cap) / yardstick.unit
        return self._score(volumes, excess, self._smallest, self._n_splits, self._frame.dim)

    def _new_points(self, cells: Iterable[Cell], is_due: bool = False) -> Iterator[Array]:
        """The probes that no other cell has asked for."""
        for cell in cells:
            self._smallest = min(self._smallest, cell.volume)
            entry = _Unscored(cell)
            if is_due:
                self._due.append(cell)
            else:
                self._unscored[entry] = None
            for point in map(self._frame.place, cell.probes()):
                key = point.tobytes()
                if key in self._known:
                    entry.losses.append(self._known[key])
                    continue
                entry.n_missing += 1
                self._awaited.setdefault(key, []).append(entry)
                if len(self._awaited[key]) == 1:
                    yield point
            self._count_down(entry)

    def _count_down(self, entry: _Unscored) -> None:
        entry.n_missing -= 1
        if not entry.n_missing and entry in self._unscored:
            del self._unscored[entry]
            self._queue.push(entry.cell, entry.cell.volume, self._mean(entry.losses))

    def _mean(self, losses: list[float]) -> float:
        """A failed or diverged corner counts as the worst of the others, so it hides nothing."""
        least = min(losses)
        if least == math.inf or len(losses) == 1:
            return least
        cap = self._yardstick.cap
        excess = [loss - least for loss in losses if loss - least <= cap]
        excess += [max(excess)] * (len(losses) - len(excess))
        return least + math.fsum(excess) / len(losses)


def _checked(score: Score) -> Score:
    def checked(volume: Array, excess: Array, smallest: float, n: int, dim: int) -> Array:
        scores = np.asarray(score(volume.copy(), excess, smallest, n, dim), dtype=float)
        if scores.shape != volume.shape or np.isnan(scores).any():
            raise ValueError(
                f"Option 'score' must return one number for each of the {len(volume)} cells, "
                f"and no NaN, got {scores!r}."
            )
        return scores

    return checked
