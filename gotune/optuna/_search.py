"""One engine, fed from a study by steps that another process can take again.

An *offer* is a point that the engine has handed out and has no result for. It belongs to whichever
trial claims it, and goes to the next trial that asks if none does.
"""

import bisect
import functools
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gotune._optimizer.engine import Engine, nothing_feasible
from gotune._optimizer.trial import Trial
from gotune._plugin.method import Method
from gotune.optuna._constraints import ConstraintsFunc
from gotune.optuna._frames import Frame, frame_of
from gotune.optuna._history import History
from gotune.optuna._records import Step, point_digest
from gotune.optuna._spans import Span, space_of
from gotune.optuna._view import Numbers, View

# How many proposals in a row may differ from earlier trials only in parameters that go unused.
# A method that learns from any point is slower to ask, and loses nothing by a random one.
_PATIENCE, _MODEL_PATIENCE = 200, 10
_RANDOM_TRIES = 1000


class Diverged(Exception):
    """The recorded steps do not lead to the recorded points."""


@dataclass(frozen=True)
class Settings:
    method: Method
    seed: int | None
    declared: dict[str, Span]
    budget: int | None
    constraint: Callable[..., object] | None
    # The defaults also serve a sampler that was pickled before these existed.
    max_time: float | None = None
    constraints_func: ConstraintsFunc | None = None


