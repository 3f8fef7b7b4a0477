"""The result of one candidate on one fold."""

import math
from collections.abc import Sequence
from typing import Any

# What scikit-learn returns for one fit: test_scores, train_scores, the times and fit_error. Where
# error_score stands in for a score, "unscored" lists it, and "is_fault" marks a `Fault`. A fit
# that was grown has a "curve".
Fold = dict[str, Any]
Curve = dict[int, Fold]  # The result at each size, smallest first.
OUR_KEYS = ("unscored", "is_fault", "curve")
PARTS = ("test_scores", "train_scores")


class StandIn(float):
    """An error_score that can be told from a real score of the same value."""


def is_unscored(fold: Fold, metric: str | None = None) -> bool:
    """Whether the fit or the scorer failed: for this metric, or without one for all."""
    scores, unscored = fold["test_scores"], fold.get("unscored", ())
    if "test_scores" in unscored or not isinstance(scores, dict):
        return "test_scores" in unscored
    return all(f"test_scores {name}" in unscored for name in ([metric] if metric else scores))


def note_unscored(fold: Fold) -> Fold:
    """Turn each `StandIn` into a plain float, and list where it stood."""
    for part in (part for part in PARTS if part in fold):
        is_named = isinstance(fold[part], dict)
        holder = fold[part] if is_named else fold
        for key in list(holder) if is_named else [part]:
            if isinstance(holder[key], StandIn):
                holder[key] = float(holder[key])
                fold.setdefault("unscored", []).append(f"{part} {key}" if is_named else part)
    return fold


def score_of(fold: Fold, metrics: Sequence[str]) -> float:
    """Minus infinity for a failure. Of several metrics, the first of these, or else its first."""
    score, name = fold["test_scores"], None
    if isinstance(score, dict):
        name = next(name for name in (*metrics, *score) if name in score)
        score = score[name]
    return -math.inf if is_unscored(fold, name) or math.isnan(score) else float(score)


def seconds(fold: Fold) -> float:
    return float(fold["fit_time"] + fold["score_time"])


def with_curve(curve: Curve) -> Fold:
    """The result at the largest size, which carries the others in a form that JSON keeps."""
    return {**curve[max(curve)], "curve": list(curve.items())}


def curve_of(fold: Fold) -> Curve:
    return dict(fold.get("curve", ()))
