"""One fold's rows, or a sample of them."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from gotune._checks import Params
from gotune._search.fitting.sklearn_private import check_method_params, safe_indexing, safe_split

Split = tuple[Any, Any]

_LEAST_TESTED = 2000  # Fewer test rows would add more noise than they save time.
_LEAST_OF_A_CLASS = 5  # What an estimator with folds of its own needs.


@dataclass(frozen=True)
class Rows:
    """Each call makes a new copy, as a fit or a scorer may write into what it is given."""

    estimator: Any  # Its tags say whether X is a square matrix, to be cut both ways.
    all_X: Any
    all_y: Any
    train: Any
    test: Any

    def X(self, indices: Any) -> Any:
        return safe_split(self.estimator, self.all_X, None, indices, self.train)[0]

    def y(self, indices: Any) -> Any:
        return None if self.all_y is None else safe_indexing(self.all_y, indices)

    def arguments(self, params: Params, indices: Any) -> Params:
        return dict(check_method_params(self.all_X, params=params, indices=indices))


def count(indices: Any) -> int:
    """The rows that a list of indices or a mask selects."""
    return int(indices.sum()) if getattr(indices, "dtype", None) == np.bool_ else len(indices)


def sample(split: Split, share: float, labels: Any) -> Split:
    """That share of the training rows, and at most about as many test rows, in their order.

    It is the same in every process, holds every smaller sample, and keeps the classes' shares.
    """
    train, test = (np.flatnonzero(r) if r.dtype == bool else r for r in map(np.asarray, split))
    test_share = tested_share(len(train), len(test), share)
    return _thin(train, share, labels), _thin(test, test_share, labels)


def tested_share(n_train: int, n_test: int, share: float) -> float:
    """The share of the test rows that goes with a share of the training rows."""
    return min(max(share * n_train, _LEAST_TESTED) / max(n_test, 1), 1.0) if share < 1 else 1.0


def _thin(indices: Any, share: float, labels: Any) -> Any:
    if share >= 1:
        return indices
    places = np.random.default_rng(0).permutation(len(indices))
    classes: Any = np.zeros(len(places))
    if labels is not None and (column := np.squeeze(np.asarray(labels))).ndim == 1:
        classes = np.unique(column[indices[places]], return_inverse=True)[1]
    groups = (places[classes == value] for value in np.unique(classes))
    kept = [group[: max(math.ceil(share * len(group)), _LEAST_OF_A_CLASS)] for group in groups]
    return indices[np.sort(np.concatenate(kept))]
