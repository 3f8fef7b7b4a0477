"""Refusing, before any fit, what cannot be averaged."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from sklearn.base import is_classifier, is_regressor
from sklearn.utils.multiclass import type_of_target

from gotune._checks import Array, Params
from gotune._configure import configured
from gotune._search.ensemble.scoring import Judge, Scorer
from gotune._search.fitting.layout import last_step
from gotune._search.settings import Settings
from gotune._space.choices import Choices
from gotune._space.space import Space

_MOST_CHOICES = 20  # Of one parameter, to look at.


def check_task(settings: Settings, y: Any) -> None:
    estimator = settings.estimator
    if isinstance(settings.ensemble, bool):
        raise ValueError(
            f"ensemble must be None or the most members, such as 10, got {settings.ensemble}."
        )
    if not settings.refit:
        raise _refusal("its members are fitted on all rows, which refit=False forbids")
    if not (is_classifier(estimator) or is_regressor(estimator)):
        raise _refusal(f"{type(estimator).__name__} is neither a classifier nor a regressor")
    if y is None:
        raise _refusal("its members are chosen by how well they predict y, and there is no y")
    if len(shape := np.shape(y)) != 1:
        advice = " Pass numpy.ravel(y)" if shape[1:] == (1,) else " Leave ensemble at None"
        raise _refusal(f"it predicts one output, and y has the shape {shape}.{advice}")
    if is_classifier(estimator) and (kind := type_of_target(y)) not in ("binary", "multiclass"):
        raise _refusal(f"a classifier's y must be binary or multiclass, and this one is {kind}")


def check_candidates(settings: Settings, space: Space) -> None:
    if not is_classifier(settings.estimator):
        return
    for params in _variations(space):
        if settings.constraint and not settings.constraint(dict(params)):
            continue
        try:
            candidate = configured(settings.estimator, params)
        except Exception:  # Its fit will say what is wrong with it.
            continue
        if not hasattr(candidate, "predict_proba"):
            raise _refusal(
                f"it averages probabilities, and with {params!r} the "
                f"{type(last_step(settings.estimator, params)[1]).__name__} has no predict_proba. "
                "Choose settings that give one, or wrap the estimator in CalibratedClassifierCV"
            )


def check_scorer(judge: Judge, space: Space) -> None:
    """Try the metric on made-up predictions."""
    y = np.asarray(judge.job.y)
    scorer, values = judge.on(np.arange(len(y))), _made_up(y, judge.classes)
    try:
        score = scorer.strictly(values)
    except Exception as error:
        # The fault may lie with the data, in which case the fits report it in the usual way.
        if isinstance(error, ValueError) and scorer.is_plain:
            return
        raise _refusal(
            "its members are chosen by scoring averages of their predictions, and the scorer "
            f"needs more than predict or predict_proba on its X ({type(error).__name__}: {error})"
        ) from error
    for params in _variations(space) if scorer.is_own_score else ():
        _check_own_score(scorer, last_step(judge.job.estimator, params)[1], values, score)


def _check_own_score(scorer: Scorer, step: Any, values: Array, usual: float) -> None:
    """A voting estimator's score is the accuracy or R², whatever its members' is."""
    with suppress(Exception):
        if math.isnan(usual) or math.isclose(scorer.by_own_method(step, values), usual):
            return
    raise _refusal(
        f"{type(step).__name__} has a score method of its own, which cannot be applied to an "
        "average. Name the metric with scoring"
    )


def _made_up(y: Any, classes: Any) -> Array:
    rng = np.random.default_rng(0)
    if classes is None:
        return rng.permutation(y).astype(float)
    return rng.dirichlet(np.ones(len(classes)), size=len(y))


def _variations(space: Space) -> Iterator[Params]:
    """Each dict's middle candidate, and that with each of its choices in turn."""
    for box in space.boxes:
        yield (centre := box.decode(np.full(len(box.axes), 0.5)))
        for name, scale in box.free.items():
            values = scale.values[:_MOST_CHOICES] if isinstance(scale, Choices) else ()
            yield from ({**centre, name: value} for value in values)


def _refusal(reason: str) -> ValueError:
    return ValueError(f"ensemble cannot be used here: {reason}.")
