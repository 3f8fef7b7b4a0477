"""What all the lanes of a search share."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from gotune._checks import Array
from gotune._optimizer.ledger import Ledger
from gotune._optimizer.run import Run
from gotune._optimizer.tradeoffs import Tradeoffs
from gotune._optimizer.trial import Trial
from gotune._plugin.method import Method
from gotune._plugin.problem import Formula


@dataclass
class Plan:
    method: Method
    ledger: Ledger
    seed: int
    restart: bool
    share: float  # Of the budget, for one lane to plan on.
    listeners: dict[int, list[tuple[Run, Array]]]  # Who proposed each pending trial, and as what.
    formula: Formula | None = None
    decode: Callable[[Array], Any] | None = None
    tradeoffs: Tradeoffs | None = None  # None with one loss.
    time_left: float | None = None  # As a share, at the last ask. None without a time limit.

    @property
    def n_losses_told(self) -> int:
        if self.tradeoffs and self.method.accepts_several_losses:
            return self.tradeoffs.n_losses
        return 1

    def pass_on(self, trial: Trial, run: Run, point: Array) -> None:
        """Tell a run a trial's outcome. Measured times steer only a search with a time limit."""
        if self.time_left is not None and trial.number in self.ledger.costs:
            run.tell_cost(point, self.ledger.costs[trial.number])
        if several := self.tradeoffs:
            run.tell_losses(point, several.told[trial.number], several.errors[trial.number])
        else:
            run.tell(point, self.ledger.losses[trial.number], trial.error)
