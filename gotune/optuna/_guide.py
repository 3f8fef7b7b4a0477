"""Choosing points for one study. All that is held here can be rebuilt from its trials."""

import dataclasses
import functools
import itertools
import random
import time
from collections.abc import Callable, Iterable
from typing import cast

import numpy as np
from optuna.distributions import BaseDistribution
from optuna.study import Study, StudyDirection
from optuna.trial import FrozenTrial

from gotune._checks import draw_seed
from gotune._plugin.method import Method
from gotune.optuna import _records
from gotune.optuna._branches import Layout
from gotune.optuna._chain import Chain
from gotune.optuna._draws import draws
from gotune.optuna._frames import Frame, frame_of, frames_of, project
from gotune.optuna._history import History
from gotune.optuna._holds import lead, trials_at
from gotune.optuna._pinning import PinnedMethod
from gotune.optuna._records import Record, point_digest
from gotune.optuna._search import Settings
from gotune.optuna._spans import span_of
from gotune.optuna._view import Numbers, numbers_of

_ATTEMPTS = 30
_LONGEST_PAUSE = 0.2  # Seconds.
_KEPT_CHAINS = 4  # Trials may take turns among a few held values.


class Guide:
    def __init__(self, settings: Settings, study: Study) -> None:
        signs = [-1.0 if way == StudyDirection.MAXIMIZE else 1.0 for way in study.directions]
        self.history = History(signs, settings.constraints_func)
        if constraint := settings.constraint:
            constraint = functools.partial(constraint, seen=self.history.distributions)
        self._settings = dataclasses.replace(settings, constraint=constraint)
        self._layout, self._own_seed = Layout(settings.declared), draw_seed(None)
        self._chains: list[Chain] = []  # The last used is last.
        self._proposals: dict[int, tuple[Frame, Numbers]] = {}  # For running trials, by number.
        self._read_for: int | None = None

    def refresh(self, study: Study, trial: FrozenTrial) -> None:
        # From the storage, since Hyperband's study shows one bracket alone.
        trials = study._storage.get_all_trials(study._study_id, deepcopy=False)
        self.history.update(trials, trial.number)
        self._read_for = trial.number
        views = self.history.views
        self._proposals = {n: p for n, p in self._proposals.items() if not views[n].is_finished}

    def propose(self, study: Study, trial: FrozenTrial, held: Numbers) -> Numbers:
        """Those values of the method's next point that hold whatever ranges the trial suggests."""
        if self._read_for != trial.number:
            self.refresh(study, trial)
        self._layout.update(self.history.finished)
        if not self._layout.branches:
            return {}
        params = self._claim(study, trial, functools.partial(self._ask, study, trial, held))
        # Such a point may be moved into range, so each value must go through `draw` and be checked.
        if self._has_restless_steps:
            return {}
        # Optuna raises if a value is offered as one kind and suggested as another, so a parameter
        # that is only declared goes through `draw` too.
        return {name: value for name, value in params.items() if name in self.history.distributions}

    def draw(
        self, study: Study, trial: FrozenTrial, name: str, distribution: BaseDistribution
    ) -> float:
        """A value for a parameter that `propose` left out, or gave out of range."""
        span = span_of(distribution)
        frame, proposed = self._proposals.get(trial.number, (None, {}))
        meant = frame.value(proposed, name, span) if frame else None
        wanted = [] if meant is None else [meant]
        if wanted and not (span.step or self._settings.constraint):
            return wanted[0]  # A real repeats no other, so the study need not be read.
        self.refresh(study, trial)
        earlier = numbers_of(trial)
        spans = [span_of(given) for given in trial.distributions.values()]
        seen = {**self.history.distributions, **trial.distributions, name: distribution}

        def choose() -> tuple[Numbers, bool]:
            values = itertools.chain(wanted, draws(self._seed, trial.number, name, span, spans))
            candidates = [{**earlier, name: value} for value in values]
            if wanted and (allows := self._settings.constraint):
                allowed = [c for c in candidates if allows({**proposed, **c}, seen=seen)]
                candidates = allowed or candidates
            if self._has_restless_steps:
                candidates.sort(key=self.history.paths.is_dead_end)
            params, is_contested = self._first_free(candidates)
            if all(each.step for each in (span, *spans)):
                self._write(study, trial, [Record(self._seed, point_digest(params))])
                return params, is_contested
            return params, False

        return self._claim(study, trial, choose)[name]

    @property
    def _has_restless_steps(self) -> bool:
        return any(b.spans[name].step for b in self._layout.branches for name in b.restless)

    @property
    def _uses_positions(self) -> bool:
        """Not if a constraint needs the values, nor if ranges move with time, as the first does."""
        first = self.history.paths.first_name
        drifts = any(first in branch.restless for branch in self._layout.branches)
        return not (drifts or self._settings.constraint)

    @property
    def _seed(self) -> int:
        if self._settings.seed is not None:
            return self._settings.seed
        return self.history.last_seed[1] if self.history.last_seed else self._own_seed

    def _claim(
        self, study: Study, trial: FrozenTrial, choose: Callable[[], tuple[Numbers, bool]]
    ) -> Numbers:
        """Write a claim, then read the study: of two that want one point, at least one sees both.

        Whoever sees a rival yields. A short random pause keeps two from yielding in step.
        """
        for attempt in range(1, _ATTEMPTS):
            began = time.perf_counter()
            params, must_be_free = choose()
            if not must_be_free:
                break
            self.refresh(study, trial)
            if self.history.owner(params, point_digest(params)) is None:
                break
            pause = min(attempt * (time.perf_counter() - began), _LONGEST_PAUSE)
            time.sleep(random.SystemRandom().uniform(0, pause))
            self.refresh(study, trial)
        return params

    def _ask(self, study: Study, trial: FrozenTrial, held: Numbers) -> tuple[Numbers, bool]:
        """Held values get a search of their own, unless it would have nothing to go on."""
        self._layout.update(self.history.finished)
        ask = functools.partial(self._ask_chain, study, trial)
        if not held:
            return ask(self._chain_for({}), {}, None)
        is_new = not trials_at(held, self.history)
        best = lead(held, self.history) if is_new else None
        if best or not is_new:
            chain = self._chain_for(held)
            try:
                return ask(chain, {}, project(chain.frames, best, held) if best else None)
            except ValueError:  # The constraint may allow nothing there, but the user outranks it.
                if not self._settings.constraint:
                    raise
        elif self._settings.method.accepts_any_point and not self._settings.constraint:
            return ask(self._pinned_chain(held, trial.number), held, None)
        return ask(self._chain_for({}), held, None)

    def _ask_chain(
        self, study: Study, trial: FrozenTrial, chain: Chain, fixed: Numbers, first: Numbers | None
    ) -> tuple[Numbers, bool]:
        chain.follow(lambda: self.refresh(study, trial))
        chain.search.learn()
        rng = np.random.default_rng([chain.seed, trial.number])
        params, is_free = chain.search.propose(fixed, first, rng)
        place = trial.number, len(self.history.views[trial.number].records)
        self._write(study, trial, chain.records(point_digest(params), place))
        if frame := frame_of(chain.frames, params):
            self._proposals[trial.number] = frame, params
        return params, is_free

    def _pinned_chain(self, held: Numbers, number: int) -> Chain:
        gates = {n: v for n, v in held.items() if any(n in b.gates for b in self._layout.branches)}
        frames = frames_of(self._layout.branches, gates, self._uses_positions)
        rng = np.random.default_rng([self._seed, number, 1])
        method = cast(Method, PinnedMethod(self._settings.method, frames, held, rng))
        settings = dataclasses.replace(self._settings, method=method)
        return Chain(settings, self._seed, frames, self.history)

    def _chain_for(self, held: Numbers) -> Chain:
        frames = frames_of(self._layout.branches, held, self._uses_positions)
        key = self._seed, [frame.spans for frame in frames]
        chain = next((old for old in self._chains if (old.seed, old.spaces) == key), None)
        chain = chain or Chain(self._settings_for(held), self._seed, frames, self.history)
        self._chains = [*(old for old in self._chains if old is not chain), chain][-_KEPT_CHAINS:]
        return chain

    def _settings_for(self, held: Numbers) -> Settings:
        """Trials at other values have spent part of the budget. A replay needs it unchanged."""
        settings = self._settings
        if not (held and settings.budget and settings.method.accepts_any_point):
            return settings
        n_others = len(self.history.views) - 1 - len(trials_at(held, self.history))
        return dataclasses.replace(settings, budget=max(settings.budget - n_others, 1))

    def _first_free(self, candidates: Iterable[Numbers]) -> tuple[Numbers, bool]:
        """The first that no trial has, and True; or the very first, if that cannot be had."""
        first = next(rest := iter(candidates))
        if self.history.is_whole(first):
            for params in itertools.chain([first], rest):
                if self.history.owner(params, point_digest(params)) is None:
                    return params, True
        return first, False

    def _write(self, study: Study, trial: FrozenTrial, records: Iterable[Record]) -> None:
        for index, record in enumerate(records, len(self.history.views[trial.number].records)):
            stored = record.to_json(trial.number)
            study._storage.set_trial_system_attr(trial._trial_id, _records.key(index), stored)
        self._read_for = None
