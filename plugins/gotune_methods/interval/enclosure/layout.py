"""Where the values and derivatives of an expression's nodes are kept.

Each node is differentiated only by the variables that it depends on. There is one store for each
order of derivative, with a column for each box: a node of k variables owns k ** order rows of it,
and row 0 is zero.
"""

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.intp]


class Layout:
    """Which rows of the stores belong to each node."""

    def __init__(
        self, groups: list[list[int]], supports: list[tuple[int, ...]], dim: int, max_order: int
    ) -> None:
        self.supports, self._dim = supports, dim
        self._counts = np.array([len(support) for support in supports])
        ordered = np.concatenate(groups)
        self._rank = ordered.argsort()
        ends = [1 + np.cumsum(self._counts[ordered] ** order) for order in range(max_order + 1)]
        self.starts: list[Indices] = [np.append(1, end)[self._rank] for end in ends]
        self.sizes = [int(end[-1]) for end in ends]
        # One for each row of the gradients' store. They ascend, so bisection finds a row.
        keys = (rank * dim + i for rank, node in enumerate(ordered) for i in supports[node])
        self._keys = np.array([-1, *keys])

    def rows(self, nodes: Indices, variables: Indices, max_order: int = 2) -> list[Indices]:
        """By order, the rows of m nodes' derivatives with respect to variables of shape (m, k)."""
        rows = [self.starts[0][nodes]]
        if len(self.starts) > 1:
            keys = self._rank[nodes, None] * self._dim + variables
            found = np.searchsorted(self._keys, keys, side="right") - 1
            depends = self._keys[found] == keys
            rows.append(found * depends)
        if len(self.starts) > 2 and max_order > 1:
            place = found - self.starts[1][nodes, None]
            lines = self.starts[2][nodes, None] + place * self._counts[nodes, None]
            rows.append(
                (lines[:, :, None] + place[:, None]) * depends[:, :, None] * depends[:, None]
            )
        return rows

    def span(self, group: list[int]) -> list[slice]:
        first, k = group[0], len(self.supports[group[0]])
        return [slice(s[first], s[first] + len(group) * k**i) for i, s in enumerate(self.starts)]
