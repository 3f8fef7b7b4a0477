"""What planning is told of a search."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from gotune._optimizer.ledger import Constraint
from gotune._plugin.method import Method
from gotune._search.planning.clock import Clock
from gotune._search.planning.metric import Metric
from gotune._search.planning.sizes import SizeAxis, Sizer
from gotune._space.space import Space


@dataclass(frozen=True, kw_only=True)
class Brief:
    grids: Sequence[Mapping[str, Any]]  # The space as the user wrote it.
    space: Space
    is_whole: bool  # Whether the space is a grid that is to be searched whole, if time allows.
    sizer: Sizer | None  # None if no work is shared.
    size_axes: Sequence[SizeAxis | None]  # For each of the grids, the size to grow.
    constraint: Constraint | None
    method: Method
    seed: int
    n_iter: int | None
    race: bool
    metric: Metric
    train_sizes: Sequence[int]  # The training rows of each fold.
    test_sizes: Sequence[int]
    clock: Clock
    keeps_close: bool = False  # Whether any row within a standard error of the best may win.
    n_members: int = 1  # The most rows that an ensemble averages.

    @property
    def n_splits(self) -> int:
        return len(self.train_sizes)

    @property
    def plans_time(self) -> bool:
        """Whether candidates are explored cheaply, and only the leaders are scored in full.

        Not for several objectives: a whole front would lead, and cheap fits have other times.
        """
        is_full = self.is_whole or self.metric.seeks_front
        return self.race and self.clock.is_running and not is_full
