"""Which parameters mattered: total-effect indices of a forest that is fitted to the results."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist
from sklearn.ensemble import ExtraTreesRegressor

from gotune._checks import Array
from gotune._report.results import Results

LEAST_CANDIDATES = 5
_MOST_CANDIDATES = 1000
_CELLS = 32  # Along each axis.
_SAMPLES = 1024
_TREES = 64


class Importance(NamedTuple):
    shares: dict[str, float]  # Largest first. They sum to 1, unless nothing mattered.
    r2: float  # Of the forest, on candidates that each tree did not see.


def measure(results: Results) -> Importance:
    if len(results.values) < LEAST_CANDIDATES:
        raise ValueError(
            f"Telling which parameters mattered takes at least {LEAST_CANDIDATES} candidates, "
            f"got {len(results.values)}."
        )
    rng, names = np.random.default_rng(0), list(results.parameters)
    units = np.column_stack([parameter.units for parameter in results.parameters.values()])
    rows = _spread_rows(units, rng)
    features = np.column_stack([_fill(column, rng) for column in units[rows].T])
    points = np.column_stack([_draw(column, rng) for column in features.T])
    ranks = _ranks(results.losses[rows], features, points)
    if np.ptp(ranks) == 0:
        return Importance(dict.fromkeys(names, 0.0), np.nan)
    forest = ExtraTreesRegressor(_TREES, bootstrap=True, oob_score=True, random_state=0)
    effects = _total_effects(forest.fit(features, ranks), points, rng)
    shares = effects / (effects.sum() or 1.0)
    order = np.argsort(-shares, kind="stable")
    return Importance({names[i]: float(shares[i]) for i in order}, float(forest.oob_score_))


def _spread_rows(units: Array, rng: np.random.Generator) -> NDArray[np.intp]:
    """One row from each small cell, or the cluster around an optimum would drown the rest."""
    cells = np.nan_to_num(units * _CELLS, nan=-1).astype(np.int8)
    rows = np.unique(cells, axis=0, return_index=True)[1]
    if len(rows) < _CELLS:
        rows = np.arange(len(units))
    return rng.permutation(rows)[:_MOST_CANDIDATES]


def _fill(column: Array, rng: np.random.Generator) -> Array:
    """A missing value becomes noise, so that the choice of sub-space keeps the credit for it."""
    is_missing = np.isnan(column)
    known = np.zeros(1) if is_missing.all() else column[~is_missing]
    return np.where(is_missing, rng.choice(known, len(column)), column)


def _draw(column: Array, rng: np.random.Generator) -> Array:
    """Evenly over what was tried, however the search favoured a part of it."""
    tried = np.unique(column)
    if len(tried) <= _CELLS // 4:
        return rng.choice(tried, _SAMPLES)
    return rng.uniform(tried[0], tried[-1], _SAMPLES)


def _ranks(losses: Array, features: Array, points: Array) -> Array:
    """How much of the space is better than each row, which stands for the points nearest to it.

    Ranks keep one disastrous score from deciding everything, and give failures a place. Unweighted,
    they would magnify the tiny differences around an optimum.
    """
    weights = np.bincount(cdist(points, features).argmin(axis=1), minlength=len(losses))
    levels = np.unique(losses, return_inverse=True)[1]
    mass = np.bincount(levels, weights + 0.1 * weights.mean())
    return np.asarray((mass.cumsum() - mass / 2)[levels])


def _total_effects(forest: ExtraTreesRegressor, points: Array, rng: np.random.Generator) -> Array:
    """Jansen's estimator: the mean squared change when one parameter alone is drawn again."""
    before, effects = forest.predict(points), []
    for i in range(points.shape[1]):
        kept, points[:, i] = points[:, i].copy(), rng.permutation(points[:, i])
        effects.append(np.mean((forest.predict(points) - before) ** 2))
        points[:, i] = kept
    return np.array(effects)
