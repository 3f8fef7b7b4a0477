"""An expression, arranged so that few NumPy calls enclose it on many boxes.

Nodes of one depth and kind form a *step*, which is done at once.
"""

import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from gotune_methods.interval.enclosure import branches, jets, strays
from gotune_methods.interval.enclosure.arithmetic import ONE, ZERO, Interval, Mask, where
from gotune_methods.interval.enclosure.branches import COMPARISONS
from gotune_methods.interval.enclosure.expression import Node
from gotune_methods.interval.enclosure.jets import Enclosure, Grade, Grades, Jet
from gotune_methods.interval.enclosure.layout import Indices, Layout
from gotune_methods.interval.enclosure.rules import RULES, power_rule

_MAX_ROWS = 2_000_000  # Of one store. Past it the derivatives of that order are given up.
_MAX_HESSIAN_DIM = 40
_CHUNK = 300_000  # Entries of the stores to aim for in one pass, so that they stay in the cache.
_STEP_COST = 1500  # Calling NumPy for one step and order takes about as long as this many entries.
_STRAY_COST = 3  # Following the stray values takes about as long as this many enclosures.

_OPERATIONS: dict[str, Callable[..., Jet]] = {
    "add": jets.add,
    "hypot": jets.first,
    "logaddexp": jets.logaddexp,
    "maximum": jets.maximum,
    "minimum": jets.minimum,
    "multiply": jets.multiply,
    "negative": jets.negative,
    "pow": jets.first,
    "select": branches.select,
    **{name: partial(branches.compare, name) for name in COMPARISONS},
    **{name: partial(jets.chain, rule) for name, rule in RULES.items()},
}


