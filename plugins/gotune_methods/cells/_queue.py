"""A priority queue of cells, whose scores all change with the best loss."""

import heapq
import itertools
from collections import defaultdict
from collections.abc import Callable
from typing import Generic, TypeVar

import numpy as np

from gotune.plugin import Array

T = TypeVar("T")


class CellQueue(Generic[T]):
    """Among cells of one volume the least loss scores best, whatever else changes.

    So each volume has a heap by loss, and a step scores only the tops of these few heaps.
    """

    def __init__(self) -> None:
        self._heaps: dict[float, list[tuple[float, int, T]]] = defaultdict(list)
        self._tops: dict[float, float] = {}
        self._order = itertools.count()

    def __bool__(self) -> bool:
        return bool(self._tops)

    def push(self, cell: T, volume: float, loss: float) -> None:
        heap = self._heaps[volume]
        heapq.heappush(heap, (loss, next(self._order), cell))
        self._tops[volume] = heap[0][0]

    def pop(self, score: Callable[[Array, Array], Array]) -> T:
        """Remove the cell whose ``score(volumes, losses)`` is greatest."""
        volumes, losses = (np.fromiter(v, float) for v in (self._tops, self._tops.values()))
        volume = float(volumes[score(volumes, losses).argmax()])
        heap = self._heaps[volume]
        _, _, cell = heapq.heappop(heap)
        if heap:
            self._tops[volume] = heap[0][0]
        else:
            del self._tops[volume]
        return cell
