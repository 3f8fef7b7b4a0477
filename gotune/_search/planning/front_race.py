"""A race for several objectives: a candidate goes on while it could still reach the front."""

import math
from collections.abc import Sequence

import numpy as np

from gotune._checks import Array
from gotune._pareto import non_dominated
from gotune._search.planning.brief import Brief
from gotune._search.planning.candidate import Candidate
from gotune._search.planning.race import Race, estimate


def open_race(brief: Brief, folds: Sequence[int]) -> Race | None:
    if not brief.race:
        return None
    return (FrontRace if brief.metric.seeks_front else Race)(brief, folds)


class FrontRace(Race):
    """The leaders are the front. Each objective has its own estimate and its own sigma."""

    def __init__(self, brief: Brief, folds: Sequence[int]) -> None:
        super().__init__(brief, folds)
        self._losses: Array = np.empty((0, brief.metric.n_losses, brief.n_splits))  # By leader.

    def enter(self, candidate: Candidate) -> None:
        losses = self._brief.metric.fold_losses(candidate, self._brief.n_splits)
        if self._brief.metric.is_sound(candidate) and np.isfinite(losses).all():
            rivals, table = [*self._leaders, candidate], np.concatenate([self._losses, [losses]])
            front = non_dominated(table.mean(axis=2))
            self._leaders, self._losses = [rivals[i] for i in front], table[front]

    def _drop(self, candidate: Candidate) -> bool:
        metric, n_splits, run = self._brief.metric, self._brief.n_splits, sorted(candidate.folds)
        losses = metric.fold_losses(candidate, n_splits)[:, run]
        if not (metric.is_sound(candidate) and (losses < math.inf).all()):
            candidate.rivals = self._leaders
            return True
        reference = self._losses.mean(axis=0)
        means = reference.mean(axis=1) + (losses - reference[:, run]).mean(axis=1)
        sigmas = [self._spread(table, candidate) for table in self._losses.swapaxes(0, 1)]
        errors = np.array(sigmas) * math.sqrt((self._k - len(run)) / (self._k * len(run)))
        hoped = means - self._margin(candidate) * errors
        if not (self._losses.mean(axis=2) <= hoped).all(axis=1).any():
            return False
        candidate.rivals, candidate.estimates = self._leaders, (means, np.maximum(errors, 1e-300))
        candidate.score = estimate(candidate, self._leaders, metric.name, n_splits)
        return True
