"""Inferring the search space from finished trials.

A *gate* is a choice that decides which other parameters are suggested. Where it pays, each value
of a gate gets a branch, which is searched on its own. Any other conditional parameter is an axis
of the branch that it appears in, and is ignored by the trials that do not suggest it.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from gotune.optuna._spans import Span, hull, value_at
from gotune.optuna._view import Numbers, View

# A range that changes more often than a user would edit it depends on other parameters.
_EDITS, _TRIALS_PER_EDIT = 2, 20
# Much of such a range's hull may be out of reach, so it counts as this many more axes.
_RESTLESS_AXES = 4


@dataclass(frozen=True)
class Branch:
    gates: Numbers
    spans: dict[str, Span]  # Sorted by name. A gate's span holds its one value.
    restless: frozenset[str] = frozenset()  # The parameters whose span is a hull.
    is_visited: bool = True

    @property
    def cost(self) -> int:
        """The trials that a search needs, taken to grow with the square of its axes."""
        n_axes = sum(span.levels > 1 for span in self.spans.values())
        return (n_axes + _RESTLESS_AXES * len(self.restless)) ** 2

    def explains(self, view: View) -> bool:
        return self.is_visited and all(self._holds(*item) for item in view.spans.items())

    def complete(self, params: Numbers) -> Numbers:
        """The parameters, with the middle of its range for each that is missing."""
        missing = self.spans.keys() - params.keys()
        return {**params, **{name: value_at(name, self.spans[name], 0.5) for name in missing}}

    def _holds(self, name: str, span: Span) -> bool:
        if name in self.restless:
            return hull([self.spans[name], span]) == self.spans[name]
        return name in self.gates or span == self.spans.get(name)


class Layout:
    """The branches, which are inferred again only when a trial contradicts them."""

    def __init__(self, declared: Mapping[str, Span]) -> None:
        self._declared = declared
        self._views: list[View] = []
        self._n_read = 0
        self.branches = [_merge([], {}, declared)] if declared else []

    def update(self, finished: Sequence[View]) -> None:
        for view in finished[self._n_read :]:
            if view.params:
                self._views.append(view)
                branch = branch_of(self.branches, view.params)
                if not (branch and branch.explains(view)):
                    self._infer()
        self._n_read = len(finished)

    def _infer(self) -> None:
        views = sorted(self._views, key=lambda view: view.number)
        self.branches = [_merge(views, {}, self._declared)] if self._declared else _split(views, {})


def branch_of(branches: Iterable[Branch], params: Numbers) -> Branch | None:
    return next((branch for branch in branches if branch.gates.items() <= params.items()), None)


def _split(views: Sequence[View], gates: Numbers) -> list[Branch]:
    whole = _merge(views, gates, {})
    if not whole.restless and all(len(view.spans) == len(whole.spans) for view in views):
        return [whole]
    # Last first: among equals, the gate is most likely the choice just before what it governs.
    names = reversed(dict.fromkeys(name for view in views for name in view.spans))
    splits = {name: _parts(views, whole, name) for name in names if _may_gate(views, whole, name)}
    useful = [name for name, parts in splits.items() if _differ(whole, parts)]
    gate = min(useful, key=lambda name: _cost(splits[name]), default=None)
    if gate is None or _cost(splits[gate]) > whole.cost:
        return [whole]
    groups = _group(views, gate)
    return [
        branch
        for level, part in enumerate(splits[gate])
        for branch in (_split(groups[level], part.gates) if part.is_visited else [part])
    ]


def _may_gate(views: Sequence[View], whole: Branch, name: str) -> bool:
    """Whether it is a choice that every complete trial has made since it first appeared."""
    since = itertools.dropwhile(lambda view: name not in view.params, views)
    is_choice = whole.spans[name].kind == "choice" and whole.spans[name].levels > 1
    return is_choice and all(name in view.params for view in since if view.is_complete)


def _parts(views: Sequence[View], whole: Branch, gate: str) -> list[Branch]:
    """A branch for each value. One that no trial has taken gets what the others share."""
    levels = range(int(whole.spans[gate].levels))
    gates = [{**whole.gates, gate: level} for level in levels]
    seen = {level: _merge(group, gates[level], {}) for level, group in _group(views, gate).items()}
    shared = {n: s for n, s in whole.spans.items() if all(n in b.spans for b in seen.values())}
    return [
        seen.get(level) or Branch(gates[level], _pin(shared, gates[level]), is_visited=False)
        for level in levels
    ]


def _differ(whole: Branch, parts: Sequence[Branch]) -> bool:
    visited = [part for part in parts if part.is_visited]
    steadies = any(all(name not in part.restless for part in visited) for name in whole.restless)
    return len(visited) > 1 and (steadies or len({tuple(part.spans) for part in visited}) > 1)


def _cost(parts: Sequence[Branch]) -> int:
    return sum(part.cost for part in parts)


def _group(views: Sequence[View], gate: str) -> dict[int, list[View]]:
    groups = defaultdict(list)
    for view in views:
        if gate in view.params:
            groups[int(view.params[gate])].append(view)
    return groups


def _merge(views: Sequence[View], gates: Numbers, declared: Mapping[str, Span]) -> Branch:
    """One branch for these trials, with each range as it was last seen, or else its hull."""
    seen = defaultdict(list)
    for view in views:
        for name, span in view.spans.items():
            seen[name].append(span)
    restless = frozenset(name for name, spans in seen.items() if _is_restless(spans))
    spans = {name: hull(each) if name in restless else each[-1] for name, each in seen.items()}
    return Branch(gates, _pin({**declared, **spans}, gates), restless)


def _is_restless(spans: Sequence[Span]) -> bool:
    n_changes = sum(old != new for old, new in itertools.pairwise(spans))
    return n_changes > _EDITS + len(spans) // _TRIALS_PER_EDIT


def _pin(spans: Mapping[str, Span], gates: Numbers) -> dict[str, Span]:
    pinned = {name: Span("choice", level, level, 1, False) for name, level in gates.items()}
    return dict(sorted({**spans, **pinned}.items()))
