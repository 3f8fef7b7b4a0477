"""Reading the objectives of a search, which are metrics or times, from its table of results."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gotune._checks import Array
from gotune._pareto import non_dominated

Table = Mapping[str, Any]  # In the form of cv_results_.
TIMES = ("fit_time", "score_time")


def metrics_of(table: Table) -> list[str]:
    return [key.removeprefix("mean_test_") for key in table if key.startswith("mean_test_")]


def followed_metric(table: Table, searched: str | list[str] | None, refit: object) -> str:
    """The one that stands for a search. With several objectives, that of `refit` comes first."""
    metrics, chosen = metrics_of(table), getattr(refit, "metric", refit)
    names = searched if isinstance(searched, list) else [searched]
    wanted = [chosen, *names] if len(names) > 1 else [*names, chosen]
    return next((str(name) for name in wanted if name in metrics), metrics[0])


def is_time(table: Table, name: str) -> bool:
    """A metric may have the name of a time, and then comes first."""
    return name in TIMES and f"mean_test_{name}" not in table


def means_of(table: Table, name: str) -> Array:
    column = f"mean_{name}" if is_time(table, name) else f"mean_test_{name}"
    return np.asarray(table[column], dtype=float)


def splits_of(table: Table, metric: str) -> Array:
    """The test scores, with a row for each candidate and a column for each split."""
    columns: list[Any] = []
    while (key := f"split{len(columns)}_test_{metric}") in table:
        columns.append(table[key])
    return np.array(columns, dtype=float).reshape(len(columns), len(table["params"])).T


def standard_error(scores: Array) -> float:
    """Of the mean of one candidate's splits. NaN unless there are two, and all are finite."""
    if len(scores) < 2 or not np.isfinite(scores).all():
        return np.nan
    return float(scores.std(ddof=1) / np.sqrt(len(scores)))


def is_within(means: Array, best: float, error: float) -> NDArray[np.bool_]:
    """The means of equal scores can differ by rounding, which is no difference."""
    return np.asarray(np.abs(means - best) <= error + 1e-12 * abs(best))


def front_of(table: Table, names: Sequence[str], is_sound: ArrayLike) -> NDArray[np.intp]:
    """Of the sound rows, those that no other beats."""
    losses = np.array([means_of(table, n) * (1 if is_time(table, n) else -1) for n in names])
    return non_dominated(np.where(is_sound, losses, np.nan).T)
