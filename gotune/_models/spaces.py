"""Ready-made spaces: what the model plugins would tune in an estimator, and where to begin."""

import itertools
from typing import Any

from sklearn.base import is_classifier, is_regressor
from sklearn.model_selection import check_cv
from sklearn.utils import indexable

from gotune._checks import Params
from gotune._models.space_parts import find_space
from gotune._models.training_data import count_rows, describe
from gotune._warn import warn

ReadySpace = dict[str, Any] | list[dict[str, Any]]

_MOST_SPLITS = 100


def space_for(estimator: Any, X: Any, y: Any = None, *, cv: Any = None) -> ReadySpace:
    """The ready-made space for an estimator on some data, which ``param_grid="auto"`` searches.

    Ranges follow the number of rows and columns, and the scale of `X` and `y`. A parameter that
    is not at its default is left out, and so stays as it is.

    Parameters
    ----------
    estimator : estimator
        A classifier or regressor, or a pipeline or wrapper that holds one. It is not changed, but
        copies of a pipeline's early steps are fitted to a sample of the rows.
    X : array-like of shape (n_samples, n_features)
        The training data.
    y : array-like of shape (n_samples,) or (n_samples, n_outputs), optional
        The target.
    cv : int, splitter or iterable, optional
        The search's `cv`, which says how many rows a fit gets. The default is five folds.

    Returns
    -------
    dict or list of dict
        Each parameter's `Real`, `Integer` or list, to edit and give as ``param_grid``. It is a
        list of such dicts where one choice decides which other parameters there are.

    Raises
    ------
    ValueError
        If no model plugin knows the estimator, or anything inside it.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn.svm import SVC
    >>> space_for(SVC(C=10), *load_iris(return_X_y=True))
    {'gamma': Real(0.00022, 11.0, log=True)}
    """
    X, y = _check_inputs(estimator, X, y)
    n_train = _fold_rows(estimator, X, y, cv)
    return ready_made(estimator, X, y, n_train=n_train, max_time=None)[0]


def ready_made(
    estimator: Any, X: Any, y: Any, *, n_train: int, max_time: float | None
) -> tuple[ReadySpace, list[Params]]:
    """The space for folds of `n_train` rows, and whole candidates in it, best first."""
    X, y = _check_inputs(estimator, X, y)
    found = find_space(estimator, describe(X, y, n_train, max_time))
    if not found.is_known:
        raise ValueError(_explain_unknown(estimator, found.unknown))
    if not any(found.boxes):
        warn(
            f"The ready-made space for this {type(estimator).__name__} is empty: whatever it would "
            "tune has been set, or does not apply. Leave a parameter at its default to have it "
            "tuned, or give param_grid."
        )
    return found.boxes[0] if len(found.boxes) == 1 else found.boxes, found.candidates()


def _check_inputs(estimator: Any, X: Any, y: Any) -> tuple[Any, Any]:
    if isinstance(estimator, type) or not hasattr(estimator, "get_params"):
        raise TypeError(f"estimator must be an instance such as SVC(), got {estimator!r}.")
    if X is None:
        raise TypeError("X must be the training data, got None.")
    if y is None and (is_classifier(estimator) or is_regressor(estimator)):
        raise ValueError(
            f"{type(estimator).__name__} requires y to be passed, but the target y is None."
        )
    X, y = indexable(X, y)
    if not count_rows(X):
        raise ValueError("X must have at least one row, got none.")
    return X, y


def _fold_rows(estimator: Any, X: Any, y: Any, cv: Any) -> int:
    splitter = check_cv(cv, y, classifier=is_classifier(estimator))
    try:
        splits = itertools.islice(splitter.split(X, y), _MOST_SPLITS)
        return min(len(train) for train, _ in splits)
    except ValueError:  # It needs groups, say. The search will report a real fault.
        folds = max(getattr(splitter, "n_splits", 2), 2)
        return max(1, count_rows(X) * (folds - 1) // folds)


def _explain_unknown(estimator: Any, unknown: dict[str, Any]) -> str:
    prefix, last = list(unknown.items())[-1] if unknown else ("", estimator)
    outer = type(estimator).__name__
    inside = f", or for anything else in this {outer}" if prefix else ""
    own = last.get_params(deep=False) if hasattr(last, "get_params") else {}
    names = [prefix + name for name in own]
    listed = f"Its parameters are: {', '.join(names)}. " if names else ""
    return (
        f"There is no ready-made space for {type(last).__name__}{inside}. Give param_grid a dict "
        "from parameter names to ranges or lists, with Real and Integer from gotune:\n\n"
        f"    BoundedSearchCV(estimator, {{{_example(prefix, own)}}})\n\n"
        f"{listed}A package can add a space with gotune.plugin.Model."
    )


def _example(prefix: str, own: Params) -> str:
    """Ranges around the estimator's own values, so that the example can be run."""
    for name, value in own.items():
        if name in ("max_iter", "n_jobs", "random_state", "tol", "verbose"):
            continue
        if type(value) is float and 0 < value < float("inf"):
            return f'"{prefix}{name}": Real({value / 100:g}, {value:g}, log=True)'
        if type(value) is int and value > 1:
            return f'"{prefix}{name}": Integer({value // 2}, {value * 2})'
    return f'"{prefix}a_number": Real(0.001, 10, log=True), "{prefix}a_choice": ["this", "that"]'
