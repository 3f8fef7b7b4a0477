"""The unit of work: one candidate on one fold."""

from dataclasses import dataclass, field
from typing import Any

from sklearn import clone

from gotune._checks import Params
from gotune._search.sklearn_private import fit_and_score

Split = tuple[Any, Any]

# What scikit-learn returns for one fit: test_scores, train_scores, the times and fit_error.
Fold = dict[str, Any]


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

    def run(self, task: Task) -> Fold:
        train, test = self.splits[task.fold]
        fold: Fold = fit_and_score(
            clone(self.estimator),
            self.X,
            self.y,
            train=train,
            test=test,
            parameters=task.params,
            scorer=self.scorer,
            fit_params=self.fit_params,
            score_params=self.score_params,
            return_train_score=self.return_train_score,
            return_times=True,
            error_score=self.error_score,
            verbose=self.verbose,
            split_progress=(task.fold, len(self.splits)),
            candidate_progress=(task.number, self.n_candidates or "?"),
            **task.hook_arguments,
        )
        return fold

    def fold_for(self, fault: Fault, params: Params) -> Fold:
        """What to record for a fit that never returned."""
        if self.error_score == "raise":
            raise fault.kind(f"The fit of {params!r} failed. {fault.message}")
        parts = ["test_scores", "train_scores"] if self.return_train_score else ["test_scores"]
        return {
            **dict.fromkeys(parts, self.error_score),
            "fit_time": 0.0,
            "score_time": 0.0,
            "fit_error": f"{fault.kind.__name__}: {fault.message}\n",
            "is_fault": True,
        }
