"""The rows so far. Of two with the same settings, the one that rests on more is kept."""

import math
from collections.abc import Hashable

from gotune._optimizer.ledger import params_key
from gotune._search.planning.candidate import Candidate
from gotune._search.planning.scaling import reached


class Table:
    def __init__(self, n_splits: int) -> None:
        self._n_splits = n_splits
        self._rows: dict[Hashable, Candidate] = {}
        self._promised: set[Hashable] = set()  # The rows, and those that are being filled.
        self.best: Candidate | None = None  # Of the complete rows.

    def __len__(self) -> int:
        return len(self._promised)

    @property
    def rows(self) -> list[Candidate]:
        return list(self._rows.values())

    def row_like(self, candidate: Candidate) -> Candidate | None:
        return self._rows.get(_key(candidate))

    def promise(self, candidate: Candidate) -> None:
        candidate.is_repeat = _key(candidate) in self._promised
        self._promised.add(_key(candidate))

    def lend(self, candidate: Candidate) -> bool:
        """Give it the folds that a row with its settings has run. False if there are none."""
        row = self.row_like(candidate)
        if row and row.row_share == candidate.row_share:
            for fold in row.folds.keys() & set(candidate.wanted):
                candidate.folds[fold] = row.folds[fold]
                candidate.spent[fold] = row.spent.get(fold, 0.0)
        return bool(candidate.folds)

    def add(self, candidate: Candidate) -> None:
        rival = self.row_like(candidate)
        if not candidate.is_row or (rival and _support(rival) > _support(candidate)):
            candidate.is_row = False
            if rival is None:
                self._promised.discard(_key(candidate))
            return
        self._rows[_key(candidate)] = candidate
        self._promised.add(_key(candidate))
        if rival:
            rival.is_row, candidate.place = False, rival.position
        contenders = (
            self.rows if rival and rival is self.best else [self.best or candidate, candidate]
        )
        scored = (c for c in contenders if c.is_complete(self._n_splits) and c.score > -math.inf)
        self.best = max(scored, key=lambda row: row.score, default=None)


def _key(candidate: Candidate) -> Hashable:
    return params_key(candidate.settings)


def _support(row: Candidate) -> tuple[float, int, int]:
    return row.row_share, len(row.folds), reached(row)
