"""The memory of a search: which candidates exist, and what became of them."""

import math
from collections.abc import Callable, Hashable

from gotune._checks import Array, Params
from gotune._optimizer.trial import Trial, box_of, codes_of
from gotune._space.box import Box
from gotune._space.choices import identity
from gotune._space.space import Space

Constraint = Callable[[Params], object]


class Ledger:
    def __init__(self, space: Space, budget: int | None, constraint: Constraint | None) -> None:
        self.trials: list[Trial] = []
        self.losses: dict[int, float] = {}  # By trial number, as methods are told them.
        self.costs: dict[int, float] = {}  # In seconds, by trial number, where they were told.
        self.budget, self.constraint = budget, constraint
        self._known: dict[Hashable, Trial] = {}
        self.n_boxes = len(space.boxes)

    @property
    def left(self) -> float:
        return math.inf if self.budget is None else self.budget - len(self.trials)

    @property
    def n_pending(self) -> int:
        return len(self.trials) - len(self.losses)

    def key(self, box: Box, codes: Array) -> Hashable:
        """Equal for equal candidates. Boxes may overlap, so several need the values themselves."""
        return codes.tobytes() if self.n_boxes == 1 else params_key(box.params(codes))

    def find(self, key: Hashable) -> Trial | None:
        return self._known.get(key)

    def allows(self, box: Box, codes: Array) -> bool:
        return self.constraint is None or bool(self.constraint(box.params(codes)))

    def is_open(self, box: Box, codes: Array) -> bool:
        return self.key(box, codes) not in self._known and self.allows(box, codes)

    def open(self, key: Hashable, source: Box | Params, codes: bytes = b"") -> Trial:
        trial = Trial(len(self.trials), source, key if isinstance(key, bytes) else codes)
        self.trials.append(trial)
        self._known[key] = trial
        return trial

    def round_like(self, trial: Trial, model: Trial) -> None:
        """Give a trial the last digits of another. It is then found by either value."""
        if trial._codes != model._codes and (box := box_of(trial)):
            trial._codes = model._codes
            self._known[self.key(box, codes_of(trial))] = trial


def params_key(params: Params) -> Hashable:
    return frozenset((name, identity(value)) for name, value in params.items())
