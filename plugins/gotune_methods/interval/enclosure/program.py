"""An expression, arranged so that few NumPy calls enclose it on many boxes.

Nodes of one depth and kind form a *step*, which is done at once. Each node is differentiated only
by the variables that it depends on. There is one store for each order of derivative, with a column
for each box: a node of k variables owns k ** order rows of it, and row 0 is zero.
"""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from gotune_methods.interval.enclosure import jets
from gotune_methods.interval.enclosure.arithmetic import ONE, ZERO, Interval
from gotune_methods.interval.enclosure.expression import Node
from gotune_methods.interval.enclosure.jets import Enclosure, Grade, Jet
from gotune_methods.interval.enclosure.rules import RULES, power_rule

Indices = NDArray[np.intp]

_MAX_ROWS = 2_000_000  # Of one store. Past it the derivatives of that order are given up.
_MAX_HESSIAN_DIM = 40
_CHUNK = 300_000  # Entries of the stores to aim for in one pass, so that they stay in the cache.
_STEP_COST = 1500  # Calling NumPy for one step and order takes about as long as this many entries.

_OPERATIONS: dict[str, Callable[..., Jet]] = {
    "add": jets.add,
    "maximum": jets.maximum,
    "multiply": jets.multiply,
    "negative": jets.negative,
    **{name: partial(jets.chain, rule) for name, rule in RULES.items()},
}


@dataclass(frozen=True)
class _Step:
    operation: Callable[..., Jet]
    sources: list[list[Indices]]  # By operand and order, the rows to read.
    targets: list[slice]  # By order, the rows to write.


