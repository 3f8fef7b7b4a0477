"""How cheaply candidates are scored while they are explored, as found from trial fits.

The trial fits are of the estimator's own settings. They begin on few rows, and get more while a
fit stays cheap enough for a dozen or so to be made.
"""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from gotune._checks import Params
from gotune._search.planning import scaling
from gotune._search.planning.brief import Brief
from gotune._search.planning.candidate import Candidate
from gotune._search.planning.clock import Clock
from gotune._search.planning.scaling import Scaling
from gotune._space.nearest import nearest

_FEW_TREES, _MOST_FEW_TREES = 50, 100
_USEFUL_TREES, _USEFUL_ROUNDS = 20, 40  # With time for fewer, the rows are sampled.
_LEAST_ROWS = 750  # With fewer, a comparison is mostly noise.
_ROWS_STEP = 4
_FITS_IN_LIMIT, _GROWN_FITS_IN_LIMIT = 30, 15  # One fit's share of the time limit.
# Candidates race on n folds if there is time for 5 n² fits. Few folds do if they test many rows,
# unless time is plentiful.
_FITS_PER_FOLD, _ENOUGH_TESTED, _PLENTY = 5, 4000, 200
_MOST_AT_ONCE = 8
_LOW_RATE, _BRISK_RATE, _HIGH_RATE = 0.1, 0.22, 0.3
_LONGEST_PATH = 20  # A longer one favours other settings than the low final rate does.
_WORTH_A_CHANGE = 1.4


@dataclass(frozen=True)
class Fidelity:
    folds: tuple[int, ...]
    row_share: float = 1.0
    rates: Mapping[int, float] = field(default_factory=dict)  # Held fixed, by the space's dict.
    few_trees: int = _FEW_TREES
    fit_seconds: float | None = None  # For a fit that grows.
    scaling: Scaling = field(default_factory=Scaling)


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
    folds = _folds(brief, 1 if n_steps else _least_folds(brief))
    return Fidelity(folds, 1 / _ROWS_STEP**n_steps, rates, _MOST_FEW_TREES, seconds)


def with_more_rows(old: Fidelity) -> Fidelity:
    return dataclasses.replace(old, row_share=min(_ROWS_STEP * old.row_share, 1.0))


def revise(
    brief: Brief, old: Fidelity, trials: Sequence[Candidate], earlier: Sequence[Candidate]
) -> Fidelity:
    """With more rows it is for further trials. `earlier` has the trials on the sample before."""
    dearest = max(trials, key=lambda trial: trial.cost)
    for before in earlier:
        if before.params == dearest.params and before.row_share < dearest.row_share:
            old = dataclasses.replace(old, scaling=scaling.measure(brief, before, dearest))
    share = min(_row_share(brief, old, trial) for trial in trials)
    by_dict = {place[0]: t for t in trials if (place := brief.space.locate(t.params))}
    rates = {i: _rate(brief, i, rate, by_dict.get(i), share) for i, rate in old.rates.items()}
    if share > old.row_share:
        return dataclasses.replace(old, row_share=share, rates=rates)
    n_fits = brief.clock.limit / 2 * brief.clock.n_workers / max(dearest.cost, 1e-6)
    forests = [scaling.reached(t) for t in trials if t.growth and not t.growth.patience]
    return dataclasses.replace(
        old,
        folds=_folds(brief, _n_folds(brief, n_fits) if old.row_share == 1 else 1),
        rates=rates,
        few_trees=max(min(forests, default=old.few_trees), 1),
        fit_seconds=_fit_seconds(brief.clock, True),
    )


def nearest_rate(brief: Brief, index: int, rate: float) -> float:
    """A rate that this dict of the space has, with no more digits than are of use."""
    axis = brief.size_axes[index]
    assert axis is not None and axis.rate_name is not None
    found: float = nearest(brief.space.boxes[index].scales[axis.rate_name], float(f"{rate:.2g}"))
    return found


def _n_folds(brief: Brief, n_fits: float) -> int:
    affordable = round(math.sqrt(n_fits / _FITS_PER_FOLD))
    needed = math.ceil(_ENOUGH_TESTED / max(*brief.test_sizes, 1))
    return max(affordable if n_fits >= _PLENTY else min(affordable, needed), _least_folds(brief))


def _least_folds(brief: Brief) -> int:
    """Many workers are better spent on more folds than on candidates that are chosen blindly."""
    return brief.clock.n_workers // _MOST_AT_ONCE


def _folds(brief: Brief, count: int) -> tuple[int, ...]:
    """Those with the most training rows, which are most like the final fit."""
    order = sorted(range(brief.n_splits), key=lambda index: -brief.train_sizes[index])
    return tuple(order[: max(count, 1)])


def _fit_seconds(clock: Clock, is_grown: bool) -> float:
    n_fits = _GROWN_FITS_IN_LIMIT if is_grown else _FITS_IN_LIMIT
    return clock.limit / n_fits * min(clock.n_workers, 3)


def _row_share(brief: Brief, old: Fidelity, trial: Candidate) -> float:
    """The share for the next trial, or the present one if more is too dear."""
    growth, share = trial.growth, old.row_share
    seconds = _fit_seconds(brief.clock, bool(growth and growth.patience))
    if growth:  # It can be stopped, so a long step is safe.
        useful = _USEFUL_ROUNDS if growth.patience else _USEFUL_TREES
        more = min(seconds / (useful * scaling.seconds_per_member(trial)), _ROWS_STEP**2)
    else:
        more = min((seconds / max(trial.cost, 1e-6)) ** (1 / old.scaling.fit), _ROWS_STEP)
    if share * more * _WORTH_A_CHANGE >= 1:
        return 1.0
    return float(share * more) if more >= _WORTH_A_CHANGE else share


def _rate(brief: Brief, index: int, rate: float, trial: Candidate | None, share: float) -> float:
    """The rate that suits the rounds which a usual fit has time for, on that share of the rows."""
    if trial is None or trial.growth is None or rate > _HIGH_RATE:
        return rate
    each = scaling.seconds_per_member(trial) * share / trial.row_share
    n_rounds = _fit_seconds(brief.clock, False) / each
    path = min(scaling.best_path(trial, rate), _LONGEST_PATH)
    ideal = min(max(path / n_rounds, _LOW_RATE), _BRISK_RATE)
    is_new = max(ideal / rate, rate / ideal) > _WORTH_A_CHANGE
    return nearest_rate(brief, index, ideal) if is_new else rate
