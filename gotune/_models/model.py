"""The base class of model plugins."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar

from gotune._models.training_data import TrainingData

Responses = Mapping[str, Callable[[], Any]]


@dataclasses.dataclass(frozen=True)
class Growth:
    """What a search wants to hear from a fit as it grows. See `Model.grow`.

    Attributes
    ----------
    sizes : sequence of int
        The sizes to report, in ascending order.
    rows : sequence of array-like
        The tables to predict: the test rows, and perhaps the training rows.
    reached : callable
        ``reached(size, responses, classes)`` reports one size, and returns True if the fit should
        stop. ``responses[i]`` maps "predict" and, where the estimator has them, "predict_proba"
        and "decision_function", to functions without arguments. Each returns what a fresh fit of
        that size returns for ``rows[i]``, and is called only during ``reached``, if at all.
        ``classes`` is a classifier's ``classes_``, or else None.
    """

    sizes: Sequence[int]
    rows: Sequence[Any]
    reached: Callable[[int, Sequence[Responses], Any], bool]


class Model:
    """What is known of some estimator classes. Every method is optional.

    A model has no state, and is made without arguments. In its methods, ``fit_params`` are the
    keyword arguments that reach the estimator's ``fit``.

    Attributes
    ----------
    estimators : tuple of type
        The classes that it knows. Their subclasses may fit otherwise, so they inherit only
        `space`, `starts` and `parts`.
    averages : bool, default=False
        Whether the members are independent, as a forest's trees are, so that more never overfit.
    is_pipeline : bool, default=False
        Whether the classes behave as scikit-learn's ``Pipeline`` does.

    See Also
    --------
    gotune.testing.check_model : Check a model against fresh fits.
    """

    estimators: ClassVar[tuple[type, ...]] = ()
    averages: ClassVar[bool] = False
    is_pipeline: ClassVar[bool] = False

    def size_parameter(self, estimator: Any, fit_params: Mapping[str, Any]) -> str | None:
        """Name the parameter that counts the members of an unfitted estimator.

        The first n members of a larger fit must be exactly the fit of size n. Return None for
        settings where they are not. This is called for every candidate, so it must be cheap.
        """
        return None

    def rate_parameter(self, estimator: Any) -> str | None:
        """Name the learning rate, if halving it calls for about twice the size."""
        return None

    def truncate(
        self, fitted: Any, size: int, X: Any, y: Any, fit_params: Mapping[str, Any]
    ) -> Any:
        """Return what a fresh fit of a smaller size on X and y would be, attributes included.

        It may share members with ``fitted``, which must be left as it was. A model that names a
        size parameter must define this.
        """
        raise NotImplementedError(f"{type(self).__qualname__} does not define truncate().")

    def grow(
        self, estimator: Any, X: Any, y: Any, fit_params: Mapping[str, Any], growth: Growth
    ) -> bool:
        """Train once, and call ``growth.reached`` on the way at each of ``growth.sizes``.

        This is a faster way than `truncate` to get predictions, and lets a search stop a fit
        early. The estimator's size is already the last of the sizes, and the estimator is thrown
        away afterwards. If training ends by itself, still report the sizes that remain. Let any
        exception from ``reached`` pass.

        Return True once every size is reported, or as soon as ``reached`` returns True. Return
        False, with nothing done, for settings that cannot be grown exactly.
        """
        return False

    def equivalents(self, estimator: Any, X: Any, y: Any) -> dict[str, Any]:
        """Give numbers that mean the same as the estimator's symbolic or None settings.

        For a forest's ``max_features="sqrt"`` that is a tuple of two spellings, a share and a count
        of the columns of X. For "no limit" it is ``math.inf``. X and y may be a sample of the rows.
        """
        return {}

    def space(
        self, estimator: Any, data: TrainingData
    ) -> Mapping[str, Any] | Sequence[Mapping[str, Any]] | None:
        """Give the ready-made space for an estimator on this data, or None if there is none.

        Every candidate must be valid with the estimator's other settings. Parameters that the user
        set are taken out afterwards. For a transformer, order each list from the fewest columns
        of output to the most.
        """
        return None

    def starts(self, estimator: Any, data: TrainingData) -> Sequence[Mapping[str, Any]]:
        """Give a few settings to try first, best first for the time in ``data.max_time``.

        Each is moved to the nearest candidate of `space`, and completed from the estimator.
        """
        return []

    def parts(self, estimator: Any, data: TrainingData) -> Mapping[str, tuple[Any, TrainingData]]:
        """Name the estimators inside a wrapper, each with the data that reaches it.

        Their spaces join the wrapper's own, as ``name__parameter``.
        """
        return {}
