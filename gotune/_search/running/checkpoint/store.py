"""What one search reads from a checkpoint, and adds to it."""

import json
from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np

from gotune._checks import Params
from gotune._search.fitting.fold import Fold, is_unscored
from gotune._search.fitting.job import Job
from gotune._search.fitting.rows import Split
from gotune._search.running.checkpoint.codec import Codec, pack_split, unpack_split
from gotune._search.running.checkpoint.database import Database
from gotune._search.running.checkpoint.digest import digest
from gotune._search.running.checkpoint.names import derive
from gotune._search.running.checkpoint.rows import Row


def recall_splits(
    database: Database, scope: str, splits: list[Split], draw_again: Callable[[], list[Split]]
) -> list[Split]:
    """A splitter that draws other folds each time gets those of its first use."""
    try:
        again = draw_again()
    except ValueError:  # It could be used only once.
        return splits
    if _digest_splits(again) == _digest_splits(splits):
        return splits
    if not (stored := database.read("splits", scope)):
        rows = [Row("splits", scope, str(i), pack_split(split)) for i, split in enumerate(splits)]
        database.write(rows)
        stored = database.read("splits", scope)
    return [unpack_split(stored[key]) for key in sorted(stored, key=int)] or splits


class Store:
    """The results for one estimator, data set, scoring and set of folds."""

    def __init__(
        self, database: Database, setup: str, job: Job, codec: Codec, fit_timeout: float | None
    ) -> None:
        self._database, self._job = database, job
        self._scope = derive(setup, _digest_splits(job.splits))
        self.codec = codec
        # A failure holds only under the settings that shaped it.
        self._terms = [str(job.error_score), fit_timeout]
        self._results: dict[str, dict[int, Fold]] = defaultdict(dict)
        for key, text in database.read("results", self._scope).items():
            index, _, candidate = key.partition(" ")
            if self._is_usable(fold := json.loads(text)):
                self._results[candidate][int(index)] = fold
        # If nothing ever worked, the cause may lie outside the search and have been mended.
        if all(is_unscored(fold) for folds in self._results.values() for fold in folds.values()):
            self._results.clear()
        self._listed = dict.fromkeys(database.read("candidates", self._scope))

    @property
    def scope(self) -> str:
        return self._scope

    def settle(self, key: str, value: Any) -> Any:
        """The value that this setting had when it was first given."""
        return json.loads(self._database.settle(self._scope, key, json.dumps(value)))

    def has_setting(self, key: str) -> bool:
        return key in self._database.read("settings", self._scope)

    @property
    def is_noisy(self) -> bool:
        """Whether a fit has been found not to repeat its score."""
        return self.has_setting("noisy")

    def note_noisy(self) -> None:
        self._database.write([Row("settings", self._scope, "noisy", "true")], quiet=True)

    def hand_over(self, successor: "Store") -> "Store":
        """Give the seed to the store that takes this one's place."""
        if seed := self._database.read("settings", self._scope).get("seed"):
            successor.settle("seed", json.loads(seed))
        return successor

    def stored(self) -> list[str]:
        """The candidates that have results, in the order in which they were first proposed."""
        return [candidate for candidate in self._listed if self._results.get(candidate)]

    def was_proposed(self, params: Params) -> bool:
        return self.codec.encode(params) in self._listed

    def folds(self, candidate: str) -> dict[int, Fold]:
        return {index: dict(fold) for index, fold in self._results.get(candidate, {}).items()}

    def recall(self, params: Params) -> dict[int, Fold]:
        """The stored folds of a candidate that has just been proposed."""
        if (candidate := self.codec.encode(params)) not in self._listed:
            self._listed[candidate] = None
            self._database.write([Row("candidates", self._scope, candidate, "")])
        return self.folds(candidate)

    def save(self, params: Params, index: int, fold: Fold) -> None:
        record = {**fold, "terms": self._terms} if "unscored" in fold else fold
        key = f"{index} {self.codec.encode(params)}"
        text = json.dumps(record, default=_as_json)
        self._database.write([Row("results", self._scope, key, text, replaces=True)])

    def learn(self, params: Params, index: int, fold: Fold) -> None:
        """Save a result that was not asked for, in case that its candidate is proposed."""
        self.save(params, index, fold)
        self._results[self.codec.encode(params)][index] = fold

    def _is_usable(self, fold: Fold) -> bool:
        error_score, fit_timeout = fold.pop("terms", self._terms)
        if error_score != self._terms[0] or (
            fold.get("is_fault") and fit_timeout != self._terms[1]
        ):
            return False
        if "MemoryError" in (fold["fit_error"] or ""):
            return False
        if self._job.return_train_score:
            return "train_scores" in fold
        fold.pop("train_scores", None)
        return True


def _as_json(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray) else float(value)


def _digest_splits(splits: list[Split]) -> str:
    return digest([[np.asarray(rows) for rows in split] for split in splits], "the folds")