class Search:
    def __init__(
        self, settings: Settings, seed: int, frames: Sequence[Frame], history: History
    ) -> None:
        self._settings, self._seed = settings, seed
        self._frames, self._history = frames, history
        self._space = space_of(frame.spans for frame in frames)
        self.reset()

    def reset(self) -> None:
        given = self._settings
        self._engine = Engine(
            self._space,
            given.method,
            self._seed,
            budget=given.budget,
            constraint=given.constraint,
            n_losses=len(self._history.signs),
        )
        self.steps: list[Step] = []
        self._offers: dict[int, tuple[Numbers, str]] = {}  # By the engine's number.
        self._used: set[int] = set()  # The trials that the engine knows, by the study's number.
        self._complete: list[float] = []  # Their losses, sorted.
        self._stand_ins: set[frozenset[str]] = set()  # Names of trials that answered for more.
        self._n_read = 0

    def replay(self, step: Step) -> None:
        views, n_steps = self._history.views, len(self.steps)
        match step:
            case ["ask", _]:
                self._ask(None)
            case ["ask", _, float() | int() as time_left]:
                self._ask(time_left)
            case ["add", number] if number in views and (params := self._place(views[number])):
                if self._engine.find(params) is None:
                    self._add(views[number], params)
            case ["tell", offer, number] if offer in self._offers and number in views:
                self._tell(offer, views[number])
            case ["drop", offer] if offer in self._offers:
                self._drop(offer)
        if self.steps[n_steps:] != [step]:
            raise Diverged

    def learn(self) -> None:
        """Pass on all that has happened in the study since the last call."""
        for offer in list(self._offers):
            self._settle(offer)
        is_model = self._settings.method.accepts_any_point
        if is_model and self._was_misled():
            self.reset()
        self._adopt_finished()
        if is_model:
            self._adopt_running()

    def propose(
        self, fixed: Numbers, first: Numbers | None, rng: np.random.Generator
    ) -> tuple[Numbers, bool]:
        """A point, and whether no other trial has it.

        `first` goes before the method's points. The fixed values replace the method's own.
        """
        given = [first] if first and self._space.locate(first) and self._allows(first) else []
        offered = () if fixed else self._unclaimed()
        for params in itertools.chain(given, offered, self._new_points(rng)):
            params = {**params, **fixed}
            if self._owner(params, point_digest(params)) is None:
                return params, True
        for index in rng.permutation(len(self._engine.trials)):
            if self._allows(params := self._engine.trials[index].params):
                return {**params, **fixed}, False
        raise nothing_feasible()

    def _allows(self, params: Numbers) -> bool:
        return self._settings.constraint is None or bool(self._settings.constraint(params))

    def _owner(self, params: Numbers, point: str) -> View | None:
        """Several points may mean one trial, where ranges depend on earlier values."""
        history = self._history
        if found := history.owner(params, point):
            return found
        if (frame := frame_of(self._frames, params)) and frame.restless:
            found = history.paths.follow(functools.partial(frame.value, params))
        return found if found and history.is_whole(found.params) else None

    def _unclaimed(self) -> Iterator[Numbers]:
        return (offer[0] for offer in self._offers.values() if self._owner(*offer) is None)

    def _new_points(self, rng: np.random.Generator) -> Iterator[Numbers]:
        time_left = self._history.clock.share_left(self._settings.max_time)
        patience = _MODEL_PATIENCE if self._settings.method.accepts_any_point else _PATIENCE
        for _ in range(patience + len(self._history.running)):
            if (trial := None if self._is_over() else self._ask(time_left)) is None:
                break
            yield trial.params
            self._settle(trial.number)
        if (self._engine.ending or [""])[0] != "exhausted":
            for _ in range(_RANDOM_TRIES):
                box = self._space.boxes[rng.integers(len(self._space.boxes))]
                codes = box.to_codes(rng.random((1, len(box.axes))))[0]
                if self._engine.ledger.is_open(box, codes):
                    yield box.params(codes)

    def _is_over(self) -> bool:
        return (ending := self._engine.ending) is not None and ending[0] != "budget"

    def _settle(self, offer: int) -> None:
        if (view := self._owner(*self._offers[offer])) is None:
            return
        may_stall = not self._settings.method.accepts_any_point
        if view.is_finished:
            self._tell(offer, view)
        elif may_stall and self._history.is_lost(view):
            self._drop(offer)

    def _adopt_finished(self) -> None:
        finished = self._history.finished
        # Best first, since a method starts from the first point that it is given.
        for view in sorted(finished[self._n_read :], key=lambda view: view.standing):
            self._adopt(view)
        self._n_read = len(finished)

    def _adopt_running(self) -> None:
        offered = {point for _, point in self._offers.values()}
        for view in self._history.running:
            if offered.isdisjoint(view.points) and self._history.is_whole(view.params):
                self._adopt(view)

    def _adopt(self, view: View) -> None:
        params = None if view.number in self._used else self._place(view)
        if params and self._engine.find(params) is None:
            self._add(view, params)

    def _was_misled(self) -> bool:
        news = self._history.finished[self._n_read :]
        is_outdated = not all(map(self._history.is_whole, self._stand_ins))
        return is_outdated or any(map(self._overturns_failure, news))

    def _overturns_failure(self, view: View) -> bool:
        """Whether it succeeded at a point that was told as failed, as a retry may."""
        if view.number in self._used or view.loss == math.inf:
            return False
        known = (params := self._place(view)) and self._engine.find(params)
        return isinstance(known, Trial) and known.loss == math.inf

    def _place(self, view: View) -> Numbers | None:
        """The trial's parameters as a point of the space, unless it lies outside."""
        if not view.params or (frame := frame_of(self._frames, view.params)) is None:
            return None
        params = frame.place(view)
        return params if params and self._space.locate(params) else None

    def _ask(self, time_left: float | None) -> Trial | None:
        ledger = self._engine.ledger
        if ledger.left <= 0:
            ledger.budget = None  # Only Optuna ends a study.
        trials = self._engine.ask(never_wait=True, time_left=time_left)
        point = self._open(trials[0]) if trials else None
        self.steps.append(["ask", point] if time_left is None else ["ask", point, time_left])
        return trials[0] if trials else None

    def _add(self, view: View, params: Numbers) -> None:
        self.steps.append(["add", view.number])
        self._open(trial := self._engine.add(params))
        if view.is_finished:
            self._close(trial.number, view)

    def _tell(self, offer: int, view: View) -> None:
        self.steps.append(["tell", offer, view.number])
        frame = frame_of(self._frames, self._offers[offer][0])
        is_shorter = frame is not None and view.params.keys() < set(frame.names)
        if is_shorter and self._history.is_whole(view.params):
            self._stand_ins.add(frozenset(view.params))
        self._close(offer, view)

    def _drop(self, offer: int) -> None:
        self.steps.append(["drop", offer])
        del self._offers[offer]
        self._engine.tell(self._engine.trials[offer], math.inf)

    def _open(self, trial: Trial) -> str:
        params = trial.params
        self._offers[trial.number] = params, (point := point_digest(params))
        return point

    def _close(self, offer: int, view: View) -> None:
        params, _ = self._offers.pop(offer)
        if (frame := frame_of(self._frames, params)) and frame.was_followed(params, view):
            self._used.add(view.number)
        loss = view.losses if len(view.losses) > 1 else self._loss(view)
        # A pruned trial's time says nothing of what the whole would have cost.
        cost = None if view.is_pruned or self._settings.max_time is None else view.seconds
        self._engine.tell(self._engine.trials[offer], loss, view.violation, cost=cost)

    def _loss(self, view: View) -> float:
        """A pruned trial's last value may flatter it, so it counts as no better than the median."""
        if view.is_pruned and self._complete:
            return max(view.loss, self._complete[len(self._complete) // 2])
        if view.is_complete and view.loss < math.inf and not view.violation:
            bisect.insort(self._complete, view.loss)
        return view.loss
