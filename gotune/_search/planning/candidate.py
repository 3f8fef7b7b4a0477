"""One row of the results, while it is being filled."""

import math
from dataclasses import dataclass, field

import numpy as np

from gotune._checks import Array
from gotune._optimizer.trial import Trial
from gotune._search.fitting.job import is_unscored
from gotune._search.running.entry import Entry


@dataclass(eq=False)
class Candidate(Entry):
    trial: Trial | None = None  # None when no method is choosing.
    is_start: bool = False
    is_inherited: bool = False  # From an earlier search, through the checkpoint.

    # Set when the candidate is finished.
    score: float = math.nan  # The searched metric's mean or estimate, and NaN for a failure.
    error: float = 0.0  # The estimate's standard error.
    rivals: list["Candidate"] = field(default_factory=list)  # The leaders it was dropped against.

    @property
    def has_failed(self) -> bool:
        return any(map(is_unscored, self.folds.values()))

    def scores(self, metric: str, n_splits: int, part: str = "test") -> Array:
        """One for each split, with NaN where none was run."""
        scores = np.full(n_splits, np.nan)
        for index, fold in self.folds.items():
            found = fold[f"{part}_scores"]
            scores[index] = found[metric] if isinstance(found, dict) else found
        return scores

    def merit(self, metric: str, n_splits: int) -> float:
        """The mean over the folds that were run, or NaN if a failure would flatter it.

        An `error_score` of 0 is the worst accuracy, but the best negated squared error.
        """
        scores = self.scores(metric, n_splits)
        failed = [i for i, fold in self.folds.items() if is_unscored(fold, metric)]
        fitted = sorted(self.folds.keys() - set(failed))
        if failed and not (fitted and scores[failed[0]] <= scores[fitted].min()):
            return math.nan
        with np.errstate(invalid="ignore"):
            return float(np.mean(scores[sorted(self.folds)]))
