"""Choosing a candidate's size from its curves, in place of searching for it.

A boosted model grows on one fold until its score stops improving. The other folds grow as far, and
the size is the best on their average. Had each fold stopped by itself, the average would end where
the unluckiest did.
"""

import math
import statistics
from collections.abc import Sequence

from gotune._search.fitting.fold import Curve, curve_of, score_of
from gotune._search.planning.candidate import Candidate, Growing
from gotune._search.planning.clock import Clock

_BELOW_FIRST = 4  # The other folds are not scored at sizes so many times below the first's best.
_FURTHER = 2.5  # How much further all grow, if the first fold stopped too soon.
_CHEAP = 0.05  # Of the time that is left: the most to spend on that.


def aim(candidate: Candidate, growth: Growing) -> None:
    """Say at which sizes the candidate's next fits are scored."""
    ladder = tuple(size for size in growth.ladder if size <= growth.top)
    if sizes := _common_sizes(candidate):
        least = candidate.params[growth.name] / _BELOW_FIRST if growth.patience else 0
        candidate.sizes = growth.at(size for size in sizes if size >= least)
    elif candidate.folds:  # It has failed, so any size will do.
        candidate.sizes = growth.at(ladder[:1])
    else:
        candidate.sizes = growth.at(ladder, may_level=True)


def settle(candidate: Candidate, growth: Growing, metrics: Sequence[str]) -> None:
    """Give the candidate its best size, and each fold its result at that size."""
    if not (sizes := _common_sizes(candidate)):
        return
    if growth.patience is None:
        # Forests are compared at one size. In the end, fewer than half the trees is an accident.
        sizes = (
            [n for n in reversed(sizes) if 2 * n >= sizes[-1]] if growth.is_final else sizes[-1:]
        )
    curves = _curves(candidate)
    best = max(sizes, key=lambda n: sum(score_of(curve[n], metrics) for curve in curves.values()))
    candidate.params = {**candidate.params, growth.name: best}
    for index, curve in curves.items():
        candidate.folds[index] = {**curve[best], "curve": candidate.folds[index]["curve"]}


def regrow(candidate: Candidate, growth: Growing, clock: Clock) -> bool:
    """Start all its folds again with more rounds, if their average was still improving."""
    size, sizes = candidate.params[growth.name], _common_sizes(candidate)
    is_rising = len(candidate.folds) > 1 and sizes[-1:] == [size] and len(sizes) > 1
    if not (growth.patience and is_rising and candidate.has_all_wanted) or candidate.has_failed:
        return False
    if candidate.is_regrown and candidate.sizes and candidate.sizes.values[-1] > size:
        return False  # It was asked to go further before, and could not.
    further = tuple(n for n in growth.ladder if n <= _FURTHER * size)
    is_dear = _FURTHER * math.fsum(candidate.spent.values()) > _CHEAP * clock.left
    if further[-1] == size or is_dear or candidate.is_required:
        return False
    candidate.sizes, candidate.is_regrown = growth.at(further), True
    candidate.folds, candidate.spent = {}, {}
    return True


def forest_noise(forests: Sequence[Candidate], metrics: Sequence[str]) -> float:
    """The standard deviation that the luck of their trees gives to the scores of these forests.

    The second half of the trees moves a score by as much as all of them leave it uncertain.
    """
    moves = []
    for forest in forests:
        if sizes := _common_sizes(forest):
            half, curves = (
                min(sizes, key=lambda n: abs(2 * n - sizes[-1])),
                _curves(forest).values(),
            )
            each = (score_of(c[sizes[-1]], metrics) - score_of(c[half], metrics) for c in curves)
            moves.append(statistics.fmean(each))
    moves = list(filter(math.isfinite, moves))
    return statistics.stdev(moves) if len(moves) > 1 else 0.0


def _curves(candidate: Candidate) -> dict[int, Curve]:
    return {index: curve for index, fold in candidate.folds.items() if (curve := curve_of(fold))}


def _common_sizes(candidate: Candidate) -> list[int]:
    curves = list(_curves(candidate).values())
    return [size for size in curves[0] if all(size in curve for curve in curves)] if curves else []
