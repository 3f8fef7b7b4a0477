"""What a fit would cost on more rows, and what a boosted model would do with more rounds."""

import math
import statistics
from dataclasses import dataclass

from gotune._search.fitting.fold import Curve, curve_of
from gotune._search.fitting.rows import tested_share
from gotune._search.planning.brief import Brief
from gotune._search.planning.candidate import Candidate

# Fixed costs hide part of the growth between two samples, and noise blurs it if they are close:
# the measured power counts for half when the logarithm of their ratio is this.
_HIDDEN, _HALF_TRUSTED = 0.15, 0.7
# The rate times the rounds: what a model needs at least, and at which a longer path gains about as
# much as smaller steps do.
_SHORTEST_PATH, _BALANCED_PATH = 12.0, 9.0


@dataclass(frozen=True)
class Scaling:
    """The powers of the training rows by which a fit grows, and the scoring of one row.

    Until they are measured they are about those of a kernel machine.
    """

    fit: float = 1.5
    score: float = 0.6

    def seconds(self, brief: Brief, candidate: Candidate, share: float = 1.0) -> float:
        """For one fold with that share of its rows."""
        more = share / candidate.row_share
        if more == 1 or not candidate.folds:
            return candidate.cost
        fit, score = _times(brief, candidate)
        return float(fit * more**self.fit + score * more**self.score * _tested(brief, share))


def observe(brief: Brief, small: Candidate, large: Candidate) -> Scaling:
    """Between the same settings on two samples."""
    steps = math.log(large.row_share / small.row_share)
    pairs = zip(_times(brief, small), _times(brief, large), strict=True)
    return Scaling(*(math.log(after / before) / steps for before, after in pairs))


def measure(brief: Brief, small: Candidate, large: Candidate) -> Scaling:
    """What to expect beyond the larger of two samples."""
    steps = math.log(large.row_share / small.row_share)
    seen = observe(brief, small, large)
    fit, score = seen.fit + _HIDDEN, seen.score + _HIDDEN
    trust, usual = steps / (steps + _HALF_TRUSTED), Scaling()
    fit, score = usual.fit + trust * (fit - usual.fit), usual.score + trust * (score - usual.score)
    return Scaling(min(max(fit, 1.1), 2.2), min(max(score, 0.0), 1.0))


def reached(candidate: Candidate) -> int:
    """The size to which it grew."""
    return min((max(curve_of(fold), default=0) for fold in candidate.folds.values()), default=0)


def was_cut_short(candidate: Candidate) -> bool:
    """Whether a boosted model was still improving when it had to stop."""
    growth, curve = candidate.growth, _first_curve(candidate)
    if not (growth and growth.patience and curve) or growth.patience.has_run_out(curve):
        return False
    return bool(growth.top > candidate.params[growth.name] == reached(candidate))


def seconds_per_member(candidate: Candidate) -> float:
    """For one tree or round on one fold, with its share of the fixed costs."""
    return max(candidate.cost, 1e-6) / max(reached(candidate), 1)


def best_path(candidate: Candidate, rate: float) -> float:
    """The rate times the rounds to aim at, when only so many rounds can be had.

    A score is flat for long before its best. Rounds are better spent on smaller steps than there.
    """
    assert candidate.growth is not None
    size = candidate.params[candidate.growth.name]
    if (patience := candidate.growth.patience) and (curve := _first_curve(candidate)):
        size = min(size, patience.last_gain(curve))
    path = rate * size / math.sqrt(candidate.row_share)
    if was_cut_short(candidate):
        path = max(3 * path, _SHORTEST_PATH)
    return float(min(1.2 * path, math.sqrt(_BALANCED_PATH * path)))


def _first_curve(candidate: Candidate) -> Curve:
    """Only that of the fold which ran first has the smallest sizes."""
    return max(map(curve_of, candidate.folds.values()), key=len, default={})


def _times(brief: Brief, candidate: Candidate) -> tuple[float, float]:
    """To fit, and to score all of a fold's test rows."""
    fit, score = (
        max(statistics.fmean(fold[name] for fold in candidate.folds.values()), 1e-6)
        for name in ("fit_time", "score_time")
    )
    return fit, score / _tested(brief, candidate.row_share)


def _tested(brief: Brief, share: float) -> float:
    return tested_share(max(brief.train_sizes), max(brief.test_sizes), share)
