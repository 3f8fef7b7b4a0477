"""Estimators that hold others, and the data that each hands on."""

from typing import Any, ClassVar

import numpy as np
from scipy import sparse
from sklearn import calibration, compose, ensemble, multiclass, multioutput, pipeline
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator
from sklearn.utils import _safe_indexing

from gotune.plugin import Model, TrainingData
from gotune_models.spaces.family import Space

Parts = dict[str, tuple[Any, TrainingData]]


class Wrapper(Model):
    """One estimator inside, which is fitted on the same rows and columns."""

    estimators: ClassVar[tuple[type, ...]] = (
        multiclass.OneVsRestClassifier,
        multiclass.OutputCodeClassifier,
        multioutput.MultiOutputClassifier,
        multioutput.MultiOutputRegressor,
        multioutput.ClassifierChain,
        multioutput.RegressorChain,
    )

    def parts(self, estimator: Any, data: TrainingData) -> Parts:
        own = estimator.get_params(deep=False)
        # Up to scikit-learn 1.6, the chains call theirs base_estimator.
        names = [n for n in ("estimator", "base_estimator", "regressor") if _fits(own.get(n))]
        return {name: (own[name], self.inner_data(estimator, data)) for name in names[:1]}

    def inner_data(self, estimator: Any, data: TrainingData) -> TrainingData:
        return data


class TransformedTarget(Wrapper):
    estimators = (compose.TransformedTargetRegressor,)

    def inner_data(self, estimator: Any, data: TrainingData) -> TrainingData:
        y = np.array(data.y, dtype=float).reshape(len(data.y), -1)
        if estimator.transformer is not None:
            return data.replace(y=np.asarray(clone(estimator.transformer).fit_transform(y)))
        return data if estimator.func is None else data.replace(y=estimator.func(y))


class OneVsOne(Wrapper):
    estimators = (multiclass.OneVsOneClassifier,)

    def inner_data(self, estimator: Any, data: TrainingData) -> TrainingData:
        return data.replace(n_rows=max(2, int(np.sort(data.class_sizes)[:2].sum())))


class Calibrated(Wrapper):
    estimators = (calibration.CalibratedClassifierCV,)

    def space(self, estimator: Any, data: TrainingData) -> Space | None:
        # On fewer rows isotonic regression overfits, so it is tried only for want of more to tune.
        is_worth_trying = data.n_rows >= 1000 or not self.parts(estimator, data)
        return {"method": ["sigmoid", "isotonic"]} if is_worth_trying else None

    def parts(self, estimator: Any, data: TrainingData) -> Parts:
        is_fitted = isinstance(estimator.cv, str) or isinstance(
            estimator.estimator, FrozenEstimator
        )
        return {} if is_fitted else super().parts(estimator, data)

    def inner_data(self, estimator: Any, data: TrainingData) -> TrainingData:
        return _inner_fold(estimator.cv, data)


class Bagging(Wrapper):
    estimators = (ensemble.BaggingClassifier, ensemble.BaggingRegressor)

    def inner_data(self, estimator: Any, data: TrainingData) -> TrainingData:
        columns = _count(estimator.max_features, data.fewest_columns)
        return data.replace(n_rows=_count(estimator.max_samples, data.n_rows), column_limit=columns)


class Committee(Model):
    """Voting and stacking."""

    estimators = (
        ensemble.VotingClassifier,
        ensemble.VotingRegressor,
        ensemble.StackingClassifier,
        ensemble.StackingRegressor,
    )

    def parts(self, estimator: Any, data: TrainingData) -> Parts:
        inner = _inner_fold(estimator.cv, data) if hasattr(estimator, "cv") else data
        if isinstance(getattr(estimator, "cv", None), str):  # They are fitted already.
            return {}
        return {name: (member, inner) for name, member in estimator.estimators if _fits(member)}


class Union(Model):
    estimators = (pipeline.FeatureUnion,)

    def parts(self, estimator: Any, data: TrainingData) -> Parts:
        return {name: (step, data) for name, step in estimator.transformer_list if _fits(step)}


class Columns(Model):
    estimators = (compose.ColumnTransformer,)

    def parts(self, estimator: Any, data: TrainingData) -> Parts:
        parts = {}
        for name, step, columns in estimator.transformers:
            if _fits(step) and (X := _select(data.X, columns)) is not None:
                parts[name] = step, data.replace(X=X, column_limit=None)
        return parts


def _fits(estimator: Any) -> bool:
    return hasattr(estimator, "fit")


def _inner_fold(cv: Any, data: TrainingData) -> TrainingData:
    folds = 5 if cv is None else cv if isinstance(cv, int) else getattr(cv, "n_splits", 2)
    return data.replace(n_rows=max(1, int(data.n_rows * (1 - 1 / max(folds, 2)))))


def _count(amount: float | None, total: int) -> int:
    if amount is None:
        return total
    return max(1, int(amount * total if isinstance(amount, float) else min(amount, total)))


def _select(X: Any, columns: Any) -> Any:
    """None if there are no such columns. The fit will say what is wrong, if anything is."""
    try:
        table: Any = X if hasattr(X, "shape") else np.asarray(X, dtype=object)
        table = table.tocsr() if sparse.issparse(table) else table
        selected = _safe_indexing(table, columns(X) if callable(columns) else columns, axis=1)
    except (IndexError, KeyError, TypeError, ValueError):
        return None
    return None if 0 in selected.shape else selected
