"""The public ways to describe one parameter."""

import reprlib
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from gotune._checks import check_count, check_finite

# A level is held in a float, which counts exactly only so far.
MAX_LEVELS = 2**50


@dataclass(frozen=True)
class Real:
    """A range of floats, both ends included.

    Parameters
    ----------
    low, high : float
        The finite bounds. Equal bounds fix the parameter.
    log : bool, default=False
        Search on a logarithmic scale. `low` must then be above 0.
    step : float, optional
        Take only the values ``low + k * step``.

    Examples
    --------
    >>> Real(1e-3, 1e3, log=True)
    Real(0.001, 1000.0, log=True)
    """

    low: float
    high: float
    _: KW_ONLY
    log: bool = False
    step: float | None = None

    def __post_init__(self) -> None:
        if self.step is not None and check_finite("Real: step", self.step) <= 0:
            raise ValueError(f"Real: step must be above 0, got {self.step!r}.")
        _check_range(self)

    def __repr__(self) -> str:
        return _spell(self, default_step=None)


@dataclass(frozen=True)
class Integer:
    """A range of integers, both ends included.

    Parameters
    ----------
    low, high : int
        The bounds. Equal bounds fix the parameter.
    log : bool, default=False
        Search on a logarithmic scale. `low` must then be above 0.
    step : int, default=1
        Take only the values ``low + k * step``.

    Examples
    --------
    >>> Integer(50, 500, step=50)
    Integer(50, 500, step=50)
    """

    low: int
    high: int
    _: KW_ONLY
    log: bool = False
    step: int = 1

    def __post_init__(self) -> None:
        check_count("Integer: step", self.step)
        _check_range(self)
        for name, bound in (("low", self.low), ("high", self.high)):
            if bound != int(bound):
                raise ValueError(f"Integer: {name} must be a whole number, got {bound!r}.")

    def __repr__(self) -> str:
        return _spell(self, default_step=1)


@dataclass(frozen=True)
class Categorical:
    """Choices with no order among them, even if they are numbers.

    Parameters
    ----------
    values : sequence
        The choices: any objects. Each reaches the estimator as given.

    Examples
    --------
    >>> Categorical(["rbf", "poly"])
    Categorical(['rbf', 'poly'])
    """

    values: Sequence[Any]

    def __post_init__(self) -> None:
        came = reprlib.repr(self.values)
        if isinstance(self.values, str) or not isinstance(self.values, Sequence | np.ndarray):
            raise TypeError(f"Categorical: values must be a list of choices, got {came}.")
        if len(self.values[:1]) == 0:
            raise ValueError(f"Categorical: values must hold at least one choice, got {came}.")
        if not isinstance(self.values, range):
            object.__setattr__(self, "values", list(self.values))

    def __repr__(self) -> str:
        return f"Categorical({self.values!r})"


def _check_range(bounds: Real | Integer) -> None:
    kind = type(bounds).__name__
    low = check_finite(f"{kind}: low", bounds.low)
    high = check_finite(f"{kind}: high", bounds.high)
    if not isinstance(bounds.log, bool | np.bool_):
        raise TypeError(f"{kind}: log must be True or False, got {bounds.log!r}.")
    if low > high:
        raise ValueError(
            f"{kind}: low must be at most high, got low={bounds.low!r} and high={bounds.high!r}."
        )
    if bounds.log and low <= 0:
        raise ValueError(f"{kind}: low must be above 0 when log=True, got low={bounds.low!r}.")
    if bounds.step is not None and (high - low) / bounds.step > MAX_LEVELS:
        raise ValueError(f"{bounds!r} has more than 2**50 values, the most that a range may have.")


def _spell(bounds: Real | Integer, default_step: int | None) -> str:
    log = ", log=True" if bounds.log else ""
    step = f", step={bounds.step!r}" if bounds.step != default_step else ""
    return f"{type(bounds).__name__}({bounds.low!r}, {bounds.high!r}{log}{step})"
