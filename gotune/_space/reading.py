"""Reading whatever a user may give for one parameter."""

import reprlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gotune._checks import is_integer, is_number
from gotune._space.choices import Choices
from gotune._space.dimensions import MAX_LEVELS, Categorical, Integer, Real
from gotune._space.drawn import scale_of_draws
from gotune._space.scales import Continuous, Lattice, Masses, Quantiles, Scale
from gotune._warn import warn


def read_scales(grid: Mapping[str, Any]) -> dict[str, Scale]:
    # Only beside a distribution does scikit-learn take an array's rows as choices.
    takes_rows = any(hasattr(given, "rvs") for given in grid.values())
    return {
        name: read_scale(name, list(given) if takes_rows and _has_rows(given) else given)
        for name, given in grid.items()
    }


def read_scale(name: str, given: Any) -> Scale:
    try:
        _check_length(given.values if isinstance(given, Categorical) else given)
        scale = _read_range(given := _translate(given))
    except (TypeError, ValueError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"Parameter {name!r}: {error}") from error.__cause__
    return scale or Choices(_check_choices(name, given), may_order=True)


def warn_of_pairs(grids: Sequence[Any]) -> None:
    """Other tuners read (1, 100) as bounds, so say once how it is read here."""
    pairs = {
        name: given
        for grid in grids
        for name, given in grid.items()
        if isinstance(given, tuple) and len(given) == 2 and all(map(is_number, given))
    }
    if pairs:
        warn(" ".join(_explain_pair(name, *pair) for name, pair in pairs.items()))


def _explain_pair(name: str, first: float, second: float) -> str:
    kind = "Integer" if is_integer(first) and is_integer(second) else "Real"
    return (
        f"Parameter {name!r} is the tuple ({first}, {second}), which means two choices. "
        f"Write [{first}, {second}] for the choices, or "
        f"{kind}({min(first, second)}, {max(first, second)}) for the range between them."
    )


def _has_rows(given: Any) -> bool:
    return isinstance(given, np.ndarray) and given.ndim > 1


def _check_length(given: Any) -> None:
    if isinstance(given, range) and given[MAX_LEVELS:]:
        raise ValueError(f"a range may have at most 2**50 values, got {given!r}.")


def _read_range(given: Any) -> Scale | None:
    if isinstance(given, Categorical):
        return Choices(given.values, may_order=False)
    if isinstance(given, Integer):
        return Lattice(int(given.low), int(given.high), int(given.step), given.log, int)
    if isinstance(given, Real):
        low, high = float(given.low), float(given.high)
        if given.step is None and low < high:
            return Continuous(low, high, given.log)
        return Lattice(low, high, float(given.step or 1), given.log, float)
    if _has_quantiles(given):
        try:
            return Masses(given) if hasattr(given, "pmf") else Quantiles(given)
        except (RuntimeError, ValueError):  # SciPy's solver can fail far out in a heavy tail.
            if not hasattr(given, "rvs"):
                raise
    return scale_of_draws(given) if hasattr(given, "rvs") else None


def _has_quantiles(given: Any) -> bool:
    """Whether `ppf` describes what `rvs` draws. A user's own `rvs` may round or wrap the value."""
    if not (hasattr(given, "ppf") and hasattr(given, "rvs")):
        return hasattr(given, "ppf")
    if not str(getattr(given.rvs, "__module__", "")).startswith("scipy."):
        return False
    if getattr(given, "numargs", 0):
        return True  # It lacks its arguments, which is reported later.
    # A subclass may define how to draw, and no density.
    family = getattr(given, "dist", given)
    laws = (getattr(family, name, None) for name in ("_pdf", "_pmf", "_cdf", "_logpdf"))
    return not all(map(_is_inherited, laws)) and not np.ndim(given.support()[0])


def _is_inherited(method: Any) -> bool:
    bases = "rv_generic.", "rv_continuous.", "rv_discrete."
    return method is None or getattr(method, "__qualname__", "").startswith(bases)


def _translate(given: Any) -> Any:
    """Our spelling of another library's range, recognised without importing that library."""
    origins = {(kind.__module__.partition(".")[0], kind.__name__) for kind in type(given).__mro__}
    if ("optuna", "CategoricalDistribution") in origins:
        return Categorical(given.choices)
    if ("skopt", "Categorical") in origins:
        return Categorical(given.categories)
    for kind, optuna_name in ((Real, "FloatDistribution"), (Integer, "IntDistribution")):
        if ("optuna", optuna_name) in origins:
            return kind(given.low, given.high, log=given.log, step=given.step)
        if ("skopt", kind.__name__) in origins:
            return kind(given.low, given.high, log=given.prior == "log-uniform")
    if origins & {("pandas", "Series"), ("pandas", "Index")}:
        return given.tolist()
    return _translate_scipy(given) if _has_quantiles(given) else given


def _translate_scipy(given: Any) -> Any:
    if getattr(given, "numargs", 0):
        raise TypeError(f"a distribution must be frozen with its arguments, got {given.name}.")
    low, high = given.support()
    family = getattr(getattr(given, "dist", None), "name", None)
    if np.ndim(low) or not low <= high:
        raise ValueError(
            f"a distribution needs valid scalar arguments, got {family} with {given.args}."
        )
    if family == "randint":
        return Integer(int(low), int(high))
    if family == "uniform":
        return Real(low, high)
    if family in ("loguniform", "reciprocal") and len(given.args) < 3 and "loc" not in given.kwds:
        return Real(low, high, log=True)
    return given


def _check_choices(name: str, given: Any) -> Any:
    # Programs and scikit-learn's own tests match these two messages as GridSearchCV words them.
    if isinstance(given, str) or not isinstance(given, np.ndarray | Sequence):
        raise TypeError(
            f"Parameter grid for parameter {name!r} needs to be a list or a numpy array, but got "
            f"{given!r} (of type {type(given).__name__}) instead. Single values need to be "
            "wrapped in a list with one element. For a range, give Real, Integer or a "
            "distribution with an rvs method."
        )
    if isinstance(given, np.ndarray) and given.ndim != 1:
        raise ValueError(f"Parameter {name!r} must be a 1-D array, got shape {given.shape}.")
    if len(given) == 0:
        raise ValueError(
            f"Parameter grid for parameter {name!r} need to be a non-empty sequence, "
            f"got: {reprlib.repr(given)}"
        )
    return given
