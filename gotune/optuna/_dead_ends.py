"""Which beginnings of a trial can only end in a repeat, when ranges depend on earlier values."""

from collections import defaultdict

from gotune.optuna._view import Numbers, View

_Prefix = frozenset[tuple[str, float]]


class DeadEnds:
    """A complete trial is one, and so is a beginning whose every next value leads to one."""

    def __init__(self) -> None:
        self._dead: set[_Prefix] = set()
        self._dead_values: dict[_Prefix, set[float]] = defaultdict(set)

    def __contains__(self, params: Numbers) -> bool:
        return frozenset(params.items()) in self._dead

    def add(self, view: View) -> None:
        items = list(view.params.items())
        while items:
            self._dead.add(frozenset(items))
            name, value = items.pop()
            (values := self._dead_values[frozenset(items)]).add(value)
            if len(values) < view.spans[name].levels:
                return
