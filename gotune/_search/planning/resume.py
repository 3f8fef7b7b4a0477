"""Which stored candidates a search begins with.

The choice is made when a search is first run, and stored. Resuming then begins from the same place
and retraces its steps, finding their results in the checkpoint.
"""

import math
from dataclasses import dataclass, field
from typing import Any

from gotune._checks import Params
from gotune._optimizer.ledger import Constraint
from gotune._search.planning.candidate import Candidate
from gotune._search.planning.metric import Metric
from gotune._search.running.checkpoint.digest import digest
from gotune._search.running.checkpoint.store import Store


@dataclass
class Past:
    rows: list[Params] = field(default_factory=list)  # These count towards n_iter.
    history: list[Candidate] = field(default_factory=list)  # These only inform the method.


@dataclass
class Resumption:
    """A search with a checkpoint: `aim` is what it looks for, and `pace` how it goes about it."""

    aim: Any
    pace: Any
    start: list[str]
    n_iter: int | None
    size: float
    n_splits: int
    metric: Metric
    constraint: Constraint | None

    def recall(self, store: Store) -> Past:
        others = (text for text in store.stored() if text not in self.start)
        stored = {text: c for text in others if (c := self._revive(store, text))}
        aim = digest([self.aim, self.start], "the search")
        pace = digest([self.pace, self.n_iter], "the search")
        is_new_aim = store.settle(f"aim {aim}", pace) == pace
        rows, history = store.settle(f"search {aim} {pace}", self._divide(stored, is_new_aim))
        return Past(
            [stored[text].params for text in rows if text in stored],
            [stored[text] for text in history if text in stored],
        )

    def _revive(self, store: Store, text: str) -> Candidate | None:
        params = store.codec.decode(text)
        if params is None or (self.constraint and not self.constraint(dict(params))):
            return None
        candidate = Candidate(params, folds=store.folds(text))
        for fold in candidate.folds.values():
            self.metric.learn(fold)
        if len(candidate.folds) == self.n_splits:
            candidate.score = candidate.merit(self.metric.name, self.n_splits)
        return candidate

    def _divide(self, stored: dict[str, Candidate], is_new_aim: bool) -> list[list[str]]:
        """All become rows if they leave room. If not, a new aim keeps half of n_iter for itself."""
        if self.n_iter is None or len(stored) < (room := max(self.n_iter - len(self.start), 0)):
            return [list(stored), []]
        n_new = int(min(room - room // 2, self.size - len(stored))) if is_new_aim else 0
        scored = [text for text in stored if not math.isnan(stored[text].score)]
        ranked = sorted(scored, key=lambda text: -stored[text].score)
        rows = set([*dict.fromkeys([*ranked, *stored])][: room - n_new])
        return [[text for text in stored if text in rows], [t for t in ranked if t not in rows]]
