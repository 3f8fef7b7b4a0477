"""Choosing the members from the leaders' out-of-fold predictions.

The test rows of all folds are put end to end, so a row may come several times or never.
"""

import math
import statistics
from collections.abc import Sequence
from typing import Any

import numpy as np

from gotune._checks import Array
from gotune._search.ensemble import greedy, guard
from gotune._search.ensemble.budget import Budget
from gotune._search.ensemble.library import Library
from gotune._search.ensemble.scoring import Judge
from gotune._search.fitting.recording import Prediction
from gotune._search.fitting.stopwatch import Stopwatch
from gotune._search.planning.candidate import Candidate

_MOST_ROWS = 100_000  # To choose on. Beyond that, more cost time and change little.
# When time is short, rows go first, then leaders, then votes.
_LEAST_ROWS, _LEAST_LEADERS = 5000, 4


class Chooser:
    def __init__(self, judge: Judge, groups: Any, library: Library) -> None:
        self._judge, self._groups, self._library = judge, groups, library
        tests = (np.asarray(test) for _, test in judge.job.splits)
        self._tests = [np.flatnonzero(test) if test.dtype == bool else test for test in tests]
        self._rows = np.concatenate(self._tests)

    def choose(
        self, costs: dict[Candidate, float], n_votes: int, budget: Budget
    ) -> list[Candidate]:
        """A row for each vote. `costs` has the winner and then the other leaders, best first."""
        winner = next(iter(costs))
        found = {row: folds for row in costs if (folds := self._predictions(row))}
        if winner not in found or len(found) < 2:
            return [winner]
        handicap = self._handicap(found[winner])
        places, n_leaders, n_votes = self._within(found[winner], len(found), n_votes, budget)
        leaders, rows = list(found)[:n_leaders], self._rows[places]
        table = [_joined(found[row])[places] for row in leaders]
        limits = greedy.Limits(n_votes, [costs[row] for row in leaders], budget.for_members)
        chosen = greedy.select(score := self._judge.on(rows), table, limits)
        if len(set(chosen)) < 2:
            return [winner]
        together = greedy.average(table, chosen)
        gain = guard.clear_gain(self._judge, rows, self._groups, together, table[0], handicap)
        if gain is None or not guard.beats_chance(score, together):
            return [winner]
        floor = score(together) - min(gain.error, gain.size)
        return [leaders[c] for c in greedy.widen(score, table, limits, chosen, floor)]

    def _predictions(self, row: Candidate) -> list[Prediction]:
        """Empty unless it has them for every fold."""
        found = (self._library.get(row.params, index) for index in range(len(self._tests)))
        folds = [prediction for prediction in found if prediction is not None]
        return folds if [len(p.values) for p in folds] == list(map(len, self._tests)) else []

    def _handicap(self, winner: Sequence[Prediction]) -> float:
        """What the winner loses as a member, as one does that has a threshold of its own."""
        losses = [
            prediction.score - self._judge.on(test)(prediction.values)
            for prediction, test in zip(winner, self._tests, strict=True)
        ]
        return max(statistics.fmean(losses), 0.0)

    def _within(
        self, winner: Sequence[Prediction], n_leaders: int, n_votes: int, budget: Budget
    ) -> tuple[Any, int, int]:
        """As many of the test rows, leaders and votes as there is time to choose among."""
        places = self._sample(_MOST_ROWS)
        if budget.for_choosing == math.inf:
            return places, n_leaders, n_votes
        score, values = self._judge.on(self._rows[places]), _joined(winner)[places]
        stopwatch = Stopwatch()
        score(values)
        affordable, fixed = budget.for_choosing / max(stopwatch.seconds, 1e-9), guard.N_SCORINGS
        share = affordable / (greedy.n_scorings(n_leaders, n_votes) + fixed)
        fewer = self._sample(int(np.clip(share * len(places), _LEAST_ROWS, _MOST_ROWS)))
        affordable *= len(places) / len(fewer)
        while n_votes > 1 and greedy.n_scorings(n_leaders, n_votes) + fixed > affordable:
            if n_leaders > _LEAST_LEADERS:
                n_leaders -= 1
            else:
                n_votes -= 1
        return fewer, n_leaders, n_votes

    def _sample(self, most: int) -> Any:
        return np.sort(np.random.default_rng(0).permutation(len(self._rows))[:most])


def _joined(folds: Sequence[Prediction]) -> Array:
    return np.concatenate([prediction.values for prediction in folds])
