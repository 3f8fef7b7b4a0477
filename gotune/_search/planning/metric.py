"""Deciding what the search follows: one metric, or several objectives."""

import math
import reprlib
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gotune._checks import Array, suggest
from gotune._objectives import TIMES
from gotune._pareto import non_dominated
from gotune._search.fitting.fold import Fold, is_unscored
from gotune._search.planning.candidate import Candidate

_SHORTEST = 1e-6  # Seconds. A coarse clock can measure 0, which has no logarithm.


class Metric:
    """A callable `scoring` shows its metrics only when it is called, so the name may come late.

    `name` is always one metric. Among several objectives, it is the one that progress is shown in.
    `refit` is the name of the metric that picks the winner, if there is one.
    """

    def __init__(
        self,
        wanted: str | Sequence[str] | None,
        refit: object,
        check_refit: Callable[[dict[str, Any]], None],
        scoring: object = None,
    ) -> None:
        self.name, self.is_one_of_several = "score", False
        self.wanted, self._refit, self._check_refit = wanted, refit, check_refit
        self.is_list = not (wanted is None or isinstance(wanted, str))
        given = [wanted] if isinstance(wanted, str) else list(wanted or ())
        # The table calls a lone metric "score", but users know it by its own name.
        self.objectives = ["score" if _is_same(name, scoring) else name for name in given]
        if self.is_list:
            _check_list(self.objectives, wanted)
        self._times: list[str] = []
        self._is_known = False

    @property
    def n_losses(self) -> int:
        return max(len(self.objectives), 1)

    @property
    def seeks_front(self) -> bool:
        return self.n_losses > 1

    @property
    def preference(self) -> tuple[str, ...]:
        """The names to look for in a result, for a worker that cannot wait until one is chosen."""
        return tuple(name for name in (*self.objectives, self._refit) if isinstance(name, str))

    def learn(self, fold: Fold) -> None:
        if not self._is_known and not is_unscored(fold):
            self.choose(fold["test_scores"])

    def choose(self, scores: object) -> None:
        """Settle the name, from the scorers or from one fold's scores."""
        self.is_one_of_several, self._is_known = isinstance(scores, dict), True
        names = list(scores) if isinstance(scores, dict) else ["score"]
        if isinstance(scores, dict):
            self._check_refit(scores)
        self._check_known(names)
        self._times = [name for name in self.objectives if name not in names]
        metrics = [name for name in self.objectives if name in names] or names
        follows_refit = self._refit in (names if self.seeks_front else metrics)
        self.name = str(self._refit) if follows_refit else metrics[0]

    def is_sound(self, candidate: Candidate) -> bool:
        """Whether it has a real value of every objective, on each fold that it ran."""
        metrics = [name for name in self.objectives if name not in self._times]
        folds = candidate.folds.values()
        return not any(is_unscored(fold, name) for fold in folds for name in metrics)

    def fold_losses(self, candidate: Candidate, n_splits: int) -> Array:
        """By objective and split, with NaN where none was run. A time counts by its logarithm."""
        losses = np.full((self.n_losses, n_splits), np.nan)
        for row, name in zip(losses, self.objectives, strict=True):
            if name not in self._times:
                row[:] = -candidate.scores(name, n_splits)
                continue
            for index, fold in candidate.folds.items():
                row[index] = math.log(max(fold[name], _SHORTEST))
        return losses

    def outcome(self, candidate: Candidate, n_splits: int) -> tuple[float | Array, float | Array]:
        """The losses that a method is told, and their standard errors. NaN is a failure."""
        if not self.seeks_front:
            return -candidate.score, candidate.error
        if math.isnan(candidate.score) or not self.is_sound(candidate):
            return math.nan, 0.0
        if candidate.estimates:
            return candidate.estimates
        with np.errstate(invalid="ignore"):
            return self.fold_losses(candidate, n_splits)[:, sorted(candidate.folds)].mean(1), 0.0

    def order(self, candidates: Sequence[Candidate], n_splits: int) -> list[int]:
        """Their positions, best first. Of several objectives: the front, then the next, and on."""
        left, order = sorted(range(len(candidates)), key=lambda i: -candidates[i].score), []
        if self.seeks_front:
            told = [np.full(self.n_losses, self.outcome(c, n_splits)[0]) for c in candidates]
            while front := [left[i] for i in non_dominated([told[i] for i in left])]:
                order += front
                left = [i for i in left if i not in front]
        return order + left

    def _check_known(self, names: list[str]) -> None:
        known = [*names, *TIMES] if self.is_list else names
        for name in self.objectives:
            if name in known or name in TIMES:
                continue
            allowed = "a list of names from" if self.is_list else "None or one of"
            raise ValueError(
                f"search_metric must be {allowed} {known}, got {name!r}.{suggest(name, known)}"
            )
        if self.objectives and not set(self.objectives) & set(names):
            raise ValueError(
                "search_metric must include a metric, since the quickest model may be one that "
                f"learns nothing. Try {[names[0], *self.objectives]}, in place of {self.wanted!r}."
            )


def _is_same(name: object, scoring: object) -> bool:
    return isinstance(name, str) and isinstance(scoring, str) and name == scoring


def _check_list(names: list[str], given: object) -> None:
    if not (names and all(isinstance(n, str) for n in names) and len(set(names)) == len(names)):
        raise ValueError(
            f"search_metric must list one or more different names, got {reprlib.repr(given)}."
        )
