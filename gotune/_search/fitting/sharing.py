"""A fit that uses steps which are kept, or that is scored at several sizes."""

import bisect
import copy
import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from gotune._checks import Params
from gotune._models.model import Growth, Model, Responses
from gotune._models.predictions import stand_in
from gotune._search.fitting.cache import Cache
from gotune._search.fitting.fold import Curve, Fold, note_unscored
from gotune._search.fitting.layout import is_skipped
from gotune._search.fitting.rows import Rows
from gotune._search.fitting.sklearn_private import RESPONSES, only_predicts, score
from gotune._search.fitting.steps import Chain, Training
from gotune._search.fitting.stopwatch import Stopwatch
from gotune._search.fitting.task import Cut, Sizes

# A model that cannot be watched as it grows is fitted afresh, this many times larger each time.
_LEAP = 4

# Takes the size if there are several, the fitted model, its test rows and their result.
Record = Callable[[int | None, Any, Any, Fold], None]


@dataclass(frozen=True)
class Scoring:
    scorer: Any
    params: Params
    error_score: float | str
    scores_train: bool


class SharedFit:
    """scikit-learn's own scorers ask only for predictions, so they get the last step and the rows
    that reach it. Any other scorer gets the whole estimator, as a fresh fit would be.
    """

    def __init__(
        self,
        estimator: Any,
        rows: Rows,
        scoring: Scoring,
        cuts: Sequence[Cut],
        cache: Cache,
        record: Record | None = None,
    ) -> None:
        self._rows, self._scoring, self._record = rows, scoring, record
        self._parts = {"test_scores": rows.test}
        if scoring.scores_train:
            self._parts["train_scores"] = rows.train
        self._is_direct = rows.all_y is not None and only_predicts(scoring.scorer, scoring.params)
        scored = list(self._parts.values()) if self._is_direct else []
        self._chain = Chain(estimator, rows, scored, cuts, cache)
        self._is_direct &= not is_skipped(self._chain.last)
        self._total = Stopwatch()
        self._predict_time = 0.0  # Of the trees so far, when they are scored a few at a time.
        self.curve: Curve = {}

    def fit(self, fit_params: Params) -> Fold:
        self._chain.fit(fit_params)
        return self._score_fitted(self._chain.last, self._chain.stopwatch.seconds, None)

    def grow(self, fit_params: Params, sizes: Sizes) -> None:
        """Fill `curve`, unless the arguments that reach the model rule that out."""
        training, last = self._chain.fit_all_but_last(fit_params), self._chain.last
        model, name = sizes.model, sizes.name.rpartition("__")[2]
        if model.size_parameter(last, training.params) != name:
            return
        if self._is_direct:
            with self._chain.stopwatch.paused():
                rows = self._chain.scored()
            growth = Growth(sizes.values, rows, functools.partial(self._reach, sizes))
            if model.grow(_resized(last, name, sizes.values[-1]), *training, growth) and self.curve:
                return
        self._fit_and_truncate(model, name, training, sizes)

    def _reach(self, sizes: Sizes, size: int, responses: Sequence[Responses], classes: Any) -> bool:
        if any(hasattr(self._chain.last, name) and name not in responses[0] for name in RESPONSES):
            return True  # A scorer might fall back on another response than a fresh fit's.
        with self._chain.stopwatch.paused() as fit_time:
            earlier = self._predict_time
            timed = {name: self._timed(respond) for name, respond in responses[0].items()}
            models = [stand_in(self._chain.last, r, classes) for r in (timed, *responses[1:])]
            fold = self._score(list(zip(models, self._chain.scored(), strict=True)), fit_time)
            fold["score_time"] += self._chain.score_time + earlier
            self.curve[size] = fold
            if self._record:
                self._record(size, stand_in(self._chain.last, responses[0], classes), None, fold)
        return sizes.has_levelled(self.curve) or self._affordable(sizes, size) == size

    def _timed(self, respond: Callable[[], Any]) -> Callable[[], Any]:
        def timed() -> Any:
            stopwatch = Stopwatch()
            response = respond()
            self._predict_time += stopwatch.seconds
            return response

        return timed

    def _affordable(self, sizes: Sizes, size: int) -> int:
        """The largest size that the time allows, going on from this one."""
        spare, each = sizes.seconds - self._total.seconds, self._seconds_each()
        return _at_most(sizes.values, size + max(spare, 0) / each)

    def _seconds_each(self) -> float:
        """From the later half of the curve, which leaves out the time to set up."""
        reached = list(self.curve)
        first, last = reached[(len(reached) - 1) // 2], reached[-1]
        earlier, later = (self.curve[size]["fit_time"] for size in (first, last))
        return float(
            max((later - earlier) / (last - first) if first < last else later / last, 1e-9)
        )

    def _fit_and_truncate(self, model: Model, name: str, training: Training, sizes: Sizes) -> None:
        last, before = self._chain.last, self._chain.stopwatch.seconds
        target, highest = _first_target(sizes), sizes.values[-1]
        while target not in self.curve:
            stopwatch = Stopwatch()
            try:
                fitted = training.fit(_resized(last, name, target))
            except Exception:  # Its size may be to blame.
                if target == sizes.values[0]:
                    raise
                target = highest = _at_most(sizes.values, target / 2)
                continue
            each = stopwatch.seconds / target
            for size in (s for s in sizes.values if s <= target and s not in self.curve):
                smaller = fitted if size == target else model.truncate(fitted, size, *training)
                self.curve[size] = self._score_fitted(smaller, before + each * size, size)
                if sizes.has_levelled(self.curve):
                    return
            affordable = (sizes.seconds - self._total.seconds) / (stopwatch.seconds / target)
            following = sizes.values[min(len(self.curve), len(sizes.values) - 1)]
            leap = max(_LEAP * target, following) if sizes.patience else highest
            wanted = min(leap, highest, affordable)
            target = max(target, _at_most(sizes.values, wanted))

    def _score_fitted(self, last: Any, fit_time: float, size: int | None) -> Fold:
        if not self._is_direct:
            whole = self._chain.whole(last)
            fold = self._score([(whole, self._rows.X(i)) for i in self._parts.values()], fit_time)
            if self._record:
                self._record(size, whole, self._rows.X(self._rows.test), fold)
            return fold
        fold = self._score([(last, X) for X in self._chain.scored()], fit_time)
        fold["score_time"] += self._chain.score_time
        if self._record:
            self._record(size, last, self._chain.scored()[0], fold)
        return fold

    def _score(self, inputs: list[tuple[Any, Any]], fit_time: float) -> Fold:
        """`inputs` has an estimator and its X for each part."""
        fold: Fold = {"fit_error": None, "fit_time": fit_time}
        rows, scoring = self._rows, self._scoring
        for (part, indices), (estimator, X) in zip(self._parts.items(), inputs, strict=True):
            y, params = rows.y(indices), rows.arguments(scoring.params, indices)
            stopwatch = Stopwatch()
            fold[part] = score(estimator, X, y, scoring.scorer, params, scoring.error_score)
            fold.setdefault("score_time", stopwatch.seconds)
        return note_unscored(fold)


def _resized(estimator: Any, name: str, size: int) -> Any:
    """Some estimators cannot be cloned once a list is among their settings."""
    return copy.deepcopy(estimator).set_params(**{name: size})


def _first_target(sizes: Sizes) -> int:
    if sizes.seconds < math.inf:
        return sizes.values[0]  # Nothing is known yet of the time that a tree takes.
    return _at_most(sizes.values, _LEAP * sizes.patience.rounds if sizes.patience else math.inf)


def _at_most(values: Sequence[int], limit: float) -> int:
    """The largest value within the limit, or else the smallest."""
    return values[max(bisect.bisect_right(values, limit) - 1, 0)]
