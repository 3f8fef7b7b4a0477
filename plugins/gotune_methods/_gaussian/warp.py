"""Turning raw losses into values that a Gaussian model can fit."""

import numpy as np

from gotune.plugin import Array

_KNEE = 4.0  # In median gaps.
_FAILURE = 0.15  # How much worse than the worst result a failure is, where all lie in [0, 1].
# Rounding keeps the last digits of a * f + b from changing a search.
_DECIMALS = 7


def warp(losses: Array) -> Array:
    """Standardised values in the order of the losses, which may be infinite."""
    return warp_estimates(losses, np.zeros(len(losses)))[0]


def warp_estimates(losses: Array, errors: Array) -> tuple[Array, Array]:
    """Standardised values, and the variances that the losses' standard errors become.

    A loss's gap g to the best one becomes g / (g + knee). Good losses keep their shape, and a few
    terrible ones cannot flatten them.
    """
    has_failed = np.isinf(losses)
    if has_failed.all():
        return np.zeros(len(losses)), np.zeros(len(losses))
    gaps = np.where(has_failed, 0.0, losses - losses.min())
    knee = _KNEE * _typical(gaps[~has_failed])
    values = gaps / (gaps + knee)
    values[has_failed] = values.max() + _FAILURE
    spread = values.std() or 1.0
    deviations = np.minimum(errors, knee) / (gaps + knee) * (knee / (gaps + knee)) / spread
    standard = (values - values.mean()) / spread
    return np.round(standard, _DECIMALS), np.round(deviations**2, _DECIMALS)


def _typical(gaps: Array) -> float:
    """The median gap, or if most results tie for the best, the gap to the next."""
    ordered = np.sort(gaps)
    median = (ordered[len(gaps) // 2] + ordered[(len(gaps) - 1) // 2]) / 2
    return float(median or ordered[ordered > 0].min(initial=ordered[-1]) or 1.0)