class Program:
    """Encloses one expression.

    Attributes
    ----------
    max_order : int
        The highest derivative that it can enclose within its memory.
    work : int
        A measure of the time spent so far, which is the same on every machine.
    """

    def __init__(self, nodes: Sequence[Node], dim: int) -> None:
        self.dim, self.work = dim, 0
        supports = _supports(nodes)
        self.max_order = _max_order(supports, dim)
        groups = _schedule(nodes, supports or [()] * len(nodes))
        self._layout = layout = _Layout(groups, supports or [()] * len(nodes), dim, self.max_order)
        self._constants, self._values = _leaves(nodes, "constant")
        self._variables, indices = _leaves(nodes, "variable")
        self._indices = indices.astype(np.intp)
        self._steps = [_step(nodes, group, layout) for group in groups if nodes[group[0]].operands]
        self._root = layout.rows(np.array([len(nodes) - 1]), np.arange(dim)[None])
        self.used = np.isin(np.arange(dim), self._indices)

    def size(self, order: int) -> int:
        """The work of one box."""
        return sum(self._layout.sizes[: order + 1]) + int(self.dim**order)

    def enclose(self, boxes: Interval, order: int) -> Enclosure:
        """On boxes of shape (n, d), with derivatives up to `order`."""
        n, chunk = len(boxes.lo), max(_CHUNK // self.size(order), 1)
        chunk = max(chunk, min(256, 10 * chunk))
        grade = np.full(n, Grade.SMOOTH, dtype=np.int8)
        jet = [_empty(n, *[self.dim] * k) for k in range(order + 1)]
        with np.errstate(all="ignore"):
            for first in range(0, n, chunk):
                part = slice(first, first + chunk)
                for whole, found in zip(
                    jet, self._run(boxes[part], grade[part], order), strict=True
                ):
                    whole[part] = found
        return Enclosure(grade, jet)

    def _run(self, boxes: Interval, grade: jets.Grades, order: int) -> Jet:
        n = len(grade)
        self.work += n * self.size(order) + (len(self._steps) + 5) * (order + 1) * _STEP_COST
        stores = self._load(boxes, order)
        for step in self._steps:
            operands = [list(map(Interval.__getitem__, stores, rows)) for rows in step.sources]
            jet = step.operation(grade, *operands)
            for store, target, part in zip(stores, step.targets, jet, strict=False):
                store[target] = Interval(part.lo.reshape(-1, n), part.hi.reshape(-1, n))
        found = [store[rows[0]] for store, rows in zip(stores, self._root, strict=False)]
        return [Interval(np.moveaxis(x.lo, -1, 0), np.moveaxis(x.hi, -1, 0)) for x in found]

    def _load(self, boxes: Interval, order: int) -> list[Interval]:
        stores = [_empty(size, len(boxes.lo)) for size in self._layout.sizes[: order + 1]]
        leaves = [Interval(boxes.lo.T, boxes.hi.T)[self._indices], ONE, ZERO]
        for store, starts, leaf in zip(stores, self._layout.starts, leaves, strict=False):
            store[0], store[starts[self._variables]] = ZERO, leaf
        stores[0][self._layout.starts[0][self._constants]] = Interval.point(self._values[:, None])
        return stores


class _Layout:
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

    def rows(self, nodes: Indices, variables: Indices) -> list[Indices]:
        """By order, the rows of m nodes' derivatives with respect to variables of shape (m, k)."""
        rows = [self.starts[0][nodes]]
        if len(self.starts) > 1:
            keys = self._rank[nodes, None] * self._dim + variables
            found = np.searchsorted(self._keys, keys, side="right") - 1
            depends = self._keys[found] == keys
            rows.append(found * depends)
        if len(self.starts) > 2:
            place = found - self.starts[1][nodes, None]
            lines = self.starts[2][nodes, None] + place * self._counts[nodes, None]
            rows.append(
                (lines[:, :, None] + place[:, None]) * depends[:, :, None] * depends[:, None]
            )
        return rows

    def span(self, group: list[int]) -> list[slice]:
        first, k = group[0], len(self.supports[group[0]])
        return [slice(s[first], s[first] + len(group) * k**i) for i, s in enumerate(self.starts)]


def _supports(nodes: Sequence[Node]) -> list[tuple[int, ...]] | None:
    """The variables that each node depends on, or None if there are too many to keep."""
    supports: list[tuple[int, ...]] = []
    total = 0
    for node in nodes:
        own = [int(node.number)] if node.operation == "variable" else []
        supports.append(tuple(sorted(set(own).union(*(supports[i] for i in node.operands)))))
        if (total := total + len(supports[-1])) > _MAX_ROWS:
            return None
    return supports


def _max_order(supports: list[tuple[int, ...]] | None, dim: int) -> int:
    if supports is None:
        return 0
    return 2 if dim <= _MAX_HESSIAN_DIM and sum(len(s) ** 2 for s in supports) <= _MAX_ROWS else 1


def _schedule(nodes: Sequence[Node], supports: list[tuple[int, ...]]) -> list[list[int]]:
    """The nodes of each step, in an order that puts operands first."""
    depths: list[int] = []
    keys = []
    for node, support in zip(nodes, supports, strict=True):
        depths.append(1 + max((depths[i] for i in node.operands), default=0))
        has_constant = not all(supports[i] for i in node.operands)
        exponent = node.number if node.operands else 0.0
        keys.append((depths[-1], node.operation, exponent, len(support), has_constant))
    ordered = sorted(range(len(nodes)), key=keys.__getitem__)
    return [list(group) for _, group in itertools.groupby(ordered, keys.__getitem__)]


def _step(nodes: Sequence[Node], group: list[int], layout: _Layout) -> _Step:
    kind, _, exponent = nodes[group[0]]
    # Every operation of two operands commutes, so a constant can go last.
    operands = [sorted(nodes[i].operands, key=lambda j: not layout.supports[j]) for i in group]
    variables = np.array([layout.supports[i] for i in group], dtype=np.intp)
    sources = [layout.rows(column, variables) for column in np.transpose(operands)]
    if not variables.size:
        sources = [rows[:1] for rows in sources]
    elif kind != "maximum" and not layout.supports[operands[0][-1]]:
        sources[-1] = sources[-1][:1]
    operation = partial(jets.chain, power_rule(exponent)) if kind == "power" else _OPERATIONS[kind]
    return _Step(operation, sources, layout.span(group))


def _leaves(nodes: Sequence[Node], kind: str) -> tuple[Indices, NDArray[np.float64]]:
    places = [i for i, node in enumerate(nodes) if node.operation == kind]
    return np.array(places, dtype=np.intp), np.array([nodes[i].number for i in places])


def _empty(*shape: int) -> Interval:
    return Interval(np.empty(shape), np.empty(shape))
