"""What makes any of scikit-learn's ensembles unfit for sharing."""

from typing import Any


def is_plain(estimator: Any) -> bool:
    """False if it has members to start from, or callbacks, which may end a fit or count its steps.

    A clone has no members, so on a clone ``warm_start`` changes nothing.
    """
    return not vars(estimator).keys() & {"estimators_", "_predictors", "_skl_callbacks"}
