"""A certificate is about the function that the user wrote, whatever NumPy makes of its formula."""

import math
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from gotune import minimize

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

T = np.array([0.0, 0.25, 1.0])
SERIES = pd.Series(T)
MASKED = np.ma.array([0, 0.3, 0.5, 1], mask=[0, 0, 1, 0])
EDGE = 1e-9  # A root of x - EDGE is undefined on a sliver of (0, 1) that sampling misses.


def prove(function, bounds, **more):
    return minimize(function, bounds, method="interval", rng=0, **more)


def well(x):
    return np.exp(-(((x - 0.7071) / 1e-5) ** 2))


@pytest.mark.parametrize(
    ("function", "bounds", "point"),
    [
        (
            lambda x: np.sum(x**2 - 4 * np.reciprocal(np.full_like(x, 2)) * well(x)),
            [(0, 1)],
            0.7071,
        ),
        (lambda x: np.arctan(x[1] / x[0]), [(-1, 0), (-2, -1)], [0, -1]),
        (lambda x: np.arctan(1 / -x[0]), [(-1, 0)], 0),
        (lambda x: np.arctan(1 / (-2 * x[0])), [(-1, 0)], 0),
        (lambda x: np.tanh(-1 / (x[0] - 1)), [(0, 1)], 1),
        (lambda x: np.exp(-1 / x[0]), [(-1, 0)], 0),
        (lambda x: np.maximum(-(x[0] ** -3), -7), [(-1, 0)], 0),
        (lambda x: 1 + np.arctan(np.log(x[0])), [(-1, 0)], 0),
        (lambda x: np.where(np.sqrt(x[0] - EDGE) >= 0, 1, -5.0), [(0, 1)], 0),
        (lambda x: (np.sqrt(x[0] - EDGE) + 2) ** x[1] + x[0], [(0, 1), (0, 1)], [0, 0]),
        (lambda x: 1 / np.hypot(np.log(x[0]), np.sqrt(x[0] - EDGE)), [(0, 0.5)], 0),
        (lambda x: np.where(np.exp(x[0]) / np.exp(x[0] / 2) ** 2 >= 0, 1, -5.0), [(0, 710)], 710),
        (lambda x: np.where(x[0] == 1, -5, x[0]), [(0, 1)], 1),
        (lambda x: x[0] - 3 * well(x[0]) * (x.dtype == float), [(0, 1)], 0.7071),
        (lambda x: x[0] - 3 * well(x[0]) * (type(x) is np.ndarray), [(0, 1)], 0.7071),
    ],
)
def test_a_value_off_the_formulas_beaten_path_is_covered(function, bounds, point):
    result = prove(function, bounds, options={"max_boxes": 100}, max_evals=40)
    value = function(np.array(point, dtype=float, ndmin=1))
    assert -math.inf < result.lower_bound <= value
    assert not result.certified or result.fun <= value + 1e-6


def test_a_minimum_that_only_a_division_by_zero_reaches_is_proved():
    result = prove(
        lambda x: np.arctan(x[1] / x[0]), [(-1, 0), (-2, -1)], options={"max_boxes": 100}
    )
    assert result.certified
    assert (result.fun, result.x[0]) == (-math.pi / 2, 0)


@pytest.mark.parametrize(
    ("function", "bounds", "minimum"),
    [
        (lambda x: np.arctan(x[1] / x[0]), [(0, 1), (1, 2)], math.pi / 4),
        (lambda x: x[0] + 1 / np.clip(x[0], 0, 2), [(0, 3)], 2),
        (lambda x: 1 / (1 - x[0]), [(0, 1)], 1),
        (lambda x: np.arctan(1 / x[0]) ** 2, [(-1, 0)], math.pi**2 / 16),
        (lambda x: (1 / x[0] - 2) ** 2, [(-1, 1)], 0),
        (lambda x: x[0] ** x[1], [(0, 1), (1, 2)], 0),
        (lambda x: np.sum((x[0] * SERIES + x[1] - 2 * SERIES) ** 2), [(-3, 3)] * 2, 0),
        (lambda x: sum(pd.Series((T - x[0]) ** 2).groupby(T > 0).sum()), [(0, 1)], 3 * T.var()),
        (lambda x: np.sqrt(x[0] * x[0] - x[0] + 1 + SERIES)[:1].sum(), [(-3, 3)], 0.75**0.5),
    ],
)
def test_a_harmless_pole_or_table_costs_no_proof(function, bounds, minimum):
    result = prove(function, bounds, options={"max_boxes": 300})
    assert result.certified
    assert result.lower_bound - 1e-12 <= minimum <= result.fun + 1e-12


class Doubling(np.ndarray):
    def sum(self, *args, **options):
        return 2 * np.asarray(self).sum()


def counts_warnings(x):
    with warnings.catch_warnings(record=True, action="always") as caught:
        root = np.sqrt(x[0] - EDGE)
    return -5.0 if caught else root


def catches_zero_division(x):
    try:
        return 1 / x.item()
    except ZeroDivisionError:
        return -5.0


def catches_a_bad_index(x):
    try:
        return x[0] - T[np.repeat(well(x) > 0.5, 3)].sum()
    except IndexError:
        return x[0]


