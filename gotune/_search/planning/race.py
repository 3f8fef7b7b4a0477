"""Scoring a candidate fold by fold, until it is complete or unlikely to win.

k       the number of folds that are raced
n       how many of them the candidate has run
sigma   the spread of a fold's score once the candidate's level and the fold's difficulty are gone
"""

import bisect
import math
from collections.abc import Hashable, Sequence

import numpy as np

from gotune._checks import Array, is_number
from gotune._objectives import standard_error
from gotune._optimizer.ledger import params_key
from gotune._search.planning.brief import Brief
from gotune._search.planning.candidate import Candidate

_MARGIN_PER_DOUBLING, _WIDEST_MARGIN = 0.3, 2.5  # In standard errors.
N_RIVALS = 4  # The leaders that give each fold's difficulty.
_N_POOLED = 8  # The leaders that give sigma.
_UNSHARED = 0.5  # Of the best leader's spread over folds. The rest is taken for their difficulty.


class Race:
    def __init__(self, brief: Brief, folds: Sequence[int]) -> None:
        self._brief, self._folds, self._k = brief, list(folds), len(folds)
        self._leaders: list[Candidate] = []  # The best complete candidates, best first.

    def next_folds(self, candidate: Candidate) -> list[int]:
        """The folds to run next. None at all drops the candidate, and gives it its estimate."""
        first = candidate.number % self._k
        left = [f for f in self._folds[first:] + self._folds[:first] if f not in candidate.folds]
        if candidate.is_start or not self._leaders:
            return left
        if candidate.folds and self._drop(candidate):
            return []
        return left[:1]

    def enter(self, candidate: Candidate) -> None:
        """Take note of a complete candidate."""
        if math.isfinite(candidate.score) and not candidate.has_failed:
            bisect.insort(self._leaders, candidate, key=lambda leader: -leader.score)
            del self._leaders[_N_POOLED:]

    def _drop(self, candidate: Candidate) -> bool:
        name, n_splits = self._brief.metric.name, self._brief.n_splits
        k, n = self._k, len(candidate.folds)
        rivals = self._leaders[:N_RIVALS]
        if not candidate.merit(name, n_splits) > -math.inf:
            candidate.rivals = rivals
            return True
        mean = estimate(candidate, rivals, name, n_splits)
        error = self._sigma(candidate) * math.sqrt((k - n) / (k * n))
        if mean + self._margin(candidate) * error > self._bar():
            return False
        candidate.score, candidate.error, candidate.rivals = mean, error or 1e-300, rivals
        return True

    def _bar(self) -> float:
        """The score that it takes to have a chance of being kept."""
        best, brief = self._leaders[0], self._brief
        if not (brief.keeps_close and self._k > 1):
            return best.score
        return best.score - standard_error(
            best.scores(brief.metric.name, brief.n_splits)[self._folds]
        )

    def _sigma(self, candidate: Candidate) -> float:
        table = _table(self._leaders, self._brief.metric.name, self._brief.n_splits)
        return self._spread(table, candidate)

    def _spread(self, table: Array, candidate: Candidate) -> float:
        """Sigma, from the leaders' results on each split."""
        table = table[:, self._folds]
        guess = _UNSHARED * float(table[0].std(ddof=1))
        if len(table) == 1:
            return guess
        residuals = table - table.mean(axis=0) - table.mean(axis=1, keepdims=True) + table.mean()
        pooled = math.sqrt(np.square(residuals).sum() / ((len(table) - 1) * (self._k - 1)))
        # Leaders of one kind agree on which folds are hard. Another kind of model need not.
        is_stranger = _kind(candidate) not in map(_kind, self._leaders)
        return max(pooled, guess) if is_stranger else pooled

    def _margin(self, candidate: Candidate) -> float:
        """From 0.9 up. An early candidate that is dropped by mistake will soon be beaten anyway."""
        if candidate.trial is None or self._brief.is_whole:  # No method comes back to look again.
            return _WIDEST_MARGIN
        return min(_MARGIN_PER_DOUBLING * math.log2(candidate.number + 8), _WIDEST_MARGIN)


def _kind(candidate: Candidate) -> Hashable:
    """The names of its parameters, and the values of those that are not numbers."""
    return params_key({n: None if is_number(v) else v for n, v in candidate.params.items()})


def estimate(
    candidate: Candidate, rivals: list[Candidate], metric: str, k: int, part: str = "test"
) -> float:
    """The rivals' mean, plus the candidate's mean difference from them on the folds it ran."""
    reference, run = _table(rivals, metric, k, part).mean(axis=0), sorted(candidate.folds)
    with np.errstate(invalid="ignore"):
        differences = candidate.scores(metric, k, part)[run] - reference[run]
        return float(np.nanmean(reference) + differences.mean())


def _table(candidates: list[Candidate], metric: str, k: int, part: str = "test") -> Array:
    return np.array([candidate.scores(metric, k, part) for candidate in candidates])