@dataclass(frozen=True)
class _Step:
    operation: Callable[..., Jet]
    on_strays: strays.Operation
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
        self.nodes, self.dim, self.work = nodes, dim, 0
        supports = _supports(nodes, dim)
        self.max_order = _max_order(supports, dim)
        supports = supports or [()] * len(nodes)
        groups = _schedule(nodes, supports)
        # Variable `dim` stands for the jumps of comparisons.
        self._layout = layout = Layout(groups, supports, dim + 1, self.max_order)
        self._constants, self._values = _leaves(nodes, "constant")
        self._variables, indices = _leaves(nodes, "variable")
        self._indices = indices.astype(np.intp)
        self._steps = [_step(nodes, group, layout) for group in groups if nodes[group[0]].operands]
        self._root = layout.rows(np.array([len(nodes) - 1]), np.arange(dim + 1)[None])
        self._absorbs_nan = any(node.operation in (*COMPARISONS, "pow") for node in nodes)
        self.used = np.isin(np.arange(dim), self._indices)

    def size(self, order: int) -> int:
        """The work of one box."""
        return sum(self._layout.sizes[: order + 1]) + int(self.dim**order)

    def enclose(self, boxes: Interval, order: int) -> Enclosure:
        """On boxes of shape (n, d), with derivatives up to `order`.

        The value holds every number that NumPy gives, even where the formula is undefined.
        """
        n, root = len(boxes.lo), self._root[0][0]
        grade, jump = np.empty(n, dtype=np.int8), np.zeros(n)
        jet = [_empty(n, *[self.dim + 1] * k) for k in range(order + 1)]
        with np.errstate(all="ignore"):
            for part, grades, stores in self._passes(boxes, order):
                grade[part] = grades[root]
                for whole, store, rows in zip(jet, stores, self._root, strict=False):
                    whole[part] = _boxes_first(store[rows[0]])
                has_gaps = grades[root] <= Grade.PARTIAL
                if self._absorbs_nan:  # Such as that of inf / inf, after an overflow.
                    has_gaps |= _overflows(stores[0], grades)
                if len(gaps := np.flatnonzero(has_gaps)):
                    found = self._strays(stores[0][:, gaps], grades[:, gaps])[root]
                    # An overflow that led to no stray value leaves the derivatives good.
                    is_astray = (grades[root, gaps] <= Grade.PARTIAL) | found.has_strays
                    at = part.start + gaps[is_astray]
                    value, grade[at] = strays.summary(found[is_astray])
                    jet[0][at] = where(grade[at] > Grade.UNDEFINED, value, jet[0][at])
                    jump[at] = np.inf
        if order:
            jump = np.maximum(jump, jet[1].magnitude[:, -1])
        return Enclosure(grade, [x[:, *[slice(-1)] * k] for k, x in enumerate(jet)], jump)

    def definedness(self, boxes: Interval) -> Grades:
        """The grade of the formula itself, but PARTIAL at best if an overflow may lead to NaN."""
        grade = np.empty(len(boxes.lo), dtype=np.int8)
        with np.errstate(all="ignore"):
            for part, grades, (values,) in self._passes(boxes, 0):
                grade[part] = grades[self._root[0][0]]
                if _overflows(values, grades).any():
                    has_nan = np.asarray(self._strays(values, grades).nan.any(axis=0))
                    jets.demote(grade[part], has_nan, Grade.PARTIAL)
        return grade

    def enclose_nodes(self, boxes: Interval, nodes: Indices, variables: Indices) -> Enclosure:
        """m nodes, each with its slopes by k variables: shapes (n, m), (n, m) and (n, m, k)."""
        rows, n = self._layout.rows(nodes, variables, max_order=1), len(boxes.lo)
        grade = np.empty((n, len(nodes)), dtype=np.int8)
        jet = [_empty(n, *x.shape) for x in rows]
        with np.errstate(all="ignore"):
            for part, grades, stores in self._passes(boxes, 1):
                grade[part] = grades[rows[0]].T
                for whole, store, places in zip(jet, stores, rows, strict=True):
                    whole[part] = _boxes_first(store[places])
        return Enclosure(grade, jet, np.inf)

    def _passes(self, boxes: Interval, order: int) -> Iterator[tuple[slice, Grades, Jet]]:
        chunk = max(_CHUNK // self.size(order), 1)
        chunk = max(chunk, min(256, 10 * chunk))
        for first in range(0, len(boxes.lo), chunk):
            part = slice(first, first + chunk)
            yield part, *self._run(boxes[part], order)

    def _run(self, boxes: Interval, order: int) -> tuple[Grades, Jet]:
        n = len(boxes.lo)
        self._charge(n, order)
        grades, stores = self._load(boxes, order)
        for step in self._steps:
            operands = [list(map(Interval.__getitem__, stores, rows)) for rows in step.sources]
            given, grade = [grades[rows[0]] for rows in step.sources], grades[step.targets[0]]
            grade[...] = functools.reduce(np.minimum, given)
            if step.operation is branches.select:
                jet = branches.select(grade, given, *operands)
            else:
                jet = step.operation(grade, *operands)
            for store, target, part in zip(stores, step.targets, jet, strict=False):
                store[target] = Interval(part.lo.reshape(-1, n), part.hi.reshape(-1, n))
        return grades, stores

    def _strays(self, values: Interval, grades: Grades) -> strays.Values:
        self._charge(grades.shape[1], 0, _STRAY_COST)
        constants = self._layout.starts[0][self._constants]
        store = strays.leaves(values, grades, self._values[:, None], constants)
        for step in self._steps:
            operands = [store[rows[0]] for rows in step.sources]
            store[step.targets[0]] = step.on_strays(store.regular[step.targets[0]], *operands)
        return store

    def _charge(self, n: int, order: int, times: int = 1) -> None:
        overhead = (len(self._steps) + 5) * (order + 1) * _STEP_COST
        self.work += times * (n * self.size(order) + overhead)

    def _load(self, boxes: Interval, order: int) -> tuple[Grades, Jet]:
        stores = [_empty(size, len(boxes.lo)) for size in self._layout.sizes[: order + 1]]
        leaves = [Interval(boxes.lo.T, boxes.hi.T)[self._indices], ONE, ZERO]
        for store, starts, leaf in zip(stores, self._layout.starts, leaves, strict=False):
            store[0], store[starts[self._variables]] = ZERO, leaf
        constants, is_real = self._layout.starts[0][self._constants], np.isfinite(self._values)
        stores[0][constants] = Interval.point(np.where(is_real, self._values, 0)[:, None])
        grades = np.full(stores[0].lo.shape, Grade.SMOOTH, dtype=np.int8)
        grades[constants[~is_real]] = Grade.UNDEFINED
        return grades, stores


def _supports(nodes: Sequence[Node], dim: int) -> list[tuple[int, ...]] | None:
    """The variables that each node depends on, or None if there are too many to keep."""
    supports: list[tuple[int, ...]] = []
    total = 0
    for node in nodes:
        own = [int(node.number)] if node.operation == "variable" else []
        own += [dim] if node.operation in COMPARISONS else []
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


def _step(nodes: Sequence[Node], group: list[int], layout: Layout) -> _Step:
    kind, _, exponent = nodes[group[0]]
    operands = [list(nodes[i].operands) for i in group]
    if takes_constant_last := kind in ("add", "multiply"):
        operands = [sorted(pair, key=lambda j: not layout.supports[j]) for pair in operands]
    variables = np.array([layout.supports[i] for i in group], dtype=np.intp)
    sources = [layout.rows(column, variables) for column in np.transpose(operands)]
    operation = partial(jets.chain, power_rule(exponent)) if kind == "power" else _OPERATIONS[kind]
    if not variables.size:
        sources = [rows[:1] for rows in sources]
    elif operation is jets.first or (takes_constant_last and not layout.supports[operands[0][-1]]):
        sources[1:] = [rows[:1] for rows in sources[1:]]
    return _Step(operation, strays.operation(kind, exponent), sources, layout.span(group))


def _leaves(nodes: Sequence[Node], kind: str) -> tuple[Indices, NDArray[np.float64]]:
    places = [i for i, node in enumerate(nodes) if node.operation == kind]
    return np.array(places, dtype=np.intp), np.array([nodes[i].number for i in places])


def _overflows(values: Interval, grades: Grades) -> Mask:
    return np.asarray((np.isinf(values.magnitude) & (grades > Grade.UNDEFINED)).any(axis=0))


def _boxes_first(x: Interval) -> Interval:
    return Interval(np.moveaxis(x.lo, -1, 0), np.moveaxis(x.hi, -1, 0))


def _empty(*shape: int) -> Interval:
    return Interval(np.empty(shape), np.empty(shape))
