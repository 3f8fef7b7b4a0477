"""Fitting a pipeline without fitting again the first steps that are kept.

The pipeline's own ``fit`` still runs, so that it routes arguments and treats samplers in its own
way. We stand in for its ``memory``, through which it fits every step but the last.
"""

import copy
import functools
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from sklearn.utils.validation import check_memory

from gotune._checks import Params
from gotune._search.fitting.cache import Cache, Head
from gotune._search.fitting.layout import has_steps, is_skipped
from gotune._search.fitting.rows import Rows
from gotune._search.fitting.stopwatch import Stopwatch
from gotune._search.fitting.task import Cut


class Training(NamedTuple):
    """What reaches the last step's ``fit``."""

    X: Any
    y: Any
    params: Params

    def fit(self, estimator: Any) -> Any:
        estimator.fit(*((self.X,) if self.y is None else (self.X, self.y)), **self.params)
        return estimator


class Chain:
    """One estimator on one fold. What is no pipeline is a last step with none before it.

    `scored` lists the indices of the rows to carry through the steps for scoring, if any.
    """

    def __init__(
        self, estimator: Any, rows: Rows, scored: list[Any], cuts: Sequence[Cut], cache: Cache
    ) -> None:
        self._root = _Slot(None, 0, estimator)
        *earlier, self._last = _slots(self._root)
        self._slots = [slot for slot in earlier if not is_skipped(slot.step)]
        self._rows, self._scored_indices = rows, scored
        self._keys, self._cache = dict(cuts), cache
        self._kept: Head | None = None
        self._scored: list[Any] | None = None
        self._n_scored = 0  # The steps that `_scored` has been through.
        self._n_lent = 0  # The steps that other candidates have too.
        self._claim = ExitStack()
        self.stopwatch, self.score_time = Stopwatch(), 0.0

    @property
    def last(self) -> Any:
        return self._last.step

    def fit(self, params: Params) -> None:
        with self._claim, self._standing_in():
            self._begin(params).fit(self._root.step)

    def fit_all_but_last(self, params: Params) -> Training:
        if self._last is self._root:
            return self._begin(params)
        caught: list[Training] = []
        self.last.fit = lambda X, y=None, **params: caught.append(Training(X, y, params))
        try:
            self.fit(params)
        finally:
            del self.last.fit
        return caught[0]

    def scored(self) -> list[Any]:
        """The scored rows, as they reach the last step."""
        return self._carry(len(self._slots))

    def whole(self, last: Any) -> Any:
        """The fitted estimator with this last step, for a scorer that may do anything to it."""
        for slot in self._slots[: self._n_lent]:
            slot.step = copy.deepcopy(slot.step)
        self._n_lent, self._last.step = 0, last
        return self._root.step

    def _begin(self, params: Params) -> Training:
        rows, kept = self._rows, self._find_kept()
        self.stopwatch = Stopwatch()
        params = rows.arguments(params, rows.train)
        if kept is None:
            return Training(rows.X(rows.train), rows.y(rows.train), params)
        X, y, self._scored = copy.deepcopy((kept.X, kept.y, kept.scored))
        self._kept, self._n_scored, self._n_lent = kept, len(kept.steps), len(kept.steps)
        self.stopwatch, self.score_time = Stopwatch(kept.fit_time), kept.score_time
        return Training(X, y, params)

    def _find_kept(self) -> Head | None:
        """The longest run of steps that is kept, once no other thread is fitting the next."""
        keys = list(self._keys.values())
        while True:
            heads = (self._cache.get(key) for key in reversed(keys))
            n_missing, kept = next(((n, h) for n, h in enumerate(heads) if h), (len(keys), None))
            if not n_missing:
                return kept
            self._claim.enter_context(self._cache.claim(keys[-n_missing]))
            if self._cache.get(keys[-n_missing]) is None:
                self._cache.expect_another()
                return kept
            self._claim.close()

    @contextmanager
    def _standing_in(self) -> Iterator[None]:
        memories = [(pipeline, pipeline.memory) for pipeline in _pipelines(self._root.step)]
        for pipeline, memory in memories:
            pipeline.memory = _Memory(self._fit_step, check_memory(memory))
        try:
            yield
        finally:
            for pipeline, memory in memories:
                pipeline.memory = memory

    def _fit_step(self, fit: Callable[[], Any], step: Any, X: Any, y: Any) -> tuple[Any, ...]:
        """Gives (X, step), or for a sampler (X, y, step). The step may be a pipeline."""
        inside = {id(slot.step) for slot in _slots(_Slot(None, 0, step))}
        places = [i for i, slot in enumerate(self._slots) if id(slot.step) in inside]
        if not places:
            return tuple(fit())
        if self._kept and places[-1] < len(self._kept.steps):
            for place in places:
                self._slots[place].step = self._kept.steps[place]
            step = step if has_steps(step) else self._kept.steps[places[0]]
            return (X, y, step) if _resamples(step) else (X, step)
        X, *resampled, fitted = fit()
        if not has_steps(step):
            self._slots[places[0]].step = fitted  # The user's own memory may give another object.
        if (key := self._keys.pop(places[-1] + 1, None)) is not None:
            with self.stopwatch.paused() as seconds, self._claim:
                X, y = self._keep(key, places[-1] + 1, X, resampled[0] if resampled else y, seconds)
            resampled = [y] if resampled else []
        return X, *resampled, fitted

    def _keep(self, key: int, n_steps: int, X: Any, y: Any, seconds: float) -> tuple[Any, Any]:
        """Returns the X and y to go on with: copies, since the next step may write into them."""
        if isinstance(X, Iterator):  # It can be read only once.
            return X, y
        steps = [slot.step for slot in self._slots[:n_steps]]
        head = Head(steps, X, copy.deepcopy(y), self._carry(n_steps), seconds, self.score_time)
        if (size := self._cache.make_room(head)) is not None:
            X, self._scored = copy.deepcopy((X, head.scored))
            self._cache.put(key, head, size)
            self._n_lent = n_steps
        return X, y

    def _carry(self, n_steps: int) -> list[Any]:
        """Take the scored rows on through the first steps."""
        if self._scored is None:
            self._scored = [self._rows.X(indices) for indices in self._scored_indices]
        steps = [slot.step for slot in self._slots[self._n_scored : n_steps]]
        for step in (step for step in steps if not _resamples(step) and self._scored):
            stopwatch = Stopwatch()
            test = step.transform(self._scored[0])
            self.score_time += stopwatch.seconds
            self._scored = [test, *map(step.transform, self._scored[1:])]
        self._n_scored = n_steps
        return self._scored


