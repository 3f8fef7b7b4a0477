"""How one numeric parameter lies along [0, 1].

A value has three forms. The *unit* is its place in [0, 1]. The *code* is one float that
identifies it: a real's own value, or the index of a level. The *value* is what the user sees.
"""

import math
from abc import ABC, abstractmethod
from decimal import Decimal
from typing import Any

import numpy as np

from gotune._checks import Array, is_number
from gotune._plugin.problem import Axis

# The share of an unbounded distribution that is cut off at each open end.
_TAIL = 1e-6


class Scale(ABC):
    """The mapping between units, codes and values of one parameter."""

    axis: Axis
    log = False

    @abstractmethod
    def to_codes(self, units: Array) -> Array: ...

    @abstractmethod
    def to_units(self, codes: Array) -> Array: ...

    @abstractmethod
    def value(self, code: float) -> Any: ...

    @abstractmethod
    def code(self, value: Any) -> float | None:
        """The value's code, or None if the parameter cannot take it."""

    def listed(self, index: int) -> Any:
        """One of a discrete parameter's `n_listed` values, in GridSearchCV's order."""
        return self.value(index)

    @property
    def n_listed(self) -> int:
        return self.axis.levels or 0


class Continuous(Scale):
    def __init__(self, low: float, high: float, log: bool = False) -> None:
        self.low, self.high, self.log, self.axis = low, high, log, Axis()
        self._ends = (math.log(low), math.log(high)) if log else (low, high)

    def to_codes(self, units: Array) -> Array:
        codes = interpolate(*self._ends, units)
        if self.log:
            codes = np.where(units == 0, self.low, np.where(units == 1, self.high, np.exp(codes)))
        return np.minimum(np.maximum(codes, self.low), self.high)

    def to_units(self, codes: Array) -> Array:
        first, last = self._ends
        places = np.log(codes) if self.log else codes
        # Halved, so that the width of the widest range does not overflow.
        return np.clip((places / 2 - first / 2) / ((last / 2 - first / 2) or 1.0), 0, 1)

    def value(self, code: float) -> float:
        return code

    def code(self, value: Any) -> float | None:
        return float(value) if is_number(value) and self.low <= value <= self.high else None


class Lattice(Scale):
    """The values low + k * step. Each owns the stretch of the scale that rounds to it."""

    def __init__(self, low: float, high: float, step: float, log: bool, kind: type) -> None:
        # Decimals make three steps of 0.1 come to 0.3, and reach a bound of 0.3.
        self._first, self._step = Decimal(str(low)), Decimal(str(step))
        self._top = int((Decimal(str(high)) - self._first) / self._step + Decimal("1e-9"))
        self.low, self.high, self.step, self.log, self._kind = low, high, step, log, kind
        last = low + self._top * step
        self._line = Continuous(max(low - step / 2, low / 2), last + step / 2, log) if log else None
        narrowest = 1 / (self._top + 1)
        if self._line:
            narrowest = math.log1p(step / last) / math.log(self._line.high / self._line.low)
        self.axis = Axis(levels=self._top + 1, resolution=min(narrowest, 1.0))

    def to_codes(self, units: Array) -> Array:
        if self._line is None:
            return to_levels(units, self._top + 1)
        return np.clip(np.rint((self._line.to_codes(units) - self.low) / self.step), 0, self._top)

    def to_units(self, codes: Array) -> Array:
        if self._line is None:
            return (codes + 0.5) / (self._top + 1)
        return self._line.to_units(self.low + codes * self.step)

    def value(self, code: float) -> Any:
        return min(self._kind(self._first + int(code) * self._step), self.high)

    def code(self, value: Any) -> float | None:
        if not is_number(value) or not math.isfinite(value):
            return None
        level = round((value - self.low) / self.step)
        is_on_step = 0 <= level <= self._top and abs(self.value(level) - value) <= 1e-8 * self.step
        return float(level) if is_on_step else None


class Quantiles(Continuous):
    """A continuous SciPy distribution, placed by its quantiles."""

    def __init__(self, distribution: Any) -> None:
        self._distribution, self._shares = distribution, _kept_shares(distribution)
        low, high = distribution.ppf(self._shares)
        super().__init__(float(low), float(high))

    def to_codes(self, units: Array) -> Array:
        codes = self._distribution.ppf(interpolate(*self._shares, units))
        return np.asarray(np.clip(codes, self.low, self.high), float)

    def to_units(self, codes: Array) -> Array:
        first, last = self._shares
        return np.asarray(np.clip((self._distribution.cdf(codes) - first) / (last - first), 0, 1))


class Stretches(Scale):
    """Levels that own stretches of different lengths."""

    def _lay(self, edges: Array, strays: int = 0) -> None:
        self._edges = edges
        narrowest = max(float(np.diff(edges).min()), Axis().resolution)
        self.axis = Axis(levels=len(edges) - 1, strays=strays, resolution=narrowest)

    def to_codes(self, units: Array) -> Array:
        return np.searchsorted(self._edges[1:-1], units, side="right").astype(float)

    def to_units(self, codes: Array) -> Array:
        levels = codes.astype(int)
        return np.asarray((self._edges[levels] + self._edges[levels + 1]) / 2)


class Masses(Stretches):
    """A discrete SciPy distribution. Each value owns a stretch as long as its probability."""

    # A distribution with more values than this is thinned to as many quantiles.
    _MOST = 10_000

    def __init__(self, distribution: Any) -> None:
        low, high = distribution.ppf([_TAIL, 1 - _TAIL])
        if hasattr(getattr(distribution, "dist", distribution), "xk") or high - low > self._MOST:
            values = np.unique(distribution.ppf(np.linspace(_TAIL, 1 - _TAIL, self._MOST)))
        else:
            values = np.arange(low, high + 1)
        is_whole = bool(np.all(values == np.rint(values)))
        self._values = [int(value) if is_whole else float(value) for value in values]
        self._lay(np.concatenate([[0.0], distribution.cdf(values[:-1]), [1.0]]))

    def value(self, code: float) -> Any:
        return self._values[int(code)]

    def code(self, value: Any) -> float | None:
        is_known = is_number(value) and value in self._values
        return float(self._values.index(value)) if is_known else None


def interpolate(first: float | Array, last: float | Array, units: Array) -> Array:
    """Exact at both ends, and free of overflow."""
    return first * (1 - units) + last * units


def to_levels(units: Array, levels: int) -> Array:
    return np.minimum(np.floor(units * levels), levels - 1)


def _kept_shares(distribution: Any) -> tuple[float, float]:
    """An end is kept if the distribution has density there: gamma(2) never gives 0."""
    with np.errstate(all="ignore"):
        first, last = (0 < distribution.pdf(end) < math.inf for end in distribution.support())
    return 0.0 if first else _TAIL, 1.0 if last else 1 - _TAIL
