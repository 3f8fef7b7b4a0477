"""Turning raw losses into values that a Gaussian model can fit."""

import numpy as np
from scipy.special import ndtri

from gotune.plugin import Array

# Rounding keeps the last digits of a * f + b from changing a search.
_DECIMALS = 7


def warp(losses: Array) -> Array:
    """Standardised values in the order of the losses, which may be infinite.

    The better half keeps its shape. The worse half keeps only its ranks, laid out as the tail of a
    normal distribution, so that a few terrible results cannot flatten the rest.
    """
    finite = np.sort(losses[np.isfinite(losses)])
    if not len(finite) or finite[0] == finite[-1]:
        return standardise(np.isinf(losses).astype(float))
    # With ties at the best, the better half must reach the next value to have any spread.
    median = max(np.median(finite), finite[finite > finite[0]][0])
    better = losses <= median
    gaps = (losses[better] - median) / (median - finite[0])
    ordered = np.sort(losses)
    ranks = np.searchsorted(ordered, losses, "left") + np.searchsorted(ordered, losses, "right")
    values = np.sqrt(np.mean(gaps**2)) * ndtri(ranks / (2 * len(losses)))
    values[better] = gaps
    return standardise(values)


def standardise(values: Array) -> Array:
    standard: Array = np.round((values - values.mean()) / (values.std() or 1.0), _DECIMALS)
    return standard
