"""Choosing the row to refit."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gotune._objectives import front_of, metrics_of
from gotune._search.fitting.fold import is_unscored
from gotune._search.fitting.sklearn_private import Inherited
from gotune._search.planning.candidate import Candidate
from gotune._search.planning.metric import Metric
from gotune._search.results import Results
from gotune._search.settings import Settings
from gotune._space.space import Space
from gotune.refit import WithinNoise

_LONGEST_REFIT = 0.5  # Of max_time.
_EXPONENT = 1.3  # A fit's cost is taken to grow as its rows to this power.


def refit_metric(settings: Settings) -> object:
    """The name of the metric that picks the winner, or else `refit` as it is."""
    return settings.refit.metric if isinstance(settings.refit, WithinNoise) else settings.refit


def goes_by(settings: Settings, parameter: str) -> bool:
    """Whether the winner is chosen by this parameter, so that rows must show all its range."""
    return isinstance(settings.refit, WithinNoise) and parameter in settings.refit._names


def check_rule(settings: Settings, space: Space, scorers: object) -> None:
    """A misspelt name must not wait until the search is over."""
    if isinstance(rule := settings.refit, WithinNoise):
        rule._check_names(space.names)
        if not callable(settings.scoring):
            rule._check_metric(list(scorers) if isinstance(scorers, dict) else ["score"])


def pareto_indices(
    results: Results, metric: Metric, candidates: list[Candidate], n_splits: int
) -> NDArray[np.intp]:
    is_sound = [c.is_complete(n_splits) and metric.is_sound(c) for c in candidates]
    return front_of(results, metric.objectives, is_sound)


def best_index(
    base: Inherited,
    settings: Settings,
    metric: Metric,
    results: Results,
    candidates: list[Candidate],
    n_splits: int,
) -> Any:
    name = str(settings.refit) if metric.is_one_of_several else "score"
    if metric.seeks_front and not callable(settings.refit):
        # Of rows that tie in this metric, some may be beaten in the other objectives.
        ranks = results[f"rank_test_{name}"]
        tied = np.flatnonzero(ranks == ranks.min())
        on_front = np.intersect1d(tied, pareto_indices(results, metric, candidates, n_splits))
        return (on_front if len(on_front) else tied)[0]
    # A callable sees complete rows only, so it cannot take an estimate for a result.
    rows = np.flatnonzero([candidate.is_complete(n_splits) for candidate in candidates])
    if isinstance(rule := settings.refit, WithinNoise):
        rule._check_metric(metrics_of(results))
        name = rule.metric or metric.name
        sound = [row for row in rows if not _has_stand_in(candidates[row], name)]
        rows = np.array(sound) if sound else rows
        return rows[rule._choose(_take(results, rows), name)]
    if settings.race and callable(settings.refit):
        return rows[base.select_best(name, _take(results, rows))]
    return base.select_best(name, results)


def _has_stand_in(candidate: Candidate, metric: str) -> bool:
    return any(is_unscored(fold, metric) for fold in candidate.folds.values())


def _take(results: Results, rows: NDArray[np.intp]) -> Results:
    return {
        key: [column[row] for row in rows] if isinstance(column, list) else column[rows]
        for key, column in results.items()
    }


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
