"""A search's arguments, read once for each fit."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from typing import Any, Literal, Self

from gotune._optimizer.ledger import Constraint
from gotune._optimizer.steering import StartLike
from gotune._optimizer.watcher import CallbackLike
from gotune._plugin.method import Method
from gotune._space.space import SpaceLike

Refit = bool | str | Callable[[dict[str, Any]], int]


@dataclass(frozen=True, kw_only=True)
class Settings:
    """`BoundedSearchCV` describes each of these."""

    estimator: Any
    param_grid: SpaceLike | Literal["auto"]
    method: Method
    n_iter: int | None
    random_state: object
    race: bool
    share: bool
    ensemble: int | None
    max_time: float | None
    checkpoint: str | os.PathLike[str] | None
    n_parallel: int | Literal["auto"]
    fit_timeout: float | None
    start: StartLike
    constraint: Constraint | None
    callback: CallbackLike
    search_metric: str | Sequence[str] | None
    scoring: object
    n_jobs: int | None
    refit: Refit
    cv: object
    verbose: int
    pre_dispatch: int | str
    error_score: float | Literal["raise"]
    return_train_score: bool

    @classmethod
    def read(cls, search: object, **resolved: Any) -> Self:
        """The search's attributes, but for those that are given here."""
        return cls(**{field.name: getattr(search, field.name) for field in fields(cls)} | resolved)
