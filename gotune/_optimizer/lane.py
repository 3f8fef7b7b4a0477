"""The search of one box: runs of the method, repeats answered from memory, and restarts."""

import math
from typing import Any

import numpy as np

from gotune._checks import Array
from gotune._optimizer.costs import CostModel
from gotune._optimizer.plan import Plan
from gotune._optimizer.run import Run
from gotune._optimizer.tradeoffs import Scalarisation
from gotune._optimizer.trial import Trial, codes_of
from gotune._optimizer.unseen import Unseen
from gotune._plugin.problem import Problem
from gotune._plugin.sampler import Finished
from gotune._space.box import Box

# How many repeats in a row mean that a run is cycling. Without restarts that ends the search, so
# a method gets far longer to reach its own stop.
_PATIENCE, _PATIENCE_PER_AXIS, _LAST_PATIENCE = 100, 20, 100_000
# A method that takes one loss follows each weighing of several for a turn: this many trials for
# each axis and one more, or this share of the trials, whichever is more. Random points come first,
# to show the losses' scales.
_TURN_PER_AXIS, _TURN_SHARE, _N_RANDOM = 3, 0.2, 4


class Lane:
    def __init__(self, index: int, box: Box, plan: Plan) -> None:
        self.box, self.trials = box, list[Trial]()
        self._extras: dict[str, Any] = {}
        self.ending: Finished | None = None  # Set once the method has stopped for good.
        self.is_spent = False
        self._index, self._plan, self._ledger = index, plan, plan.ledger
        self._unseen = Unseen(box, plan.ledger, self._rng(0))
        self._costs = CostModel(box.axes)
        self._runs: list[Run] = []
        self._n_started = 0
        self._pending: dict[int, Array] = {}
        self._history: list[tuple[Array, Trial]] = []  # Kept only for methods that can use it.
        self._is_fresh = True  # The next run starts from the best trial so far, if there is one.
        self._first: tuple[Array, Array] | None = None  # That trial's point and codes.
        self._rest = self._next_rest = 0  # Random points to hand out before starting another run.
        self._is_scalarised = plan.tradeoffs is not None and plan.n_losses_told == 1
        self._patience = _PATIENCE + _PATIENCE_PER_AXIS * len(box.axes)
        if not plan.restart:
            self._patience = _LAST_PATIENCE

    @property
    def is_over(self) -> bool:
        return self.is_spent or self.ending is not None

    @property
    def mean_cost(self) -> float | None:
        return self._costs.mean

    @property
    def extras(self) -> dict[str, Any]:
        if self.box.axes and not self._n_started:
            self._plan.method.sampler(self._new_problem())  # It may have something to disclaim.
        return {name: value() if callable(value) else value for name, value in self._extras.items()}

    def propose(self, n: int, *, whole: bool, never_wait: bool) -> list[Trial]:
        """At most n new trials, or with `whole` all of the method's batch."""
        if not self.box.axes or (self._is_scalarised and len(self.trials) < _N_RANDOM):
            return self._propose_unseen()
        for run in tuple(self._runs):
            if trials := self._draw(run, n, whole):
                return trials
        if self.is_over or (self._runs and not never_wait):
            return []
        if self._rest:
            self._rest -= 1
        elif trials := self._draw_from_new_run(n, whole):
            return trials
        elif self.is_over or (self._runs and not never_wait):
            return []
        return self._propose_unseen()

    def scout(self) -> list[Trial]:
        """A trial far from all the others, if the method can learn from it."""
        if not (self.box.axes and self._plan.method.accepts_any_point):
            return []
        tried = np.array([*(point for point, _ in self._history), *self._pending.values()])
        is_timed = self._plan.time_left is not None
        codes = self._unseen.far_from(tried, self._costs.is_modest if is_timed else None)
        return [] if codes is None else [self.adopt(codes)]

    def adopt(self, codes: Array) -> Trial:
        """Open a trial that the method did not propose."""
        return self._open(self._ledger.key(self.box, codes), codes, self.box.to_point(codes))

    def settle(self, trial: Trial, proposers: list[Run]) -> None:
        """Share an outcome with the runs that did not ask for it, if they can use it."""
        point = self._pending.pop(trial.number)
        if (cost := self._ledger.costs.get(trial.number)) is not None:
            has_failed = self._ledger.losses[trial.number] == math.inf
            self._costs.add(self.box.snap(point), cost, has_failed=has_failed)
        if self._plan.method.accepts_any_point:
            self._history.append((point, trial))
            for run in self._runs:
                if run not in proposers:
                    self._plan.pass_on(trial, run, point)

    def expected_cost(self, points: Array) -> tuple[Array, Array] | None:
        return self._costs.predict(self.box.snap(points))

    def start_afresh(self) -> None:
        """Drop every run, because the losses that they were told no longer hold."""
        for run in self._runs:
            run.is_live = False
        self._runs, self.ending, self._is_fresh = [], None, True
        self._extras.clear()  # A bound on the violation is none on the loss.

    def _rng(self, stream: int) -> np.random.Generator:
        return np.random.default_rng([self._plan.seed, self._index, stream])

    def _draw_from_new_run(self, n: int, whole: bool) -> list[Trial]:
        scalarisation = self._next_scalarisation()
        if self.trials and (self._is_fresh or (scalarisation and not self._next_rest)):
            losses = self._losses(scalarisation)
            codes = codes_of(min(self.trials, key=lambda t: losses.get(t.number, math.inf)))
            self._first = self.box.to_point(codes), codes
        run = self._start_run(scalarisation)
        trials = self._draw(run, n, whole)
        self._first, self._is_fresh = None, False
        if trials:
            self._next_rest = 0
        elif run.problem.run:
            # This method retraces its steps wherever it starts, so try it ever less often.
            self._retire(run)
            self._rest, self._next_rest = self._next_rest, 2 * self._next_rest + 1
        return trials

    def _next_scalarisation(self) -> Scalarisation | None:
        if not (self._is_scalarised and self._plan.tradeoffs):
            return None
        rng = np.random.default_rng([self._plan.seed, self._index, 1 + self._n_started, 1])
        return self._plan.tradeoffs.scalarisation(self._n_started, rng)

    def _losses(self, scalarisation: Scalarisation | None) -> dict[int, float]:
        if not (scalarisation and (several := self._plan.tradeoffs)):
            return self._ledger.losses
        return several.weigh(self.trials, scalarisation)

    @property
    def _turn(self) -> float:
        """How many new candidates one run may propose."""
        if not self._is_scalarised:
            return math.inf
        n_trials = max(len(self.trials), (self._ledger.budget or 0) * self._plan.share)
        return max(_TURN_PER_AXIS * (len(self.box.axes) + 1), int(_TURN_SHARE * n_trials))

    def _start_run(self, scalarisation: Scalarisation | None) -> Run:
        run = Run(self._plan.method, self._new_problem(), scalarisation)
        self._n_started += 1
        self._runs.append(run)
        for point, trial in self._history:
            self._plan.pass_on(trial, run, point)
        return run

    def _new_problem(self) -> Problem:
        box, plan, rng = self.box, self._plan, self._rng(1 + self._n_started)
        start = rng.random(len(box.axes)) if self._n_started else np.full(len(box.axes), 0.5)
        budget = None
        if self._ledger.budget is not None:
            # A method that is told the history counts it against its budget.
            budget = math.ceil(min(self._ledger.left * plan.share, self._turn)) + len(self._history)
        return Problem(
            axes=box.axes,
            rng=rng,
            budget=budget,
            start=start if self._first is None else self._first[0].copy(),
            run=self._n_started,
            extras=self._extras,
            formula=plan.formula,
            snap=box.snap,
            is_open=lambda point: self._ledger.is_open(box, box.to_codes(point[None])[0]),
            pending=lambda: np.array([*self._pending.values()]).reshape(-1, len(box.axes)),
            decode=plan.decode or box.decode,
            time_left=lambda: plan.time_left,
            expected_cost=lambda at: None if plan.time_left is None else self.expected_cost(at),
            n_losses=plan.n_losses_told,
        )

    def _draw(self, run: Run, n: int, whole: bool) -> list[Trial]:
        trials: list[Trial] = []
        width = n + self._ledger.n_pending
        while run.is_live and not self.is_spent:
            wanted = max(n - len(trials), run.sampler.ready if whole else 0)
            wanted = int(min(wanted, self._ledger.left))
            if wanted <= 0:
                break
            try:
                points = run.ask(wanted, width)
            except Finished as ending:
                self._end(run, ending)
                break
            if not len(points):
                break
            self._place(run, points, trials)
            if run.n_idle > self._patience:
                self._end(run, Finished("The method proposed only points that it had tried."))
            elif self._is_scalarised and run.n_new >= self._turn:
                self._retire(run)
        return trials

    def _place(self, run: Run, points: Array, trials: list[Trial]) -> None:
        """Open a trial for each new point, and answer the others at no cost."""
        ledger, box, all_codes = self._ledger, self.box, self.box.to_codes(points)
        for i in range(len(points)):
            point, codes = points[i], all_codes[i]
            if self._first is not None and np.array_equal(point, self._first[0]):
                codes = self._first[1]  # A round trip through the cube may change the last digit.
            key = ledger.key(box, codes)
            trial = ledger.find(key)
            run.n_idle += 1
            if trial is None and ledger.allows(box, codes):
                trials.append(trial := self._open(key, codes, point))
                run.n_idle, run.n_new = 0, run.n_new + 1
            if trial is None:
                run.tell_forbidden(point)
            elif trial.loss is None:
                self._plan.listeners.setdefault(trial.number, []).append((run, point))
                run.n_owed += 1
            else:
                self._plan.pass_on(trial, run, point)

    def _open(self, key: Any, codes: Array, point: Array) -> Trial:
        trial = self._ledger.open(key, self.box, codes.tobytes())
        self.trials.append(trial)
        self._pending[trial.number] = point
        self.is_spent = self.is_spent or len(self.trials) >= self.box.size
        return trial

    def _propose_unseen(self) -> list[Trial]:
        codes = self._unseen.find(self.trials)
        if codes is None:
            self.is_spent = True
            return []
        return [self.adopt(codes)]

    def _end(self, run: Run, ending: Finished) -> None:
        self._retire(run)
        is_conclusive = ending.conclusive and not self._is_scalarised  # Other weights remain.
        if is_conclusive or not (self._plan.restart or self._runs):
            self.ending = ending

    def _retire(self, run: Run) -> None:
        if run.is_live:
            run.is_live = False
            self._runs.remove(run)