@dataclass
class _Slot:
    """The place of one step in a pipeline, or of the estimator itself."""

    pipeline: Any
    index: int
    alone: Any = None

    @property
    def step(self) -> Any:
        return self.alone if self.pipeline is None else self.pipeline.steps[self.index][1]

    @step.setter
    def step(self, step: Any) -> None:
        if self.pipeline is None:
            self.alone = step
        else:
            self.pipeline.steps[self.index] = self.pipeline.steps[self.index][0], step


@dataclass
class _Memory:
    """What a pipeline needs of a `joblib.Memory`."""

    fit_step: Callable[..., Any]
    users: Any
    location = None  # So that the pipeline fits its steps themselves, and not clones.

    def cache(self, function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
        def fit(step: Any, X: Any, y: Any, **arguments: Any) -> Any:
            # A pipeline holds one of us, which the user's memory could not hash.
            inner = function if has_steps(step) else self.users.cache(function, **options)
            return self.fit_step(functools.partial(inner, step, X, y, **arguments), step, X, y)

        return fit

    def __deepcopy__(self, memo: object) -> Self:
        return self  # Metadata routing may copy the pipeline.


def _slots(slot: _Slot) -> Iterator[_Slot]:
    if has_steps(pipeline := slot.step):
        for index in range(len(pipeline.steps)):
            yield from _slots(_Slot(pipeline, index))
    else:
        yield slot


def _pipelines(estimator: Any) -> Iterator[Any]:
    if has_steps(estimator):
        estimator.steps = list(estimator.steps)
        yield estimator
        for _, step in estimator.steps:
            yield from _pipelines(step)


def _resamples(step: Any) -> bool:
    return hasattr(step, "fit_resample") and not hasattr(step, "transform")
