"""Making one stored fit again, to catch what no fingerprint can: a changed file or library.

A different score proves a change only if the fit repeats itself. So the fit is watched for any use
of chance. If none shows, and before hours of results are set aside, a second fit must agree with
it. That one is not lost: it is the first result of the fresh search.
"""

import dataclasses
import math
import statistics
import warnings
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator

from gotune._checks import Params
from gotune._search.fitting.fold import Fold
from gotune._search.fitting.job import Job
from gotune._search.fitting.task import Fault, Task
from gotune._search.running.checkpoint.noise import watch
from gotune._search.running.checkpoint.store import Store
from gotune._search.running.workers.choose import open_workers
from gotune._warn import warn

# Far above rounding, which varies with the number of threads and with what fits have shared.
_TOLERANCE = 1e-4
_CHEAP_SECONDS = 0.1
_IS_NOISY = " is noisy"  # Travels among the scores.

Scores = dict[str, float]


@dataclass(frozen=True)
class Stale:
    params: Params
    index: int
    stored: Fold
    now: Fold

    def describe(self, path: str) -> str:
        return (
            f"The checkpoint {path!r} is out of date: on fold {self.index}, {self.params} scored "
            f"{self.stored['test_scores']} and now scores {self.now['test_scores']}. Something "
            "that it cannot see has changed, such as a library or a file that a fit reads. The "
            "search starts afresh."
        )


@dataclass(frozen=True)
class SpotCheck:
    job: Job
    n_jobs: int | None
    fit_timeout: float | None

    def find_stale(self, store: Store) -> Stale | None:
        if store.is_noisy or (chosen := _choose(store, self.fit_timeout)) is None:
            return None
        params, index, stored = chosen
        job = dataclasses.replace(self.job, error_score=math.nan, verbose=0)
        if (first := self._run(_probe(job, params, index), Task(0, 0, {}))) is None:
            return None
        scores, sizes = _scores(first), _usual_sizes(store)
        is_noisy = scores.pop(_IS_NOISY, False)
        if "unscored" in first or not scores:
            if not is_noisy:
                warn(
                    f"The fit of {params}, for which the checkpoint has a score, now fails. The "
                    "stored scores are reused, but could not be checked."
                )
            return None
        if _agree(scores, _scores(stored), sizes):
            return None
        if not is_noisy:
            if (second := self._run(job, Task(0, index, params))) is None:
                return None
            if "unscored" not in second and _agree(scores, _scores(second), sizes):
                return Stale(params, index, stored, second)
        store.note_noisy()
        return None

    def _run(self, job: Job, task: Task) -> Fold | None:
        """Where the search's own fits run, under their limits. None if it ran out of time."""
        with open_workers(job, self.n_jobs, 1, self.fit_timeout) as workers:
            workers.submit(task)
            while not (outcomes := workers.collect(True)):
                pass
        outcome = outcomes[0][1]
        if isinstance(outcome, Fault):
            return None if outcome.kind is TimeoutError else job.fold_for(outcome, task.params)
        return outcome.fold


class _Probe(BaseEstimator):  # type: ignore[misc]
    """An estimator that is one watched fit of a job, so that any set of workers can run it."""

    def __init__(self, fit_of: tuple[Job, Params, int]) -> None:
        self.fit_of = fit_of

    def __sklearn_clone__(self) -> "_Probe":
        return self

    def fit(self, X: Any) -> "_Probe":
        return self

    def report(self, X: Any) -> Scores:
        job, params, index = self.fit_of
        settings = {**job.estimator.get_params(), **params}
        seeds = (value for name, value in settings.items() if name.endswith(("seed", "_state")))
        lacks_seed = any(seed is None for seed in seeds)
        with warnings.catch_warnings(action="ignore"):  # They were heard when it was first made.
            fold, is_noisy = watch(lambda: job.fit_alone(params, index), lacks_seed=lacks_seed)
        return {**({} if "unscored" in fold else _scores(fold)), _IS_NOISY: float(is_noisy)}


def _probe(job: Job, params: Params, index: int) -> Job:
    row = np.zeros(1, dtype=int)
    return dataclasses.replace(
        job,
        estimator=_Probe((dataclasses.replace(job, return_train_score=False), params, index)),
        X=row,
        y=None,
        splits=[(row, row)],
        scorer=_Probe.report,
        fit_params={},
        score_params={},
        return_train_score=False,
    )


def _choose(store: Store, fit_timeout: float | None) -> tuple[Params, int, Fold] | None:
    """The earliest of the cheap results, which a fresh search is the likeliest to want again."""
    results = [each for each in _results(store) if _cost(each[2]) < (fit_timeout or math.inf) / 2]
    repeats = Counter((index, repr(fold["test_scores"])) for _, index, fold in results)

    def is_dull(result: tuple[str, int, Fold]) -> bool:
        """A score of zero, or one that several share, may be a constant model's and never move."""
        _, index, fold = result
        return repeats[index, repr(fold["test_scores"])] > 1 or not any(_scores(fold).values())

    while results:
        limit = max(2 * min(_cost(fold) for _, _, fold in results), _CHEAP_SECONDS)
        cheap = (each for each in results if _cost(each[2]) <= limit)
        for candidate, index, fold in sorted(cheap, key=is_dull):
            if (params := store.codec.decode(candidate)) is not None:
                return params, index, fold
        results = [each for each in results if _cost(each[2]) > limit]
    return None


def _results(store: Store) -> list[tuple[str, int, Fold]]:
    """Those of a finished fit, with finite scores."""
    return [
        (candidate, index, fold)
        for candidate in store.stored()
        for index, fold in sorted(store.folds(candidate).items())
        if _is_scored(fold)
    ]


def _is_scored(fold: Fold) -> bool:
    scores = [] if "unscored" in fold or "test_scores" not in fold else _scores(fold).values()
    return bool(scores) and all(isinstance(s, int | float) and math.isfinite(s) for s in scores)


def _cost(fold: Fold) -> float:
    return float(fold["fit_time"] + fold["score_time"])


def _scores(fold: Fold) -> Scores:
    scores = fold["test_scores"]
    return dict(scores) if isinstance(scores, dict) else {"score": scores}


def _usual_sizes(store: Store) -> Scores:
    """A score such as R² can be near zero while its rounding is not."""
    every = [_scores(fold) for _, _, fold in _results(store)]
    return {
        name: statistics.median_low(abs(scores[name]) for scores in every if name in scores)
        for name in set().union(*every)
    }


def _agree(first: Scores, second: Scores, sizes: Scores) -> bool:
    return first.keys() == second.keys() and all(
        math.isclose(score, second[name], rel_tol=_TOLERANCE, abs_tol=_slack(sizes.get(name, 0)))
        for name, score in first.items()
    )


def _slack(size: float) -> float:
    return max(_TOLERANCE * size / 100, 1e-12)
