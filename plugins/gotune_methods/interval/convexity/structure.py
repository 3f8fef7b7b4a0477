"""Taking a formula apart: an outer function of one number, and a sum of ridge functions.

A *ridge function* depends on x only through one affine form, as the loss of one row of a
regression does through that row's prediction.
"""

from collections.abc import Sequence
from typing import NamedTuple

from gotune_methods.interval.enclosure.expression import Node

_LINEAR = ("add", "multiply", "negative")
_MIXED = -1


class Ridges(NamedTuple):
    """f(x) is the sum of m terms and a constant. Term i is a function of variable i alone."""

    forms: list[int]  # Where the affine form for each variable is in the original nodes.
    nodes: list[Node]
    terms: list[int]  # In `nodes`. The last is the constant.


def peel(nodes: Sequence[Node]) -> tuple[list[Node], list[Node]]:
    """An outer function of one variable, such as the root in a norm, and what it is applied to."""
    varies = _varying(nodes)
    place = inner = len(nodes) - 1
    while len(operands := [i for i in nodes[place].operands if varies[i]]) == 1:
        if nodes[place].operation not in _LINEAR:
            inner = operands[0]
        place = operands[0]
    outer = _pruned(_with_variables(nodes, [inner]), [len(nodes) - 1])[0]
    return outer, _pruned(nodes, [inner])[0]


def as_ridges(nodes: Sequence[Node]) -> Ridges | None:
    """None if the formula is no such sum."""
    form_of = _forms(nodes)
    built = [*nodes, Node("constant", (), 0.0), Node("constant", (), 1.0)]

    def build(operation: str, *operands: int) -> int:
        built.append(Node(operation, operands, 0.0))
        return len(built) - 1

    summands: dict[int | None, list[int]] = {None: [len(nodes)]}
    stack = [(len(nodes) - 1, len(nodes) + 1)]  # Each a node, and the constant that multiplies it.
    while stack:
        place, factor = stack.pop()
        operation, operands, _ = nodes[place]
        constants = [i for i in operands if form_of[i] is None]
        if form_of[place] != _MIXED:
            summands.setdefault(form_of[place], []).append(build("multiply", place, factor))
        elif len(built) + len(stack) > 4 * len(nodes):  # Shared sums can unfold without end.
            return None
        elif operation == "add":
            stack += [(i, factor) for i in operands]
        elif operation == "negative":
            stack.append((operands[0], build("negative", factor)))
        elif operation == "multiply" and constants:
            stack.append((sum(operands) - constants[0], build("multiply", factor, constants[0])))
        else:
            return None
    for places in summands.values():
        while len(places) > 1:
            places.insert(0, build("add", places.pop(), places.pop()))
    forms = [form for form in summands if form is not None]
    terms = [summands[form][0] for form in [*forms, None]]
    return Ridges(forms, *_pruned(_with_variables(built, forms), terms))


def _varying(nodes: Sequence[Node]) -> list[bool]:
    varies: list[bool] = []
    for node in nodes:
        varies.append(node.operation == "variable" or any(varies[i] for i in node.operands))
    return varies


def _forms(nodes: Sequence[Node]) -> list[int | None]:
    """For each node, the affine node that it is a function of: None if it is constant."""
    forms: list[int | None] = []
    is_affine: list[bool] = []
    for place, (operation, operands, _) in enumerate(nodes):
        given = [form for i in operands if (form := forms[i]) is not None]
        is_linear = operation in _LINEAR and (operation == "add" or len(given) == 1)
        is_affine.append(not given or (is_linear and all(is_affine[i] for i in operands)))
        if len(set(given)) > 1:
            forms.append(place if is_affine[-1] else _MIXED)
        else:
            forms.append(given[0] if given else place if operation == "variable" else None)
    return forms


def _with_variables(nodes: Sequence[Node], places: list[int]) -> list[Node]:
    variables = {place: Node("variable", (), i) for i, place in enumerate(places)}
    return [variables.get(place, node) for place, node in enumerate(nodes)]


def _pruned(nodes: Sequence[Node], roots: list[int]) -> tuple[list[Node], list[int]]:
    """The nodes that the roots need, and where the roots then are."""
    needed = set(roots)
    for place in reversed(range(len(nodes))):
        if place in needed:
            needed.update(nodes[place].operands)
    moved = {old: new for new, old in enumerate(sorted(needed))}
    kept = [nodes[i]._replace(operands=tuple(moved[j] for j in nodes[i].operands)) for i in moved]
    return kept, [moved[root] for root in roots]
