"""The rows that no other beats in everything."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def non_dominated(losses: ArrayLike) -> NDArray[np.intp]:
    """The indices, rising, of the rows of shape (n, k) that no other row dominates.

    Less is better. Equal rows are all kept, and a row with NaN or +inf, a failure, never is.
    """
    rows = np.asarray(losses, dtype=float)
    if not rows.size:
        return np.empty(0, dtype=np.intp)
    order = np.lexsort(rows.T)  # Whatever dominates a row comes before it.
    left, kept = order[(rows[order] < np.inf).all(axis=1)], []
    while len(left):
        first, rest = rows[left[0]], rows[left[1:]]
        kept.append(left[0])
        left = left[1:][(rest < first).any(axis=1) | (rest == first).all(axis=1)]
    return np.sort(np.array(kept, dtype=np.intp))
