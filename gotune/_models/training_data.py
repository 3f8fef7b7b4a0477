"""What a ready-made space may know of the data that reaches an estimator."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import sparse
from sklearn.utils import _safe_indexing

from gotune._checks import Array

SAMPLE_ROWS = 2000
# Wide tables are sampled more thinly, so that describing one never costs much.
SAMPLE_CELLS = 2_000_000
_FEWEST_ROWS = 200
_ROWS_OF_A_RARE_CLASS = 10


@dataclass(frozen=True, eq=False)
class TrainingData:
    """The data that an estimator will be fitted on, as `Model.space` gets it.

    Columns that are not numbers, constant columns and missing values are left out of the
    statistics. Where nothing is left, they are those of standardised data.

    Attributes
    ----------
    X, y : array-like
        A sample of at most about 2,000 rows, after any earlier steps of a pipeline.
    n_rows : int
        The rows in the smallest training fold.
    max_time : float or None
        The seconds that the whole search has.
    column_limit : int or None
        How few columns the earlier steps may leave, if that varies between candidates or folds.
    """

    X: Any
    y: Any
    n_rows: int
    max_time: float | None = None
    column_limit: int | None = None

    def replace(self, **changes: Any) -> Self:
        """A copy with other attributes, for an estimator inside this one."""
        return replace(self, **changes)

    def sample(self, n_rows: int) -> Self:
        """A copy whose `X` and `y` have about so many rows, and every class. Always the same."""
        rows = _sample_rows(count_rows(self.X), n_rows, self._labels)
        return self.replace(X=_take(self.X, rows), y=_take(self.y, rows))

    @cached_property
    def n_columns(self) -> int:
        """The columns of `X`. A list of texts has one."""
        shape = getattr(self.X, "shape", None)
        if shape is None:
            is_table = len(self.X) and isinstance(self.X[0], list | tuple | np.ndarray)
            return len(self.X[0]) if is_table else 1
        return int(shape[1]) if len(shape) > 1 else 1

    @property
    def fewest_columns(self) -> int:
        """The columns that every candidate is sure to get, on every fold."""
        return min(self.n_columns, self.column_limit or self.n_columns)

    @cached_property
    def class_sizes(self) -> Array:
        """The rows of each class in a training fold, if `y` is read as labels."""
        counts = np.bincount([0] if self._labels is None else self._labels)
        return np.asarray(counts * min(1.0, self.n_rows / counts.sum()))

    @cached_property
    def most_categories(self) -> int:
        """The most categories in one categorical column of a pandas frame, or 0."""
        dtypes = getattr(self.X, "dtypes", ()) if self.n_columns and _is_frame(self.X) else ()
        return max((len(getattr(dtype, "categories", ())) for dtype in dtypes), default=0)

    @cached_property
    def numbers(self) -> Any:
        """The numeric columns of `X` as floats, dense or sparse, with no missing values."""
        return _numbers(self.X)

    @cached_property
    def variances(self) -> Array:
        """The variance of each column that varies."""
        X = self.numbers
        if sparse.issparse(X):
            variances = self._squares - np.ravel(X.mean(axis=0)) ** 2
        else:
            variances = X.var(axis=0)
        return _varying(variances, self._squares, self.n_columns)

    @property
    def squared_norm(self) -> float:
        """The mean squared length of a row."""
        return max(float(self._squares.sum()), float(self.variances.sum()))

    @cached_property
    def y_scale(self) -> float:
        """The standard deviation of a numeric target."""
        y = _numbers(self.y)
        y = y.toarray() if sparse.issparse(y) else y
        return float(np.sqrt(_varying(y.var(axis=0), (y**2).mean(axis=0), 1).mean()))

    @cached_property
    def _squares(self) -> Array:
        X = self.numbers
        return np.ravel((X.multiply(X) if sparse.issparse(X) else X**2).mean(axis=0))

    @cached_property
    def _labels(self) -> Any:
        """Each row's class as an index, or None if `y` does not look like classes."""
        if self.y is None or sparse.issparse(self.y):
            return None
        try:
            y = np.asarray(self.y)
            classes, labels = np.unique(y.reshape(len(y)), return_inverse=True)
        except (TypeError, ValueError):
            return None
        is_continuous = y.dtype.kind == "f" and bool(np.any(classes != np.round(classes)))
        return None if is_continuous or len(classes) > max(100, len(y) // 20) else labels


def describe(X: Any, y: Any, n_rows: int, max_time: float | None) -> TrainingData:
    whole = TrainingData(X, y, n_rows, max_time)
    columns = 1 if sparse.issparse(X) else max(whole.n_columns, 1)
    return whole.sample(min(SAMPLE_ROWS, max(_FEWEST_ROWS, SAMPLE_CELLS // columns)))


def count_rows(X: Any) -> int:
    return int(X.shape[0]) if hasattr(X, "shape") else len(X)


def _sample_rows(total: int, wanted: int, labels: Any) -> Any:
    order = np.random.default_rng(0).permutation(total)
    rows = [order[:wanted]]
    if labels is not None and wanted < total:
        least = max(2, min(_ROWS_OF_A_RARE_CLASS, wanted // (4 * (labels.max() + 1))))
        shuffled = labels[order]
        rows += [order[shuffled == label][:least] for label in range(labels.max() + 1)]
    return np.unique(np.concatenate(rows))


def _take(values: Any, rows: Any) -> Any:
    if values is None:
        return None
    return _safe_indexing(values.tocsr() if sparse.issparse(values) else values, rows)


def _is_frame(X: Any) -> bool:
    return hasattr(X, "select_dtypes")


def _numbers(values: Any) -> Any:
    if sparse.issparse(values):
        matrix = sparse.csr_array(values, dtype=float, copy=True)
        matrix.data[~np.isfinite(matrix.data)] = 0
        return matrix
    try:
        if _is_frame(values):
            values = values.select_dtypes(["number", "bool"]).astype(float)
        table = np.array(values, dtype=float)
        table = table.reshape(len(table), -1)
    except (TypeError, ValueError):
        return np.zeros((1, 0))
    is_known = np.isfinite(table)
    means = table.sum(axis=0, where=is_known) / np.maximum(is_known.sum(axis=0), 1)
    return np.where(is_known, table, means)


def _varying(variances: Array, squares: Array, otherwise: int) -> Array:
    # Rounding leaves a constant column a trace of variance.
    kept = variances[np.isfinite(variances) & (variances > 1e-24 * squares)]
    return kept if len(kept) else np.ones(max(otherwise, 1))
