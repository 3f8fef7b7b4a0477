"""One row of the results, while it is being filled."""

import math
import statistics
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, field
from typing import Protocol

import numpy as np

from gotune._checks import Array
from gotune._models.model import Model
from gotune._optimizer.trial import Trial
from gotune._search.fitting.fold import curve_of, is_unscored, seconds
from gotune._search.fitting.task import Patience, Sizes
from gotune._search.running.entry import Entry


class Referee(Protocol):
    """Decides how many of its folds a candidate gets."""

    def next_folds(self, candidate: "Candidate") -> list[int]: ...

    def enter(self, candidate: "Candidate") -> None: ...


@dataclass(frozen=True)
class Growing:
    """How a candidate's size is found."""

    name: str
    model: Model
    ladder: tuple[int, ...]  # The sizes that it may have.
    patience: Patience | None  # None if the members are averaged, so that more never harm.
    top: int  # The largest size to fit. Only the search's leaders get a whole forest.
    is_final: bool = False

    def at(self, sizes: Iterable[int], *, may_level: bool = False) -> Sizes:
        return Sizes(self.name, self.model, tuple(sizes), self.patience if may_level else None)


@dataclass(eq=False)
class Candidate(Entry):
    _: KW_ONLY
    wanted: list[int] = field(default_factory=list)  # The folds on which it is judged.
    trial: Trial | None = None  # None when no method is choosing.
    race: Referee | None = None
    growth: Growing | None = None
    is_start: bool = False
    is_own: bool = False  # The estimator's own settings.
    is_required: bool = False  # It is finished however late that is, so that there is a result.
    is_repeat: bool = False  # Its settings have had a row before, on other grounds.
    is_regrown: bool = False
    expected: tuple[float, float] | None = None  # The mean and deviation of a fit's log seconds.
    fit_seconds: float | None = None  # For its first fit, if that grows.

    # Set when the candidate is finished.
    is_row: bool = False  # False if it ran out of time, or was scored again on better grounds.
    place: int | None = None  # The number of the candidate whose row it took over.
    score: float = math.nan  # The searched metric's mean or estimate, and NaN for a failure.
    error: float = 0.0  # The estimate's standard error.
    estimates: tuple[Array, Array] | None = None  # Of several losses if dropped, and their errors.
    rivals: list["Candidate"] = field(default_factory=list)  # The leaders it was dropped against.

    @property
    def position(self) -> int:
        """Rows are in the order of this."""
        return self.number if self.place is None else self.place

    @property
    def has_failed(self) -> bool:
        return any(map(is_unscored, self.folds.values()))

    @property
    def has_all_wanted(self) -> bool:
        return all(fold in self.folds for fold in self.wanted)

    @property
    def needs_first_curve(self) -> bool:
        """Whether one fold has yet to show how far the others should grow."""
        return bool(self.growth and self.growth.patience and not (self.folds or self.is_regrown))

    @property
    def cost(self) -> float:
        """The seconds that one fold has taken."""
        return statistics.fmean(self.spent.values()) if self.spent else 0.0

    @property
    def least_cost(self) -> float:
        """The seconds that a further fold takes, if it is stopped as soon as it can be."""
        if not (self.growth and self.sizes):
            return self.cost
        smallest = (curve_of(fold).get(self.sizes.values[0]) for fold in self.folds.values())
        return max((seconds(fold) for fold in smallest if fold), default=self.cost)

    def is_complete(self, n_splits: int) -> bool:
        """Whether it was scored on every fold with all its rows, and so is no estimate."""
        return len(self.folds) == n_splits and self.row_share == 1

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
