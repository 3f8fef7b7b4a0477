"""Telling a real gain from a lucky choice.

An ensemble always beats the winner on the predictions that it was chosen on, so it must do so by a
margin. Cross-validating the choice would cost six times as much, and on small tables it told real
gains from lucky ones no better.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from gotune._checks import Array
from gotune._search.ensemble.scoring import Judge, Scorer

_N_BLOCKS = _N_SHUFFLES = 20
N_SCORINGS = 2 * _N_BLOCKS + _N_SHUFFLES
# In standard errors. A metric of predicted labels jumps from row to row, and is easier to overfit.
_MARGIN, _MARGIN_FOR_LABELS = 0.5, 1.5
_MARGIN_OVER_CHANCE = 4.0  # Choosing among candidates that only guess can come near this.


class Gain(NamedTuple):
    size: float
    error: float


def clear_gain(
    judge: Judge, rows: Any, groups: Any, together: Array, alone: Array, handicap: float
) -> Gain | None:
    """What the first prediction wins by, beyond the handicap. None if that is within the margin."""

    def gain(among: Any) -> float:
        score = judge.on(rows[among])
        return score(together[among]) - score(alone[among])

    # The delete-a-group jackknife, which needs no more of a metric than that it scores some rows.
    blocks = _blocks(rows if groups is None else np.asarray(groups)[rows])
    gains = [gain(blocks != block) for block in np.unique(blocks)]
    if len(gains := list(filter(math.isfinite, gains))) < 2:
        return None
    error = math.sqrt((len(gains) - 1) * np.var(gains))
    margin = _MARGIN_FOR_LABELS if judge.on(rows).reads_labels(alone) else _MARGIN
    size = gain(slice(None)) - handicap
    return Gain(size, error) if size > margin * error else None


def beats_chance(score: Scorer, together: Array) -> bool:
    """A permutation test. Where the candidates have learned nothing, any gain is luck."""
    rng = np.random.default_rng(0)
    shuffled = [score(together[rng.permutation(len(together))]) for _ in range(_N_SHUFFLES)]
    if not all(map(math.isfinite, shuffled)):
        return True
    return bool(score(together) > np.mean(shuffled) + _MARGIN_OVER_CHANCE * np.std(shuffled))


def _blocks(units: Any) -> Any:
    """A row that several folds test counts once, as does a group, so each stays in one block."""
    unit = np.unique(units, return_inverse=True)[1]
    # Shuffled, since rows may come in a pattern, such as classes that alternate.
    return np.random.default_rng(0).permutation(unit.max() + 1)[unit] % _N_BLOCKS
