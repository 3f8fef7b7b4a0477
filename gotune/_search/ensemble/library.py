"""The out-of-fold predictions that are kept while a search runs, under a cap on memory."""

import math
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

from gotune._checks import Params
from gotune._optimizer.ledger import params_key
from gotune._search.fitting.recording import Prediction
from gotune._search.fitting.task import Result, Task
from gotune._search.planning.candidate import Candidate

_FIRST_TIDY = 8 * 2**20  # In bytes.
_AFTER_TIDY = 0.75  # Of the cap, so that not every further fit calls for another.

# Gives the finished rows that can no longer be members, and those that lead.
Standings = Callable[[], tuple[Sequence[Candidate], Sequence[Candidate]]]


class _Kept(NamedTuple):
    prediction: Prediction
    number: int  # Of the candidate whose fit made it.


class Library:
    """What it drops by mistake can be made again, so the cap changes no ensemble."""

    def __init__(self, cap: float, standings: Standings) -> None:
        self._cap, self._standings = cap, standings
        self._kept: dict[tuple[Hashable, int], _Kept] = {}
        self._tidy_at, self.n_bytes = min(_FIRST_TIDY, cap), 0

    def take_in(self, task: Task, result: Result) -> None:
        for size, prediction in result.predictions.items():
            params = {**task.params, task.sizes.name: size} if size and task.sizes else task.params
            self._drop(key := (params_key(params), task.fold))
            self._kept[key] = _Kept(prediction, task.number)
            self.n_bytes += prediction.values.nbytes
        if self.n_bytes > self._tidy_at:
            self._tidy()

    def get(self, params: Params, fold: int) -> Prediction | None:
        kept = self._kept.get((params_key(params), fold))
        return kept.prediction if kept else None

    def clear(self) -> None:
        self._kept, self.n_bytes = {}, 0

    def _tidy(self) -> None:
        beaten, leaders = self._standings()
        lost, leading = ({params_key(c.params) for c in rows} for rows in (beaten, leaders))
        # Of a row that was grown, only one size counts.
        settled = {c.number for c in (*beaten, *leaders) if c.grown}
        for key, kept in list(self._kept.items()):
            if key[0] not in leading and (key[0] in lost or kept.number in settled):
                self._drop(key)

        def merit(key: tuple[Hashable, int]) -> float:
            return math.inf if key[0] in leading else self._kept[key].prediction.score

        for key in sorted(self._kept, key=merit):
            if self.n_bytes > _AFTER_TIDY * self._cap:
                self._drop(key)
        self._tidy_at = min(max(2 * self.n_bytes, _FIRST_TIDY), self._cap)

    def _drop(self, key: tuple[Hashable, int]) -> None:
        if kept := self._kept.pop(key, None):
            self.n_bytes -= kept.prediction.values.nbytes
