"""Choosing points for one study. All that is held here can be rebuilt from its trials."""

import functools
import itertools
import random
import time
from collections.abc import Callable, Iterable

import numpy as np
from optuna.study import Study, StudyDirection
from optuna.trial import FrozenTrial

from gotune._checks import draw_seed
from gotune.optuna import _records
from gotune.optuna._branches import Layout
from gotune.optuna._chain import Chain
from gotune.optuna._draws import draws
from gotune.optuna._history import History
from gotune.optuna._records import Record, point_digest
from gotune.optuna._search import Settings
from gotune.optuna._spans import Span, span_of
from gotune.optuna._view import Numbers, numbers_of

_ATTEMPTS = 30
_LONGEST_PAUSE = 0.2  # Seconds.


class Guide:
    def __init__(self, settings: Settings, study: Study) -> None:
        self.history = History(-1.0 if study.direction == StudyDirection.MAXIMIZE else 1.0)
        self._settings, self._layout = settings, Layout(settings.declared)
        self._own_seed = draw_seed(None)
        self._chain: Chain | None = None
        self._proposals: dict[int, Numbers] = {}  # For the running trials, by number.
        self._read_for: int | None = None

    def refresh(self, study: Study, trial: FrozenTrial) -> None:
        # From the storage, since Hyperband's study shows one bracket alone.
        trials = study._storage.get_all_trials(study._study_id, deepcopy=False)
        self.history.update(trials, trial.number)
        self._read_for = trial.number
        views = self.history.views
        self._proposals = {n: p for n, p in self._proposals.items() if not views[n].is_finished}

    def propose(self, study: Study, trial: FrozenTrial, fixed: Numbers) -> Numbers:
        """The method's next point, or nothing while the space is unknown."""
        if self._read_for != trial.number:
            self.refresh(study, trial)
        self._layout.update(self.history.finished)
        if not self._layout.branches:
            return {}
        params = self._claim(study, trial, functools.partial(self._ask, study, trial, fixed))
        self._proposals[trial.number] = params
        # Such a point may be moved into range, so each value must go through `draw` and be checked.
        return {} if self._has_restless_steps else params

    def draw(self, study: Study, trial: FrozenTrial, name: str, span: Span) -> float:
        """A value for a parameter that the method's point lacks, or has out of range."""
        self.refresh(study, trial)
        earlier = numbers_of(trial)
        spans = [span_of(given) for given in trial.distributions.values()]
        proposed = self._proposals.get(trial.number, {})
        wanted = [span.nearest(proposed[name])] if name in proposed else []

        def choose() -> tuple[Numbers, bool]:
            values = itertools.chain(wanted, draws(self._seed, trial.number, name, span, spans))
            candidates = [{**earlier, name: value} for value in values]
            if self._has_restless_steps:
                candidates.sort(key=lambda params: params in self.history.dead_ends)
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

    def _ask(self, study: Study, trial: FrozenTrial, fixed: Numbers) -> tuple[Numbers, bool]:
        chain = self._current_chain()
        chain.follow(lambda: self.refresh(study, trial))
        chain.search.learn()
        rng = np.random.default_rng([chain.seed, trial.number])
        params, is_free = chain.search.propose(fixed, rng)
        first = trial.number, len(self.history.views[trial.number].records)
        self._write(study, trial, chain.records(point_digest(params), first))
        return params, is_free

    def _current_chain(self) -> Chain:
        self._layout.update(self.history.finished)
        chain, branches = self._chain, self._layout.branches
        if not chain or chain.seed != self._seed or chain.spaces != [b.spans for b in branches]:
            chain = self._chain = Chain(self._settings, self._seed, branches, self.history)
        return chain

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
