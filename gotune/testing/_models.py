"""The contract of a model plugin: whatever it shares must equal a fresh fit."""

import contextlib
import dataclasses
import itertools
import math
import reprlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from numbers import Real
from typing import Any

import cloudpickle
import numpy as np
from sklearn.base import clone, is_classifier
from sklearn.datasets import make_classification, make_regression
from sklearn.metrics import get_scorer
from sklearn.utils import _safe_indexing

from gotune._checks import check_count
from gotune._models.model import Growth, Model, Responses
from gotune._models.predictions import stand_in
from gotune._models.registry import check_definition
from gotune.testing._comparing import RESPONSES, differences, observe
from gotune.testing._spaces import space_faults


def check_model(
    model: Model | type[Model],
    estimator: Any,
    X: Any = None,
    y: Any = None,
    *,
    sizes: Sequence[int] = (1, 4, 9),
    fit_params: Mapping[str, Any] | None = None,
    X_test: Any = None,
) -> bool:
    """Check a model plugin against fresh fits of one estimator.

    Call it once for each setting that could matter, such as subsampling or early stopping.
    If the model has a space, candidates at the ends of its ranges must fit too.

    Parameters
    ----------
    model : Model or subclass of Model
        The plugin to check.
    estimator : estimator
        One that the model knows, with a fixed seed. It is cloned, and never fitted.
    X : array-like, optional
        The training rows. By default, a small table of numbers.
    y : array-like, optional
        Their targets. By default, two classes for a classifier, or else numbers.
    sizes : sequence of int, default=(1, 4, 9)
        The sizes to compare.
    fit_params : dict, optional
        Keyword arguments for the estimator's ``fit``.
    X_test : array-like, optional
        The rows to predict. By default, every other row of X.

    Returns
    -------
    bool
        Whether the model names a size parameter for this estimator. If not, there were no fits to
        compare. So assert the answer that you expect.

    Raises
    ------
    AssertionError
        Naming the method at fault, and what differed from a fresh fit.

    Examples
    --------
    >>> import copy
    >>> from sklearn.ensemble import ExtraTreesRegressor
    >>> from gotune.plugin import Model
    >>> class Trees(Model):
    ...     estimators = (ExtraTreesRegressor,)
    ...
    ...     def size_parameter(self, estimator, fit_params):
    ...         return None if estimator.oob_score else "n_estimators"
    ...
    ...     def truncate(self, fitted, size, X, y, fit_params):
    ...         small = copy.copy(fitted).set_params(n_estimators=size)
    ...         small.estimators_ = fitted.estimators_[:size]
    ...         return small
    >>> check_model(Trees, ExtraTreesRegressor(random_state=0))
    True
    """
    kind = model if isinstance(model, type) else type(model)
    if not issubclass(kind, Model):
        raise TypeError(f"model must be a Model, got {reprlib.repr(model)}.")
    check_definition(kind)
    if type(estimator) not in kind.estimators:
        raise ValueError(
            f"estimator must be of a class in {kind.__qualname__}.estimators, "
            f"got {type(estimator).__qualname__}."
        )
    sizes = sorted({check_count("sizes", size, 1) for size in sizes})
    if len(sizes) < 2:
        raise ValueError(f"sizes must hold at least two different sizes, got {sizes}.")
    if X is None:
        X, y = _table(estimator)
    if X_test is None:
        X_test = _safe_indexing(X, np.arange(0, X.shape[0] if hasattr(X, "shape") else len(X), 2))
    # The copy is what a worker would get.
    copied = cloudpickle.loads(cloudpickle.dumps(kind()))
    return _Case(copied, estimator, X, y, dict(fit_params or {}), X_test, sizes).check()


def _table(estimator: Any) -> tuple[Any, Any]:
    make = make_classification if is_classifier(estimator) else make_regression
    X, y = make(n_samples=150, n_features=6, random_state=0)
    return X, y


class _Interruption(Exception):
    """What the contract raises from ``reached``."""


