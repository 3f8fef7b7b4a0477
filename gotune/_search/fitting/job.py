"""The unit of work: one candidate on one fold."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from sklearn import clone

from gotune._checks import Params
from gotune._search.fitting.sklearn_private import fit_and_score

Split = tuple[Any, Any]

# What scikit-learn returns for one fit: test_scores, train_scores, the times and fit_error. Where
# error_score stands in for a score, "unscored" lists it, and "is_fault" marks a `Fault`.
Fold = dict[str, Any]
OUR_KEYS = ("unscored", "is_fault")
_PARTS = ("test_scores", "train_scores")


class _StandIn(float):
    """An error_score that can be told from a real score of the same value."""


def is_unscored(fold: Fold, metric: str | None = None) -> bool:
    """Whether the fit or the scorer failed: for this metric, or without one for all."""
    scores, unscored = fold["test_scores"], fold.get("unscored", ())
    if "test_scores" in unscored or not isinstance(scores, dict):
        return "test_scores" in unscored
    return all(f"test_scores {name}" in unscored for name in ([metric] if metric else scores))


@dataclass(frozen=True, eq=False)
class Task:
    number: int  # The candidate's.
    fold: int
    params: Params
    hook_arguments: Params = field(default_factory=dict)


@dataclass(frozen=True)
class Fault:
    """A fit that never returned, because it ran out of time or took its worker down."""

    kind: type[Exception]
    message: str


@dataclass(frozen=True, eq=False)
class Job:
    """All that the fits of a search share. It goes to each worker once."""

    estimator: Any
    X: Any
    y: Any
    splits: list[Split]
    scorer: Any
    fit_params: Params
    score_params: Params
    return_train_score: bool
    error_score: float | str
    verbose: int
    n_candidates: int | None
    # Gives each fit its own copy of the fit and score arguments, where it must have one.
    fresh: Callable[[Params], Params] = dict

    def fit_alone(self, params: Params, fold: int) -> Fold:
        """One plain fit, outside the search."""
        return self.run(Task(0, fold, params))

    def run(self, task: Task) -> Fold:
        train, test = self.splits[task.fold]
        stand_in = "raise" if self.error_score == "raise" else _StandIn(self.error_score)
        fold: Fold = fit_and_score(
            clone(self.estimator),
            self.X,
            self.y,
            train=train,
            test=test,
            parameters=task.params,
            scorer=self.scorer,
            fit_params=self.fresh(self.fit_params),
            score_params=self.fresh(self.score_params),
            return_train_score=self.return_train_score,
            return_times=True,
            error_score=stand_in,
            verbose=self.verbose,
            split_progress=(task.fold, len(self.splits)),
            candidate_progress=(task.number, self.n_candidates or "?"),
            **task.hook_arguments,
        )
        return _note_unscored(fold)

    def fold_for(self, fault: Fault, params: Params) -> Fold:
        """What to record for a fit that never returned."""
        if self.error_score == "raise":
            raise fault.kind(f"The fit of {params!r} failed. {fault.message}")
        parts = _PARTS if self.return_train_score else _PARTS[:1]
        return {
            **dict.fromkeys(parts, self.error_score),
            "fit_time": 0.0,
            "score_time": 0.0,
            "fit_error": f"{fault.kind.__name__}: {fault.message}\n",
            "unscored": list(parts),
            "is_fault": True,
        }


def _note_unscored(fold: Fold) -> Fold:
    for part in (part for part in _PARTS if part in fold):
        is_named = isinstance(fold[part], dict)
        holder = fold[part] if is_named else fold
        for key in list(holder) if is_named else [part]:
            if isinstance(holder[key], _StandIn):
                holder[key] = float(holder[key])
                fold.setdefault("unscored", []).append(f"{part} {key}" if is_named else part)
    return fold
