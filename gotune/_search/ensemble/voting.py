"""Putting fitted members together as one of scikit-learn's voting estimators."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import is_classifier
from sklearn.preprocessing import LabelEncoder
from sklearn.utils import Bunch


class Member(NamedTuple):
    row: int  # In cv_results_.
    votes: int
    unfitted: Any
    fitted: Any


def assemble(members: Sequence[Member]) -> Any:
    """It gets the documented attributes that its own `fit` would set.

    That `fit` would fit the winner again, take no argument but weights, and recode the labels that
    a `class_weight` names.
    """
    from sklearn.ensemble import VotingClassifier, VotingRegressor  # It is slow to import.

    named, first = [(f"row_{m.row}", m.unfitted) for m in members], members[0].fitted
    # Wider weights would widen float32 probabilities, whose sums then look wrong to log_loss.
    weights = np.array([member.votes for member in members], dtype=np.float32)
    if is_classifier(first):
        voting = VotingClassifier(named, voting="soft", weights=weights)
        voting.le_ = LabelEncoder()
        voting.classes_ = voting.le_.classes_ = np.asarray(first.classes_)
    else:
        voting = VotingRegressor(named, weights=weights)
    voting.estimators_ = [member.fitted for member in members]
    voting.named_estimators_ = Bunch(**{f"row_{m.row}": m.fitted for m in members})
    if hasattr(first, "feature_names_in_"):
        voting.feature_names_in_ = first.feature_names_in_
    return voting