@dataclasses.dataclass
class _Case:
    model: Model
    estimator: Any
    X: Any
    y: Any
    fit_params: dict[str, Any]
    X_test: Any
    sizes: list[int]
    name: str = ""
    fresh: dict[int, Any] = dataclasses.field(default_factory=dict)

    def check(self) -> bool:
        self._require("equivalents", self._equivalents_faults())
        faults = space_faults(self.model, self.estimator, self.X, self.y, self.fit_params)
        self._require("space", faults)
        name = self.model.size_parameter(clone(self.estimator), self.fit_params)
        if name is None:
            return False
        self.name = name
        self.fresh = {size: self._fit(size) for size in self.sizes}
        whole = self._fit(self.sizes[-1])
        before = observe(whole, self.X_test)
        if fault := next(self._unlike_fresh(before, self.sizes[-1]), None):
            raise ValueError(f"estimator must have a fixed seed, but of two equal fits, {fault}.")
        self._require("size_parameter", self._name_faults())
        self._require("truncate", self._truncate_faults(whole, before))
        self._require("grow", self._grow_faults())
        return True

    def _require(self, method: str, faults: Iterable[str]) -> None:
        if found := list(itertools.islice(faults, 5)):
            lines = "".join(f"\n  {fault}." for fault in found)
            raise AssertionError(f"{type(self.model).__qualname__}.{method} is at fault:{lines}")

    def _sized(self, size: int) -> Any:
        return clone(self.estimator).set_params(**{self.name: size})

    def _fit(self, size: int) -> Any:
        estimator = self._sized(size)
        estimator.fit(self.X, self.y, **self.fit_params)
        return estimator

    def _unlike_fresh(self, seen: dict[str, Any], size: int) -> Iterator[str]:
        return differences("", seen, observe(self.fresh[size], self.X_test))

    def _equivalents_faults(self) -> Iterator[str]:
        for name, value in self.model.equivalents(clone(self.estimator), self.X, self.y).items():
            spellings = value if isinstance(value, tuple) else (value,)
            if not all(isinstance(one, Real) and not math.isnan(one) for one in spellings):
                yield f"The value of {name!r} must be a number, got {reprlib.repr(value)}"

    def _name_faults(self) -> Iterator[str]:
        for size in self.sizes:
            if (name := self.model.size_parameter(self._sized(size), self.fit_params)) != self.name:
                yield f"It names {self.name!r}, but {name!r} once that is set to {size}"

    def _truncate_faults(self, whole: Any, before: dict[str, Any]) -> Iterator[str]:
        # All are cut before any is read, so that one cannot change another unseen.
        cut = {
            n: self.model.truncate(whole, n, self.X, self.y, self.fit_params) for n in self.sizes
        }
        for fault in differences("", observe(whole, self.X_test), before):
            yield f"It changed the fitted estimator: {fault}"
        for size, small in cut.items():
            for fault in self._unlike_fresh(observe(small, self.X_test), size):
                yield f"At size {size}, unlike a fresh fit, {fault}"

    def _grow(self, reached: Any) -> bool:
        growth = Growth(tuple(self.sizes), [self.X_test, self.X], reached)
        return self.model.grow(self._sized(self.sizes[-1]), self.X, self.y, self.fit_params, growth)

    def _grow_faults(self) -> Iterator[str]:
        first, last = self.sizes[0], self.sizes[-1]
        # A search may ask for predictions at every size, or skip some, or stop.
        for asked, stop in [(self.sizes, None), ([last], None), ([], first)]:
            grew, heard, faults = self._listen(asked, stop)
            expected = [] if not grew else [first] if stop else self.sizes
            if heard != expected:
                told = f" when told to stop at {stop}" if stop else ""
                yield f"It returned {grew!r}{told}, and reported the sizes {heard}, not {expected}"
            yield from faults
            if faults or not grew:
                return
        with contextlib.suppress(_Interruption):
            self._grow(_interrupt)
            yield "It did not let an exception from reached pass"

    def _listen(self, asked: list[int], stop: int | None) -> tuple[bool, list[int], list[str]]:
        heard: list[int] = []
        faults: list[str] = []

        def reached(size: int, responses: Sequence[Responses], classes: Any) -> bool:
            heard.append(size)
            if size in asked:
                found = self._response_faults(self.fresh[size], responses, classes)
                faults.extend(f"At size {size}, unlike a fresh fit, {fault}" for fault in found)
            return size == stop

        return self._grow(reached), heard, faults

    def _response_faults(
        self, fresh: Any, responses: Sequence[Responses], classes: Any
    ) -> Iterator[str]:
        faults = list(differences("classes", classes, getattr(fresh, "classes_", None)))
        for index, rows in enumerate([self.X_test, self.X]):
            wanted = {n: getattr(fresh, n)(rows) for n in RESPONSES if hasattr(fresh, n)}
            got = {name: respond() for name, respond in responses[index].items()}
            faults += differences(f"responses[{index}]", got, wanted)
        yield from faults
        if not faults and self.y is not None and np.ndim(self.y) == 1:
            scorer = get_scorer("accuracy" if is_classifier(fresh) else "r2")
            # Only a scorer that accepts the fresh fit must accept the responses.
            with contextlib.suppress(ValueError):
                wanted = scorer(fresh, self.X, self.y)
                got = scorer(stand_in(self.estimator, responses[1], classes), self.X, self.y)
                yield from differences("the score", got, wanted)


def _interrupt(*_: object) -> bool:
    raise _Interruption
