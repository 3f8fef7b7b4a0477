"""Expressions of scalars: as a graph while they are built, and as a list once they are complete."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple


class Term:
    """An operation on other terms. `number` is a variable's index, a constant or an exponent."""

    __slots__ = ("number", "operands", "operation")

    def __init__(self, operation: str, *operands: "Term", number: float = 0.0) -> None:
        self.operation, self.operands, self.number = operation, operands, number

    def __add__(self, other: "Term") -> "Term":
        return Term("add", self, other)

    def __mul__(self, other: "Term") -> "Term":
        return Term("multiply", self, other)

    def __neg__(self) -> "Term":
        return Term("negative", self)

    def __pow__(self, exponent: float) -> "Term":
        return Term("power", self, number=float(exponent))


class Node(NamedTuple):
    """A term whose operands are earlier places in a list."""

    operation: str
    operands: tuple[int, ...]
    number: float


def constant(value: float) -> Term:
    # Nodes are compared by value, which would lose the sign of a zero, and tell two NaNs apart.
    if value == 0 and math.copysign(1, value) < 0:
        return -constant(0.0)
    return Term("constant", number=math.nan if math.isnan(value) else value)


def flatten(root: Term) -> list[Node]:
    """Each distinct operation once, with the root last. Equal lists compute equal functions."""
    terms = _operands_first(root, lambda term: term.operands)
    uses = Counter(operand for term in terms for operand in term.operands)
    places: dict[Node, int] = {}
    place_of: dict[Term, int] = {}

    def place(node: Node) -> int:
        return places.setdefault(node, len(places))

    for term in _operands_first(root, lambda term: _operands(term, uses)):
        operands = [place_of[operand] for operand in _operands(term, uses)]
        while term.operation == "add" and len(operands) > 2:
            # Summed in pairs, so that the additions of each level can be done together.
            pairs = zip(operands[::2], operands[1::2], strict=False)
            odd_one = operands[len(operands) // 2 * 2 :]
            operands = [place(Node("add", pair, 0.0)) for pair in pairs] + odd_one
        place_of[term] = place(_node(term, operands))
    return list(places)


def _node(term: Term, operands: list[int]) -> Node:
    if term.operation == "multiply" and operands[0] == operands[1]:
        # Unlike a product, it is known not to be negative.
        return Node("power", (operands[0],), 2.0)
    return Node(term.operation, tuple(operands), term.number)


def _operands(term: Term, uses: Counter[Term]) -> Sequence[Term]:
    """For a sum, those of all the partial sums that nothing else uses."""
    if term.operation != "add":
        return term.operands
    summands, stack = [], list(term.operands)
    while stack:
        top = stack.pop()
        if top.operation == "add" and uses[top] == 1:
            stack += top.operands
        else:
            summands.append(top)
    return summands[::-1]


def _operands_first(root: Term, operands: Callable[[Term], Sequence[Term]]) -> list[Term]:
    """Without recursion, since a loop in the user's function can nest terms to any depth."""
    ordered, seen, stack = [], set(), [(root, False)]
    while stack:
        term, is_ready = stack.pop()
        if is_ready:
            ordered.append(term)
        elif term not in seen:
            seen.add(term)
            stack += [(term, True), *((operand, False) for operand in operands(term))]
    return ordered
