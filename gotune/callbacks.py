"""Watching a search after each candidate, and stopping it."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from gotune._checks import check_count, check_finite

__all__ = ["Progress", "StopAtTarget", "StopOnPlateau"]


@dataclass(frozen=True, kw_only=True)
class Progress:
    """What a callback sees after each candidate. It stops the search by returning True.

    Attributes
    ----------
    params : dict
        The candidate that has just finished.
    value : float
        Its mean score in `BoundedSearchCV`, or its loss elsewhere. NaN if it failed.
    best_params : dict or None
        The best candidate so far, or None while all have failed.
    best_value : float
        Its value, or NaN while all have failed.
    best_values : sequence of float
        The best value after each candidate so far, this one included.
    maximize : bool
        Whether greater values are better.
    """

    params: Any
    value: float
    best_params: Any
    best_value: float
    best_values: Sequence[float]
    maximize: bool


@dataclass(frozen=True)
class StopAtTarget:
    """Stop once the best value is as good as a target.

    Parameters
    ----------
    target : float
        The score to reach in `BoundedSearchCV`, or the loss to get down to elsewhere.
    """

    target: float

    def __post_init__(self) -> None:
        check_finite("target", self.target)

    def __call__(self, progress: Progress) -> bool:
        return _gain(progress, since=self.target) >= 0


@dataclass(frozen=True)
class StopOnPlateau:
    """Stop once a run of candidates has brought no gain.

    Parameters
    ----------
    patience : int
        How many candidates in a row may fail to improve on the best.
    tol : float, default=0.0
        The greatest gain over those candidates that counts as none.
    """

    patience: int
    _: KW_ONLY
    tol: float = 0.0

    def __post_init__(self) -> None:
        check_count("patience", self.patience)
        if check_finite("tol", self.tol) < 0:
            raise ValueError(f"tol must be at least 0, got {self.tol!r}.")

    def __call__(self, progress: Progress) -> bool:
        if len(progress.best_values) <= self.patience:
            return False
        return _gain(progress, since=progress.best_values[-1 - self.patience]) <= self.tol


def _gain(progress: Progress, since: float) -> float:
    return progress.best_value - since if progress.maximize else since - progress.best_value
