"""Keeping what a fit predicts for its test rows, for an ensemble to be chosen from."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gotune._checks import Array
from gotune._search.fitting.fold import Fold, score_of


class Prediction(NamedTuple):
    values: Array  # One for each test row, or for a classifier one for each row and class.
    score: float  # The fit's own, on those rows.


# By the size that was scored, or by None for a fit of the task's own parameters.
Predictions = dict[int | None, Prediction]


@dataclass(frozen=True, eq=False)
class Recording:
    """What to keep of each fit."""

    classes: Any  # Those of all rows, sorted. None for a regressor.
    metrics: tuple[str, ...]  # As `score_of` takes them.
    most_bytes: float  # For one fit. Past that, its worst sizes are left out.

    def add(self, kept: Predictions, size: int | None, fitted: Any, X: Any, fold: Fold) -> None:
        """What cannot predict is no member of an ensemble, but keeps its score."""
        with suppress(Exception):
            values, score = self._predict(fitted, X), score_of(fold, self.metrics)
            if np.isfinite(values).all() and np.isfinite(score):
                kept[size] = Prediction(values, score)
            if len(kept) * values.nbytes > self.most_bytes:
                del kept[min(kept, key=lambda size: kept[size].score)]

    def _predict(self, fitted: Any, X: Any) -> Array:
        if self.classes is None:
            return np.array(fitted.predict(X), dtype=float).reshape(-1)
        # The fold's training rows may lack a class.
        found = np.asarray(fitted.predict_proba(X))
        values = np.zeros((len(found), len(self.classes)), np.result_type(found, np.float32))
        values[:, np.searchsorted(self.classes, fitted.classes_)] = found
        return values
