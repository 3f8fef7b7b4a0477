"""What it would take to score a leader in full, and what that could gain."""

import statistics
from functools import cached_property

from gotune._checks import Params
from gotune._search.fitting.fold import seconds
from gotune._search.planning.brief import Brief
from gotune._search.planning.candidate import Candidate
from gotune._search.planning.fidelity import Fidelity, nearest_rate, was_cut_short

_MANY_TREES, _MORE_TREES = 500, 10  # A forest ends with so many, or so many times its fewest.
_LOWEST_RATE = 1 / 8  # Of the rate while exploring. Going lower gains next to nothing.
_HIGHEST_RATE = 0.5
_WORTH_A_CHANGE = 1.25
_STILL_TO_GROW = 1.5  # The size that a model needs, over that at which it was cut short.
_GROWN_EXPONENT = 1.2  # More rows make each tree dearer, and call for more trees.
_MARGIN = 1.2  # On a cost that is estimated.
# Time is kept for three leaders, within a share of the limit that depends on what they can gain.
_N_AFFORDED = 3
_PLAIN_SHARE, _BOOSTED_SHARE, _FOREST_SHARE, _MOST_GROWN_SHARE = 0.4, 0.55, 0.6, 0.7


class Prospect:
    def __init__(self, brief: Brief, leader: Candidate, fidelity: Fidelity) -> None:
        self.leader, self._brief, self._fidelity = leader, brief, fidelity
        self._clock, growth = brief.clock, leader.growth
        place = brief.space.locate(leader.params) if growth else None
        self._index = place[0] if place else -1
        self.axis = brief.size_axes[self._index] if place else None
        self.is_forest = growth is not None and growth.patience is None

    @property
    def can_gain(self) -> bool:
        leader = self.leader
        if not leader.is_complete(self._brief.n_splits):
            return True
        if leader.growth and self.is_forest:
            return not leader.growth.is_final and self.n_trees > _WORTH_A_CHANGE * leader.growth.top
        return self.lowest_rate is not None

    @property
    def rounds(self) -> int:
        """How many fits' time its folds take. A boosted model's first fold runs alone."""
        leader, n_splits = self.leader, self._brief.n_splits
        if leader.growth is None:
            return self._clock.rounds(n_splits - len(leader.folds) * (leader.row_share == 1))
        return (
            self._clock.rounds(n_splits) if self.is_forest else 1 + self._clock.rounds(n_splits - 1)
        )

    @cached_property
    def seconds(self) -> float:
        """For every fold with all its rows, at the leader's own size and rate."""
        leader = self.leader
        if leader.growth is None or not leader.folds:
            return float(leader.cost / leader.row_share**self._fidelity.exponent * self.rounds)
        each = statistics.fmean(map(seconds, leader.folds.values()))
        each *= _STILL_TO_GROW if not self.is_forest and was_cut_short(leader) else 1
        return float(each / leader.row_share**_GROWN_EXPONENT * self.rounds)

    def is_affordable(self, is_first: bool) -> bool:
        """A model that grows can be cut to fit, which is worth it only for a first result."""
        if self.leader.growth and is_first:
            return True
        least = 1.0 if self.leader.growth is None else _WORTH_A_CHANGE + self.is_forest
        return least * self.seconds <= self._clock.left

    @property
    def reserve(self) -> float:
        """The time to keep for the finals, if the leaders are like this one."""
        leader, limit, least = self.leader, self._clock.limit, _MARGIN * self.seconds
        if leader.growth is None:
            return max(least, min(_N_AFFORDED * self.seconds, _PLAIN_SHARE * limit))
        if self.is_forest:
            more = self.n_trees / leader.params[leader.growth.name]
            wish = min(least * more, _FOREST_SHARE * limit)
        else:
            slower = self._rate / self.lowest_rate if self.lowest_rate else 1.0
            wish = min(_N_AFFORDED * least * slower, _BOOSTED_SHARE * limit)
        return max(wish, min(least, _MOST_GROWN_SHARE * limit))

    @property
    def n_trees(self) -> int:
        """For a forest in the end, if time allows."""
        ladder = self.axis.ladder if self.axis else (1,)
        return min(max(_MANY_TREES, _MORE_TREES * ladder[0]), ladder[-1])

    @cached_property
    def lowest_rate(self) -> float | None:
        """The lowest that is of use and that the sizes allow, or None if that is no lower."""
        if self.axis is None or self._index not in self._fidelity.rates:
            return None
        room = _STILL_TO_GROW * self.leader.params[self.axis.name] / self.axis.ladder[-1]
        lowest = nearest_rate(self._brief, self._index, self._rate * max(_LOWEST_RATE, room))
        return lowest if 0 < lowest * _WORTH_A_CHANGE < self._rate else None

    def final_rate(self) -> Params:
        """The lowest at which each fold levels off in the time that is left, if that is new."""
        if not (self.axis and self.axis.rate_name and self._index in self._fidelity.rates):
            return {}
        rate = self._rate
        timely = rate * _MARGIN * self.seconds / max(self._clock.left, 1e-9)
        chosen = min(max(timely, self.lowest_rate or rate), max(_HIGHEST_RATE, rate))
        if max(chosen / rate, rate / chosen) < _WORTH_A_CHANGE:
            return {}
        return {self.axis.rate_name: nearest_rate(self._brief, self._index, chosen)}

    @property
    def _rate(self) -> float:
        return self._fidelity.rates[self._index]
