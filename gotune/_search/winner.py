"""Choosing the row to refit."""

from typing import Any

import numpy as np

from gotune._search.fitting.sklearn_private import Inherited
from gotune._search.planning.candidate import Candidate
from gotune._search.results import Results
from gotune._search.settings import Settings

_LONGEST_REFIT = 0.5  # Of max_time.
_EXPONENT = 1.3  # A fit's cost is taken to grow as its rows to this power.


def best_index(
    base: Inherited,
    settings: Settings,
    metric: str,
    results: Results,
    candidates: list[Candidate],
    n_splits: int,
) -> Any:
    if not (settings.race and callable(settings.refit)):
        return base.select_best(metric, results)
    # The callable sees complete rows only, so it cannot take an estimate for a result.
    rows = np.flatnonzero([candidate.is_complete(n_splits) for candidate in candidates])
    complete = {
        key: [column[row] for row in rows] if isinstance(column, list) else column[rows]
        for key, column in results.items()
    }
    return rows[base.select_best(metric, complete)]


def pass_over_slow(
    results: Results, metric: str, candidates: list[Candidate], max_time: float, growth: float
) -> None:
    """Rank first the best row that is quick to refit, if it is within a standard error of the best.

    `growth` is the number of all rows over that of a fold's training rows.
    """
    ranks, means = results[f"rank_test_{metric}"], results[f"mean_test_{metric}"]
    best = int(ranks.argmin())
    is_quick = results["mean_fit_time"] * growth**_EXPONENT <= _LONGEST_REFIT * max_time
    n_splits = len(candidates[best].folds)
    error = results[f"std_test_{metric}"][best] / np.sqrt(max(n_splits - 1, 1))
    is_sound = [c.is_complete(n_splits) and not c.has_failed for c in candidates]
    rows = np.flatnonzero(is_quick & (means >= means[best] - error) & is_sound)
    if not is_quick[best] and len(rows):
        chosen = rows[ranks[rows].argmin()]
        ranks[ranks <= ranks[chosen]] += 1
        ranks[chosen] = 1
