"""What it would take to score a leader in full, and what that could gain."""

from functools import cached_property

from gotune._checks import Params
from gotune._search.planning import scaling
from gotune._search.planning.brief import Brief
from gotune._search.planning.candidate import Candidate
from gotune._search.planning.clock import LONGEST_GROWN
from gotune._search.planning.fidelity import Fidelity, nearest_rate

_MANY_TREES, _MORE_TREES = 500, 10  # A forest ends with so many, or so many times its fewest.
_LOWEST_RATE = 1 / 5  # Of the rate while exploring. Going lower gains next to nothing.
_HIGHEST_RATE = 0.5
_RATE_MARGIN = 1.3  # Trees are dearer at a low rate, and too low a rate harms more than too high.
_FINE_RATE = 0.05  # Down to here, a lower rate gains more than further candidates do.
# Finalists share time only if each gets down to this rate, and has so many times what it had.
_MEMBERS_RATE, _MEMBERS_TIME = 0.1, 1.6
_WORTH_A_CHANGE = 1.2
_MARGIN = 1.2  # On a cost that is estimated.
# Time is kept for three leaders, within a share of the limit that depends on what they can gain.
_N_AFFORDED = 3
_PLAIN_SHARE, _BOOSTED_SHARE, _FOREST_SHARE, _MOST_GROWN_SHARE = 0.4, 0.5, 0.6, 0.7


class Prospect:
    """`n_sharing` finalists, from this one on, are to share the time that is left."""

    def __init__(
        self, brief: Brief, leader: Candidate, fidelity: Fidelity, n_sharing: int = 1
    ) -> None:
        self.leader, self._brief, self._fidelity = leader, brief, fidelity
        self._n_sharing = n_sharing
        self._clock, growth = brief.clock, leader.growth
        place = brief.space.locate(leader.params) if growth else None
        self._index = place[0] if place else -1
        self.axis = brief.size_axes[self._index] if place else None
        self.is_forest = growth is not None and growth.patience is None
        self._rate = None  # If it was held fixed.
        if self.axis and self.axis.rate_name and self._index in fidelity.rates:
            self._rate = float(leader.params[self.axis.rate_name])

    @property
    def can_gain(self) -> bool:
        leader = self.leader
        if not leader.is_complete(self._brief.n_splits):
            return True
        if leader.growth and self.is_forest:
            return not leader.growth.is_final and self.n_trees > _WORTH_A_CHANGE * leader.growth.top
        return self.lowest_rate is not None or self.wants_more_rounds

    @property
    def wants_more_rounds(self) -> bool:
        """Only exploring stops a fit well short of the time that it could have."""
        return self._brief.plans_time and scaling.was_cut_short(self.leader)

    @property
    def rounds(self) -> int:
        """How many fits' time its folds take. A boosted model's first fold runs alone."""
        leader, n_splits, rounds = self.leader, self._brief.n_splits, self._clock.rounds
        if leader.growth is None:
            return rounds(n_splits - len(leader.folds) * (leader.row_share == 1))
        return rounds(n_splits) if self.is_forest else 1 + rounds(n_splits - 1)

    @cached_property
    def seconds(self) -> float:
        """For every fold with all its rows, at the leader's own rate and with its trees."""
        leader = self.leader
        if leader.growth is None:
            return self._fidelity.scaling.seconds(self._brief, leader) * self.rounds
        size = leader.params[leader.growth.name]
        if self._rate and leader.folds:
            size = scaling.best_path(leader, self._rate) / self._rate
        return float(size * scaling.seconds_per_member(leader) / leader.row_share * self.rounds)

    @property
    def fit_seconds(self) -> float:
        """For each of its fits. The time is shared only as far as each finalist gets enough."""
        enough = _MARGIN * self.seconds * max((self._rate or 0) / _MEMBERS_RATE, _MEMBERS_TIME)
        n_afforded = self._clock.left / max(enough, 1e-9)
        return self._clock.for_each(self.rounds * int(max(min(self._n_sharing, n_afforded), 1)))

    def is_affordable(self, is_first: bool) -> bool:
        """A model that grows can be cut to fit, which is worth it only for a first result."""
        if self.leader.growth is None:
            return self.seconds <= self._clock.left
        if self.wants_more_rounds and not is_first:
            had = self.leader.cost / self.leader.row_share
            return self.fit_seconds >= _WORTH_A_CHANGE * had
        return is_first or (_MARGIN + self.is_forest) * self.seconds <= self._clock.left

    @property
    def reserve(self) -> float:
        """The time to keep for the finals, if the leaders are like this one."""
        leader, limit, least = self.leader, self._clock.limit, _MARGIN * self.seconds
        if leader.growth is None:
            # One more fit is about to be made, and takes half of the margin.
            return max(
                (least + self.seconds) / 2 + leader.cost,
                min(_N_AFFORDED * least, _PLAIN_SHARE * limit),
            )
        if self.is_forest:
            more = self.n_trees / leader.params[leader.growth.name]
            wish = min(least * more, _FOREST_SHARE * limit)
        else:
            rate, lowest = self._rate or 1.0, self.lowest_rate or self._rate or 1.0
            wish = min(_N_AFFORDED * least * rate / lowest, _BOOSTED_SHARE * limit)
            wish = _BOOSTED_SHARE * limit if self.wants_more_rounds else wish
            least *= rate / max(lowest, min(_FINE_RATE, rate))
        usable = _MARGIN * LONGEST_GROWN * limit * self.rounds
        return min(max(wish, min(least, _MOST_GROWN_SHARE * limit)), usable)

    @property
    def n_trees(self) -> int:
        """For a forest in the end, if time allows."""
        ladder = self.axis.ladder if self.axis else (1,)
        return min(max(_MANY_TREES, _MORE_TREES * ladder[0]), ladder[-1])

    @property
    def ladder(self) -> tuple[int, ...]:
        """The sizes to score in the finals: close together where the time may run out."""
        assert self.axis is not None
        if not self._clock.is_running:
            return self.axis.ladder
        each = scaling.seconds_per_member(self.leader) / self.leader.row_share
        return self.axis.fine_ladder(0.7 * self.fit_seconds / each)

    @cached_property
    def lowest_rate(self) -> float | None:
        """The lowest that is of use and that the sizes allow, or None if that is no lower."""
        if self.axis is None or self._rate is None:
            return None
        within_range = scaling.best_path(self.leader, self._rate) / self.axis.ladder[-1]
        lowest = nearest_rate(
            self._brief, self._index, max(_LOWEST_RATE * self._rate, within_range)
        )
        return lowest if 0 < lowest * _WORTH_A_CHANGE < self._rate else None

    def final_rate(self) -> Params:
        """The rate that suits the rounds which there is time for, if that is new."""
        if not (self.axis and self.axis.rate_name and (rate := self._rate)):
            return {}
        timely = _RATE_MARGIN * rate * self.seconds / self.rounds / max(self.fit_seconds, 1e-9)
        chosen = min(max(timely, self.lowest_rate or rate), max(_HIGHEST_RATE, rate))
        if max(chosen / rate, rate / chosen) < _WORTH_A_CHANGE:
            return {}
        return {self.axis.rate_name: nearest_rate(self._brief, self._index, chosen)}
