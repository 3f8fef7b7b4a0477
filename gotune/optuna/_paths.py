"""The complete trials as a tree of suggestions, for ranges that depend on earlier values."""

from collections.abc import Callable

from gotune.optuna._spans import Span
from gotune.optuna._view import Numbers, View


class _Node:
    """The beginning of a trial."""

    __slots__ = ("children", "is_dead_end", "next", "view")

    def __init__(self) -> None:
        self.next: tuple[str, Span] | None = None  # What the objective last suggested here.
        self.view: View | None = None  # Or else the trial that ended here.
        self.children: dict[tuple[str, float], _Node] = {}
        self.is_dead_end = False


class Paths:
    def __init__(self) -> None:
        self._root = _Node()

    @property
    def first_name(self) -> str | None:
        return self._root.next and self._root.next[0]

    def add(self, view: View) -> None:
        node, passed = self._root, []
        for name, value in view.params.items():
            node.next, node.view = (name, view.spans[name]), None
            passed.append((node, view.spans[name].levels))
            node = node.children.setdefault((name, value), _Node())
        node.view, node.is_dead_end = view, True
        for node, levels in reversed(passed):
            ends = (child.is_dead_end for child in node.children.values())
            node.is_dead_end = len(node.children) >= levels and sum(ends) >= levels

    def is_dead_end(self, params: Numbers) -> bool:
        """Whether a trial that begins so can only end in a repeat."""
        node: _Node | None = self._root
        for item in params.items():
            node = node and node.children.get(item)
        return node is not None and node.is_dead_end

    def follow(self, value_of: Callable[[str, Span], float | None]) -> View | None:
        """The trial that would be repeated if each suggestion were answered so."""
        node: _Node | None = self._root
        while node and node.next and not node.view:
            value = value_of(*node.next)
            node = None if value is None else node.children.get((node.next[0], value))
        return node.view if node else None
