"""How cheaply candidates are scored while they are explored, as found from trial fits.

The trial fits are of the estimator's own settings. They begin on few rows, and get more while a
fit stays cheap enough for some twenty to be made.
"""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from gotune._checks import Params
from gotune._search.fitting.fold import curve_of
from gotune._search.planning.brief import Brief
from gotune._search.planning.candidate import Candidate
from gotune._search.planning.clock import Clock
from gotune._space.nearest import nearest

_FEW_TREES, _MOST_FEW_TREES, _LEAST_USEFUL_TREES = 50, 100, 20
_USEFUL_ROUNDS = 100
_LEAST_ROWS = 750  # With fewer, a comparison is mostly noise.
_ROWS_STEP = 4
_FITS_IN_LIMIT, _GROWN_FITS_IN_LIMIT = 30, 15  # One fit's share of the time limit.
_CANDIDATES_PER_FOLD = 20  # A further fold is used for each so many fits that there is time for.
_LOW_RATE, _HIGH_RATE = 0.1, 0.3
_WORTH_A_CHANGE = 1.4
_USUAL_EXPONENT, _STEEPEST = 1.4, 2.2  # A fit's cost grows as the rows to such a power.


@dataclass(frozen=True)
class Fidelity:
    folds: tuple[int, ...]
    row_share: float = 1.0
    rates: Mapping[int, float] = field(default_factory=dict)  # Held fixed, by the space's dict.
    few_trees: int = _FEW_TREES
    fit_seconds: float | None = None  # For a fit that grows.
    exponent: float = _USUAL_EXPONENT


def full(brief: Brief) -> Fidelity:
    return Fidelity(tuple(range(brief.n_splits)))


def own_rates(brief: Brief, own: Sequence[Params]) -> dict[int, float]:
    """By the space's dict, the rate to explore at first: the estimator's own, unless it is low."""
    rates = {}
    for params in own if brief.constraint is None else ():  # It might rule out a rate that we fix.
        place = brief.space.locate(params)
        if place and (axis := brief.size_axes[place[0]]) and axis.rate_name:
            rate = params[axis.rate_name]
            rates[place[0]] = (
                rate if rate >= _LOW_RATE else nearest_rate(brief, place[0], _LOW_RATE)
            )
    return rates


def first(brief: Brief, rates: Mapping[int, float]) -> Fidelity:
    """For the first trial fits."""
    n_steps = math.floor(math.log(max(max(brief.train_sizes) / _LEAST_ROWS, 1), _ROWS_STEP))
    has_rounds = any(axis and not axis.averages for axis in brief.size_axes)
    seconds = _fit_seconds(brief.clock, has_rounds)
    return Fidelity(_folds(brief, 1), 1 / _ROWS_STEP**n_steps, rates, _MOST_FEW_TREES, seconds)


def revise(
    brief: Brief, old: Fidelity, trials: Sequence[Candidate], earlier: tuple[float, float] | None
) -> Fidelity:
    """`earlier` is the share and cost of the trial before."""
    dearest = max(trials, key=lambda trial: trial.cost)
    if earlier and earlier[0] < old.row_share and min(earlier[1], dearest.cost) > 0:
        exponent = math.log(dearest.cost / earlier[1]) / math.log(old.row_share / earlier[0])
        old = dataclasses.replace(old, exponent=min(max(exponent, 1.0), _STEEPEST))
    if (share := min(_row_share(brief.clock, old, trial) for trial in trials)) > old.row_share:
        return dataclasses.replace(old, row_share=share)
    by_dict = {place[0]: t for t in trials if (place := brief.space.locate(t.params))}
    rates = {i: _rate(brief, i, rate, by_dict.get(i)) for i, rate in old.rates.items()}
    n_fits = brief.clock.limit / 2 * brief.clock.n_workers / max(dearest.cost, 1e-6)
    forests = [_reached(t) for t in trials if t.growth and not t.growth.patience]
    return dataclasses.replace(
        old,
        folds=_folds(brief, int(n_fits / _CANDIDATES_PER_FOLD) if old.row_share == 1 else 1),
        rates=rates,
        few_trees=max(min(forests, default=old.few_trees), 1),
        fit_seconds=_fit_seconds(brief.clock, True),
    )


def with_more_rows(old: Fidelity) -> Fidelity:
    return dataclasses.replace(old, row_share=min(_ROWS_STEP * old.row_share, 1.0))


def was_cut_short(candidate: Candidate) -> bool:
    """Whether a boosted model was still improving when it had to stop."""
    growth = candidate.growth
    return bool(growth and growth.top > candidate.params[growth.name] == _reached(candidate))


def _reached(candidate: Candidate) -> int:
    return min((max(curve_of(fold), default=0) for fold in candidate.folds.values()), default=0)


def _folds(brief: Brief, count: int) -> tuple[int, ...]:
    """Those with the most training rows, which are most like the final fit."""
    order = sorted(range(brief.n_splits), key=lambda index: -brief.train_sizes[index])
    return tuple(order[: max(count, 1)])


def _fit_seconds(clock: Clock, is_grown: bool) -> float:
    n_fits = _GROWN_FITS_IN_LIMIT if is_grown else _FITS_IN_LIMIT
    return clock.limit / n_fits * min(clock.n_workers, 3)


def _row_share(clock: Clock, old: Fidelity, trial: Candidate) -> float:
    growth, cost, most = trial.growth, max(trial.cost, 1e-6), _ROWS_STEP
    exponent, seconds = old.exponent, _fit_seconds(clock, bool(growth and growth.patience))
    if growth:  # It can be stopped, so a large step is safe. Only enough trees must fit.
        useful = _USEFUL_ROUNDS if growth.patience else _LEAST_USEFUL_TREES
        cost, exponent, most = cost * useful / max(_reached(trial), 1), 1.0, _ROWS_STEP**2
    share = old.row_share * min((seconds / cost) ** (1 / exponent), most)
    if share * _WORTH_A_CHANGE >= 1:
        return 1.0
    return share if share >= _WORTH_A_CHANGE * old.row_share else old.row_share


def _rate(brief: Brief, index: int, rate: float, trial: Candidate | None) -> float:
    """The lowest rate at which a fit levels off in its share of the time."""
    if trial is None or rate > _HIGH_RATE:
        return rate
    needed = trial.cost * (2 if was_cut_short(trial) else 1)
    ideal = min(max(rate * needed / _fit_seconds(brief.clock, True), _LOW_RATE), _HIGH_RATE)
    return (
        nearest_rate(brief, index, ideal)
        if max(ideal / rate, rate / ideal) > _WORTH_A_CHANGE
        else rate
    )


def nearest_rate(brief: Brief, index: int, rate: float) -> float:
    """A rate that this dict of the space has, with no more digits than are of use."""
    axis = brief.size_axes[index]
    assert axis is not None and axis.rate_name is not None
    found: float = nearest(brief.space.boxes[index].scales[axis.rate_name], float(f"{rate:.2g}"))
    return found
