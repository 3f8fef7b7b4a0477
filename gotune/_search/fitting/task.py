"""The unit of work, which is one fit on one fold, and what comes of it."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from gotune._checks import Params
from gotune._models.model import Model
from gotune._search.fitting.fold import Curve, Fold, score_of
from gotune._search.fitting.recording import Predictions

_FLAT_START = 3  # A score such as accuracy may not move at all in the first rounds.


class Cut(NamedTuple):
    """A place in a pipeline at which the work so far is worth keeping."""

    n_steps: int
    key: int  # Equal where the steps, their parameters and the rows are.


@dataclass(frozen=True)
class Patience:
    """When a growing fit has stopped improving: at `factor` times its best size, plus `rounds`."""

    metrics: tuple[str, ...]  # As `score_of` takes them.
    factor: float
    rounds: float
    negligible: float = 0.0  # A gain that does not count, as a share of all since `rounds`.

    def has_run_out(self, curve: Curve) -> bool:
        is_flat = len({score_of(fold, self.metrics) for fold in curve.values()}) == 1
        rounds = self.rounds * (_FLAT_START if is_flat else 1)
        return max(curve) >= self.factor * self.last_gain(curve) + rounds

    def last_gain(self, curve: Curve) -> int:
        """The size after which there was no gain that counts."""
        scores = {size: score_of(fold, self.metrics) for size, fold in curve.items()}
        # The first rounds only get the model off the ground, and would dwarf every later gain.
        best = max(scores.values())
        gain = best - next((s for size, s in scores.items() if size >= self.rounds), best)
        slack = self.negligible * gain if math.isfinite(gain) else 0.0
        return next(size for size, score in scores.items() if score >= best - slack)


@dataclass(frozen=True)
class Sizes:
    """The numbers of trees or rounds to score from one fit."""

    name: str  # The parameter, as the space names it.
    model: Model  # It travels with the task, since a worker knows of no registered model.
    values: tuple[int, ...]  # Smallest first.
    patience: Patience | None = None
    seconds: float = math.inf  # No size is begun that would take the fit past this.

    def has_levelled(self, curve: Curve) -> bool:
        return self.patience is not None and self.patience.has_run_out(curve)


@dataclass(frozen=True, eq=False)
class Task:
    number: int  # The candidate's.
    fold: int
    params: Params  # With `sizes`, they hold the one size whose result must come back.
    hook_arguments: Params = field(default_factory=dict)
    cuts: tuple[Cut, ...] = ()
    sizes: Sizes | None = None
    row_share: float = 1.0  # Of the fold's training rows.


class Holdings(NamedTuple):
    """The fitted steps that a worker has."""

    worker: str
    keys: frozenset[int]
    is_full: bool


@dataclass(frozen=True)
class Result:
    fold: Fold  # For the task's own parameters.
    curve: Curve  # For every size that was reached.
    seconds: float  # What the task really took, where the fold tells what it would take alone.
    holdings: Holdings | None
    predictions: Predictions = field(default_factory=dict)  # Only if the job records them.


@dataclass(frozen=True)
class Fault:
    """A fit that never returned, because it ran out of time or took its worker down."""

    kind: type[Exception]
    message: str
