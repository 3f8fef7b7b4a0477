"""The contract fails a model that breaks any one of its rules."""

import contextlib
import dataclasses

import pytest
from sklearn.ensemble import GradientBoostingRegressor, RandomForestRegressor

from gotune.testing import check_model
from gotune_models.sklearn import GradientBoosting as Sound

ESTIMATOR = GradientBoostingRegressor(max_depth=1, subsample=0.5, random_state=0)


def keeping(name):
    class Stale(Sound):
        def truncate(self, fitted, *args):
            small = super().truncate(fitted, *args)
            setattr(small, name, getattr(fitted, name))
            return small

    return Stale


def hearing(wrap):
    class Garbled(Sound):
        def grow(self, estimator, X, y, fit_params, growth):
            changed = dataclasses.replace(growth, reached=wrap(growth.reached))
            return super().grow(estimator, X, y, fit_params, changed)

    return Garbled


class CutsInPlace(Sound):
    def truncate(self, fitted, *args):
        vars(fitted).update(vars(super().truncate(fitted, *args)))
        return fitted


class Swallows(Sound):
    def grow(self, *args):
        with contextlib.suppress(Exception):
            super().grow(*args)
        return True


class ClaimsToGrow(Sound):
    def grow(self, *args):
        return True


class Symbolic(Sound):
    def equivalents(self, estimator, X, y):
        return {"max_features": "all"}


FAULTS = {
    "oob_score_ is": keeping("oob_score_"),
    r"get_params\(\)\['n_estimators'\] is 9, not 1": keeping("n_estimators"),
    "changed the fitted estimator": CutsInPlace,
    "did not let an exception": Swallows,
    r"reported the sizes \[\]": ClaimsToGrow,
    "must be a number": Symbolic,
    "when told to stop": hearing(lambda reached: lambda *args: reached(*args) and False),
    r"responses\[0\]\['predict'\]": hearing(lambda f: lambda n, rows, c: f(n, rows[::-1], c)),
    "classes is": hearing(lambda reached: lambda n, rows, c: reached(n, rows, 1)),
}


@pytest.mark.parametrize(("message", "model"), FAULTS.items(), ids=FAULTS)
def test_a_fault_is_named(message, model):
    with pytest.raises(AssertionError, match=message):
        check_model(model, ESTIMATOR)


def test_the_answer_says_whether_fits_were_compared():
    assert check_model(Sound(), ESTIMATOR) is True
    assert check_model(Sound, ESTIMATOR, fit_params={"monitor": print}) is False


@pytest.mark.parametrize(
    ("model", "estimator", "options", "message"),
    [
        ("forest", ESTIMATOR, {}, "must be a Model"),
        (Sound, RandomForestRegressor(), {}, "got RandomForestRegressor"),
        (Sound, ESTIMATOR, {"sizes": [3, 3]}, "two different sizes"),
        (Sound, GradientBoostingRegressor(subsample=0.5), {}, "fixed seed"),
    ],
)
def test_a_wrong_call_is_explained(model, estimator, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        check_model(model, estimator, **options)