def table(x):
    return pd.DataFrame({"smooth": x, "well": -3 * well(x)})


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda x: -np.min(np.abs(x[0] - MASKED)), r"MaskedArray.*\.compressed\(\)"),
        (lambda x: -np.min(np.abs(MASKED - x[0])), "masked array"),
        (lambda x: np.dot(MASKED, np.repeat(x, 4)), "MaskedArray"),
        (lambda x: np.ma.sqrt(x - EDGE).filled(-5).sum(), "masked array"),
        (lambda x: (x[0] * T.view(Doubling)).sum(), "Doubling.*np.asarray"),
        (lambda x: np.sum((x[0] * np.eye(2).view(np.matrix)) ** 2), "matrix.*np.asarray"),
        (lambda x: np.sum(x[0] * T.astype(complex)).real, "complex"),
        (lambda x: np.reciprocal(np.where(x > 2, 1, 2)).sum(), "reciprocal computes in int64"),
        (lambda x: np.sum(np.where(x > 0.5, 2**32, 0) ** 2 * 1.0), "computes in int64"),
        (lambda x: np.sum((x > 0.5) * T.astype(np.float32)), "computes in float32"),
        (lambda x: 1.0 * ((x[0] > 0.2) + (x[0] > 0.5)), "add computes in bool"),
        (lambda x: np.nansum(np.sqrt(x - EDGE) + 1), "nansum.*Write np.sum"),
        (lambda x: np.sum(np.sqrt(x[0] - EDGE + SERIES) + 1), "undefined.*pandas"),
        (lambda x: (np.sqrt(SERIES + x[0] - EDGE) + 1).sum(), "pandas"),
        (lambda x: np.sum(np.sqrt(np.ones_like(x) * SERIES[:1] + x - EDGE) + 1), "pandas"),
        (lambda x: pd.Series(np.sqrt(x - EDGE) + 1).groupby([0]).sum().sum(), "undefined.*pandas"),
        (lambda x: np.sum(1 + np.exp(710 * x[0] * SERIES) / np.exp(710 * x[0])), "pandas"),
        (lambda x: (well(x[0]) * SERIES).var(), "var in pandas"),
        (lambda x: np.sum(well(x[0]) * SERIES * SERIES[::-1]), "alignment in pandas"),
        (lambda x: (well(x[0]) * SERIES[::-1])[0], "indexing in pandas"),
        (lambda x: table(x).sum(numeric_only=True).sum(), "sum in pandas"),
        (lambda x: table(x).select_dtypes(float).sum().sum(), "select_dtypes in pandas"),
        (lambda x: stats.tmean(np.sqrt(x[0] - EDGE + T), nan_policy="omit"), "cannot enclose"),
        (lambda x: special.logsumexp(x[0] * T), "np.logaddexp.reduce"),
        (lambda x: 1 + abs((x.tolist()[0] - EDGE) ** 0.5), "Python's"),
        (lambda x: np.dot(x[0], np.sqrt(x[0] - EDGE + T) + 1).sum(), "np.dot"),
        (lambda x: x[x > 0.5].sum(), r"np.where\(test, values, 0\)"),
        (counts_warnings, "record of warnings"),
        (catches_zero_division, "catches Python's errors"),
        (catches_a_bad_index, "picks elements"),
    ],
)
def test_what_is_not_modelled_gets_a_warning_and_no_proof(function, words):
    with pytest.warns(UserWarning, match=words):
        result = prove(function, [(0, 1)], max_evals=4)
    assert not result.certified
    assert result.lower_bound == -math.inf


@pytest.mark.parametrize(
    ("refused", "words", "advised"),
    [
        (
            lambda x: -np.min(np.abs(x[0] - MASKED)),
            r"\.compressed\(\)",
            lambda x: -np.min(np.abs(x[0] - MASKED.compressed())),
        ),
        (
            lambda x: np.sum(np.sqrt(x[0] - 0.1 + SERIES)),
            r"\.to_numpy\(\)",
            lambda x: np.sum(np.sqrt(x[0] - 0.1 + SERIES.to_numpy())),
        ),
        (
            lambda x: x[0] if 0.2 < x[0] < 0.7 else 1.0,
            r"np.where\(condition, a, b\), with &",
            lambda x: np.where((x[0] > 0.2) & (x[0] < 0.7), x[0], 1.0),
        ),
        (
            lambda x: T[x[0] < T].sum(),
            r"np.where\(test, values, 0\)",
            lambda x: np.where(x[0] < T, T, 0).sum(),
        ),
        (
            lambda x: np.exp(x > 0.5).sum(),
            r"1.0 \* test",
            lambda x: np.exp(1.0 * (x > 0.5)).sum(),
        ),
        (
            lambda x: np.piecewise(x, [x < 0.3], [1, 2]).sum(),
            "np.select",
            lambda x: np.select([x < 0.3], [1], 2).sum(),
        ),
        (
            lambda x: special.logsumexp(x[0] * T),
            "np.logaddexp.reduce",
            lambda x: np.logaddexp.reduce(x[0] * T),
        ),
        (
            lambda x: np.linalg.solve(np.diag(T + 1), x[0] - T).sum(),
            r"np.linalg.inv\(A\) @ b",
            lambda x: (np.linalg.inv(np.diag(T + 1)) @ (x[0] - T)).sum(),
        ),
        (
            lambda x: np.maximum([x[0], 1 - x[0]], 0.6).sum(),
            "np.stack",
            lambda x: np.maximum(np.stack([x[0], 1 - x[0]]), 0.6).sum(),
        ),
    ],
)
def test_following_the_advice_gives_a_proof(refused, words, advised):
    with pytest.warns(UserWarning, match=words):
        prove(refused, [(0, 1)], max_evals=4)
    assert advised(np.array([0.4])) == pytest.approx(refused(np.array([0.4])), rel=1e-3)
    assert prove(advised, [(0, 1)]).certified
