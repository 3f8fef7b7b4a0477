"""Sharing one budget between sub-spaces, by what each may yet reach.

Symbols, for a lane
-------------------
lag : how far its best loss is behind the best of all
spread : how far its good results are behind its own best
unseen : how little of it is known, falling from 1 as its trials outnumber its axes
reach : the scale of the gain that more trials may bring
"""

import bisect
import math
from collections.abc import Mapping, Sequence

import numpy as np

from gotune._optimizer.lane import Lane
from gotune._optimizer.plan import Plan

_FIRST_VISITS = 2  # One result says too little of a whole sub-space.
_OF_SPREAD, _OF_LAG = 1.5, 0.3  # Their weights in the reach.
_MOST_LAG = 100  # In the widest spread. A failure lags by this much.
_LEAST_SHARE = 0.05  # Of the trials.
_LEADERS_SHARE = 0.25  # The least for the lane with the best loss, over the largest share.
_LOST = 3  # A lane is lost if it lags by this many times the range of its own results.
_MOST_COST_RATIO = 100


class Bandit:
    """Visits each lane twice, then shares the trials by the gain that each lane promises.

    A lane's reach grows with its spread, since a touchy model has more to gain from tuning than a
    flat one. While little is known it also grows with the lag, since poor results may only mean
    that the good region has been missed. The gain has a heavy tail, so no lane is written off.
    """

    def __init__(self, lanes: Sequence[Lane], plan: Plan) -> None:
        self._lanes = [lanes[i] for i in np.random.default_rng(plan.seed).permutation(len(lanes))]
        self._plan = plan
        self._losses: dict[Lane, list[float]] = {lane: [] for lane in lanes}  # Finite, in order.

    def record(self, lane: Lane, loss: float) -> None:
        if loss < math.inf:
            bisect.insort(self._losses[lane], loss)

    def ranked(self) -> list[tuple[Lane, bool]]:
        """The lanes that can go on, most deserving first, and whether each is lost.

        Refining the best result of a lost lane cannot make it win.
        """
        if not (live := [lane for lane in self._lanes if not lane.is_over]):
            return []
        losses = self._scalarised() if self._plan.tradeoffs else self._losses
        best = min((own[0] for own in losses.values() if own), default=math.inf)
        lags = {lane: own[0] - best if own else math.inf for lane, own in losses.items()}
        shares = self._shares(_gains(live, losses, lags), lags)

        def turn(lane: Lane) -> tuple[bool, float]:
            if (n := len(lane.trials)) < _FIRST_VISITS:
                return False, n
            # Rounding keeps the last digits of a * f + b from changing the order.
            return True, round(n / shares[lane], 6)

        def is_lost(lane: Lane) -> bool:
            own = losses[lane]
            return len(own) >= _FIRST_VISITS and lags[lane] > _LOST * (own[-1] - own[0])

        return [(lane, is_lost(lane)) for lane in sorted(live, key=turn)]

    def _shares(self, gains: Mapping[Lane, float], lags: Mapping[Lane, float]) -> dict[Lane, float]:
        """Each lane's share of the trials, over the largest."""
        most, costs = max(gains.values()), self._costs(list(gains))
        rates = {x: (gain / most if most else 1.0) / costs[x] for x, gain in gains.items()}
        top = max(rates, key=rates.__getitem__)
        total = sum(rates.values()) / rates[top]

        def least(lane: Lane) -> float:
            share = min(_LEAST_SHARE * total, _LEADERS_SHARE) if lags[lane] else _LEADERS_SHARE
            return share * min(costs[top] / costs[lane], 1.0)

        return {lane: max(rate / rates[top], least(lane)) for lane, rate in rates.items()}

    def _costs(self, lanes: Sequence[Lane]) -> dict[Lane, float]:
        """What a trial costs, which counts as far as time runs out sooner than the budget."""
        time_left, ledger = self._plan.time_left, self._plan.ledger
        if time_left is None or not (dearest := max(lane.mean_cost or 0.0 for lane in lanes)):
            return dict.fromkeys(lanes, 1.0)
        used = len(ledger.trials) / ledger.budget if ledger.budget else 0.0
        power = min((1 - time_left) / used, 1.0) if used else 1.0
        ratios = (1.0 if lane.mean_cost is None else lane.mean_cost / dearest for lane in lanes)
        return {
            x: max(r, 1 / _MOST_COST_RATIO) ** power for x, r in zip(lanes, ratios, strict=True)
        }

    def _scalarised(self) -> dict[Lane, list[float]]:
        """By new weights each time, so that a lane with any part of the front has its turns."""
        assert self._plan.tradeoffs
        tradeoffs, turn = self._plan.tradeoffs, len(self._plan.ledger.trials)
        weighing = tradeoffs.scalarisation(turn, np.random.default_rng([self._plan.seed, turn]))
        told = {lane: tradeoffs.weigh(lane.trials, weighing).values() for lane in self._lanes}
        return {lane: sorted(x for x in own if x < math.inf) for lane, own in told.items()}


def _gains(
    lanes: Sequence[Lane], losses: Mapping[Lane, Sequence[float]], lags: Mapping[Lane, float]
) -> dict[Lane, float]:
    """How much each lane is expected to gain on the best loss, up to a common factor."""
    spreads = {lane: _spread(own) for lane, own in losses.items()}
    widest, gains = max(spreads.values()), {}
    # Beyond this the reach grows more slowly than the lag, so lagging further earns nothing.
    near = max(sorted(lags.values())[1], widest)
    for lane in lanes:
        lag = min(lags[lane], _MOST_LAG * widest)
        unseen = 1 / (1 + len(lane.trials) / (len(lane.box.axes) + 1))
        missed = math.sqrt(lag) * math.sqrt(min(lag, near))
        reach = _OF_SPREAD * spreads[lane] * unseen + _OF_LAG * missed * unseen**1.5
        # The mean excess over the lag of a Pareto variable with shape 3 and this scale.
        gains[lane] = reach / (1 + lag / reach) ** 2 if reach else 0.0
    return gains


def _spread(ordered: Sequence[float]) -> float:
    """The mean gap of the lower quartile and the median to the best. It falls on converging."""
    if not (n := len(ordered)):
        return 0.0
    return (ordered[(n + 2) // 4] + ordered[n // 2]) / 2 - ordered[0]
