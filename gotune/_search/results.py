"""Building `cv_results_`."""

from typing import Any

import numpy as np
from scipy.stats import rankdata

from gotune._checks import Array
from gotune._search.failures import report
from gotune._search.fitting.fold import OUR_KEYS, Fold
from gotune._search.fitting.sklearn_private import Inherited
from gotune._search.planning.candidate import Candidate
from gotune._search.planning.race import N_RIVALS, estimate
from gotune._search.settings import Settings

Results = dict[str, Any]


def report_failures(candidates: list[Candidate], error_score: object) -> None:
    report.report_failures(candidates, error_score)


def tabulate(
    base: Inherited, settings: Settings, candidates: list[Candidate], n_splits: int
) -> Results:
    _name_error_scores([f for c in candidates for f in c.folds.values()])
    # A skipped split borrows one that was run, and is blanked below.
    folds = [c.folds.get(i) or c.folds[min(c.folds)] for c in candidates for i in range(n_splits)]
    folds = [{key: fold[key] for key in fold if key not in OUR_KEYS} for fold in folds]
    results: Results = base.format_results([c.params for c in candidates], n_splits, folds)
    metrics = [key.removeprefix("rank_test_") for key in results if key.startswith("rank_test_")]
    is_estimate = np.array([not candidate.is_complete(n_splits) for candidate in candidates])
    leaders = _leaders(candidates, n_splits)
    for row in np.flatnonzero(is_estimate).tolist():
        rivals = [rival for rival in candidates[row].rivals if rival.is_complete(n_splits)]
        _describe_estimate(results, row, candidates[row], rivals or leaders, metrics, n_splits)
    if is_estimate.any() or any(map(_has_stand_ins, candidates)):
        for metric in metrics:
            results[f"rank_test_{metric}"] = _rank(results, candidates, metric, n_splits)
    if settings.race:
        results["n_splits_run"] = np.array([len(c.folds) for c in candidates])
    if settings.race and settings.max_time:
        results["train_fraction"] = np.array([float(c.row_share) for c in candidates])
        results["is_estimate"] = is_estimate
    return results


def _leaders(candidates: list[Candidate], n_splits: int) -> list[Candidate]:
    """They show how hard each fold is."""
    sound = (c for c in candidates if c.is_complete(n_splits) and not c.has_failed)
    return sorted((c for c in sound if c.score > -np.inf), key=lambda c: -c.score)[:N_RIVALS]


def _has_stand_ins(candidate: Candidate) -> bool:
    return any("unscored" in fold for fold in candidate.folds.values())


def _name_error_scores(folds: list[Fold]) -> None:
    """Where other folds have several metrics, give a bare error score all their names."""
    for part in ("test_scores", "train_scores"):
        names = next((fold[part] for fold in folds if isinstance(fold.get(part), dict)), None)
        for fold in folds if names else ():
            if not isinstance(fold[part], dict):
                fold[part] = dict.fromkeys(names or (), fold[part])


def _describe_estimate(
    results: Results,
    row: int,
    candidate: Candidate,
    rivals: list[Candidate],
    metrics: list[str],
    n_splits: int,
) -> None:
    run = sorted(candidate.folds)
    for name in ("fit_time", "score_time"):
        times = [candidate.folds[index][name] for index in run]
        results[f"mean_{name}"][row], results[f"std_{name}"][row] = np.mean(times), np.std(times)
    for metric in metrics:
        for part in ("test", "train") if f"mean_train_{metric}" in results else ("test",):
            scores, column = candidate.scores(metric, n_splits, part), f"{part}_{metric}"
            for index in range(n_splits):
                results[f"split{index}_{column}"][row] = scores[index]
            with np.errstate(invalid="ignore"):
                results[f"std_{column}"][row] = scores[run].std()
                results[f"mean_{column}"][row] = (
                    scores[run].mean()
                    if candidate.has_failed or not rivals
                    else estimate(candidate, rivals, metric, n_splits, part)
                )


def _rank(results: Results, candidates: list[Candidate], metric: str, n_splits: int) -> Any:
    """By mean, except that failures come last and no dropped row reaches the best complete one."""
    is_failure = np.isnan([c.merit(metric, n_splits) for c in candidates])
    is_dropped = np.array([not c.is_complete(n_splits) for c in candidates])
    means: Array = results[f"mean_test_{metric}"]
    means = np.where(is_failure | np.isnan(means), -np.inf, means)
    ceiling = np.nextafter(means[~is_dropped].max(initial=-np.inf), -np.inf)
    means[is_dropped] = np.minimum(means[is_dropped], ceiling)
    return rankdata(-means, method="min").astype(np.int32)
