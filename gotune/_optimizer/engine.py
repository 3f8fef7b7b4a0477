"""The search behind `Optimizer`, on arguments that are already checked."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from gotune._checks import Array
from gotune._optimizer.bandit import Bandit
from gotune._optimizer.lane import Lane
from gotune._optimizer.ledger import Constraint, Ledger, params_key
from gotune._optimizer.losses import Losses
from gotune._optimizer.plan import Plan
from gotune._optimizer.tradeoffs import Tradeoffs
from gotune._optimizer.trial import Trial, box_of, codes_of, standing
from gotune._plugin.method import Method
from gotune._plugin.problem import Formula
from gotune._plugin.registry import check_fits
from gotune._space.space import Space

OneOrSeveral = float | Sequence[float] | Array


class Engine:
    """With several losses, a trial's `loss` is its first, and `best` goes by that."""

    def __init__(
        self,
        space: Space,
        method: Method,
        seed: int,
        *,
        budget: int | None = None,
        start: Iterable[Mapping[str, Any]] = (),
        constraint: Constraint | None = None,
        restart: bool = True,
        formula: Formula | None = None,
        decode: Callable[[Array], Any] | None = None,
        n_losses: int = 1,
    ) -> None:
        check_fits(method, space.dim)
        self.space, self.ledger = space, Ledger(space, budget, constraint)
        self.trials = self.ledger.trials
        self.best: Trial | None = None
        share = 1.0 if len(space.boxes) == 1 else 0.5
        self._plan = Plan(method, self.ledger, seed, restart, share, {}, formula, decode)
        if n_losses > 1:
            self._plan.tradeoffs = Tradeoffs(n_losses)
        self._lanes = [Lane(index, box, self._plan) for index, box in enumerate(space.boxes)]
        self._bandit = Bandit(self._lanes, self._plan) if len(self._lanes) > 1 else None
        self._lane_of: list[Lane | None] = []  # By trial number.
        self._start = deque(start)
        self._losses = Losses()
        self._best_standing = math.inf, math.inf

    def ask(
        self,
        n: int = 1,
        *,
        whole: bool = False,
        never_wait: bool = False,
        time_left: float | None = None,
        beside: Trial | None = None,
    ) -> list[Trial]:
        """At most n new trials, or with `whole` all of the method's batch.

        `time_left` is the share of a time limit that is left. Without it, costs change nothing.
        With `beside`, the method is asked in that trial's sub-space.
        """
        self._plan.time_left = None if time_left is None else min(max(time_left, 0.0), 1.0)
        if self.ledger.left <= 0:
            return []
        if self._start and (trials := self._ask_start(n)):
            return trials
        for lane, is_lost in self._turns(beside):
            # A whole batch from one sub-space could leave no budget for the others.
            trials = (lane.scout() if is_lost else []) or lane.propose(
                n, whole=whole and not self._bandit, never_wait=never_wait
            )
            if trials:
                self._lane_of += [lane] * len(trials)
                return trials
        if not self.trials and self.ledger.constraint and all(x.is_spent for x in self._lanes):
            raise nothing_feasible()
        return []

    def find(self, params: Mapping[str, Any]) -> Trial | None:
        """The trial that has these parameters, if there is one."""
        if place := self.space.locate(params):
            return self.ledger.find(self.ledger.key(self.space.boxes[place[0]], place[1]))
        return self.ledger.find(params_key(dict(params)))

    def add(self, params: Mapping[str, Any]) -> Trial:
        """Open a trial with these parameters, which are new but need not be in the space."""
        if place := self.space.locate(params):
            self._lane_of.append(lane := self._lanes[place[0]])
            return lane.adopt(place[1])
        return self.add_outside(params)

    def add_like(self, trial: Trial) -> Trial:
        """Open a copy of a trial from another engine on this very space."""
        if (lane := self._lane_for(trial)) is None:
            return self.add_outside(trial.params)
        self._lane_of.append(lane)
        return lane.adopt(codes_of(trial))

    def add_outside(self, params: Mapping[str, Any]) -> Trial:
        """Open a trial from which the method learns nothing."""
        self._lane_of.append(None)
        return self.ledger.open(params_key(dict(params)), dict(params))

    def tell(
        self,
        trial: Trial,
        loss: OneOrSeveral,
        violation: float = 0.0,
        error: OneOrSeveral = 0.0,
        cost: float | None = None,
    ) -> None:
        """`cost` is the seconds that such a candidate takes, on one scale for the whole search.

        With several losses, one number stands for all of them, as a failure's does.
        """
        self._record(trial, loss, violation, error)
        if cost is not None and 0 <= cost < math.inf:
            self.ledger.costs[trial.number] = cost
        if (rank := standing(trial)) < self._best_standing:
            self.best, self._best_standing = trial, rank
        sought_feasibility = self._losses.seeks_feasibility
        told = self.ledger.losses[trial.number] = self._losses.record(trial)
        if sought_feasibility and not self._losses.seeks_feasibility:
            self._start_afresh(trial)
        listeners = self._plan.listeners.pop(trial.number, ())
        for run, point in listeners:
            run.n_owed -= 1
            self._plan.pass_on(trial, run, point)
        if lane := self._lane_of[trial.number]:
            lane.settle(trial, [run for run, _ in listeners])
            if self._bandit:
                self._bandit.record(lane, told)

    def expected_cost(self, params: Mapping[str, Any]) -> tuple[float, float] | None:
        """The mean and standard deviation of the log cost, if its sub-space has been timed."""
        if (place := self.space.locate(params)) is None:
            return None
        lane = self._lanes[place[0]]
        expected = lane.expected_cost(lane.box.to_point(place[1])[None])
        return None if expected is None else (float(expected[0][0]), float(expected[1][0]))

    @property
    def ending(self) -> tuple[str, str] | None:
        """Why nothing more will be proposed, as a word and a sentence, or None."""
        if not self._start and all(lane.is_over for lane in self._lanes):
            if endings := [lane.ending for lane in self._lanes if lane.ending]:
                return "converged", str(endings[0])
            return "exhausted", "Every candidate in the space was tried."
        return ("budget", "The budget was spent.") if self.ledger.left <= 0 else None

    @property
    def extras(self) -> dict[str, Any]:
        """What the method reported, in the best trial's sub-space."""
        lane = (self.best and self._lane_of[self.best.number]) or self._lanes[0]
        return lane.extras

    def _turns(self, beside: Trial | None) -> list[tuple[Lane, bool]]:
        if self._bandit and not beside:
            return self._bandit.ranked()
        lane = self._lane_for(beside) if beside else self._lanes[0]
        return [(lane, False)] if lane and not lane.is_over else []

    def _lane_for(self, trial: Trial) -> Lane | None:
        return next((lane for lane in self._lanes if lane.box is box_of(trial)), None)

    def _record(
        self, trial: Trial, loss: OneOrSeveral, violation: float, error: OneOrSeveral
    ) -> None:
        several = self._plan.tradeoffs
        if not several and isinstance(loss, float) and isinstance(error, float):
            trial.loss, trial.violation, trial.error = loss, violation, error
            return
        n_losses = several.n_losses if several else 1
        losses, errors = (_as_row(given, n_losses) for given in (loss, error))
        # The greatest is NaN or infinite if any is, and one failed loss fails the trial.
        trial.loss = float(losses[0] if losses.max() < math.inf else losses.max())
        trial.violation, trial.error = violation, float(errors.max())
        if several:
            several.record(trial, losses, errors)

    def _ask_start(self, n: int) -> list[Trial]:
        trials: list[Trial] = []
        while self._start and len(trials) < n and self.ledger.left > 0:
            if self.find(params := self._start.popleft()) is None:
                trials.append(self.add(params))
        return trials

    def _start_afresh(self, first_feasible: Trial) -> None:
        """The aim turns from feasibility to the loss, so every earlier result is revalued."""
        losses = self.ledger.losses
        losses.update({number: self._losses.of(self.trials[number]) for number in losses})
        if self._plan.tradeoffs:
            self._plan.tradeoffs.revalue([self.trials[number] for number in losses])
        for lane in self._lanes:
            lane.start_afresh()
        if self._bandit:
            self._bandit = Bandit(self._lanes, self._plan)
            for number, loss in losses.items():
                if (owner := self._lane_of[number]) and number != first_feasible.number:
                    self._bandit.record(owner, loss)


def _as_row(given: OneOrSeveral, n_losses: int) -> Array:
    row = np.array(given, dtype=float)
    if row.shape not in ((), (n_losses,)):
        raise ValueError(f"A trial must have {n_losses} losses, got {given!r}.")
    return np.full(n_losses, row)


def nothing_feasible() -> ValueError:
    return ValueError(
        "The constraint rejected every candidate that was tried, so nothing can be evaluated. "
        "It must return True for parameters that are allowed. If those are very rare, narrow the "
        "space or give one as a starting point."
    )
