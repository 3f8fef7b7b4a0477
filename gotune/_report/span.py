"""The range of numbers that a scale covers."""

import math
from typing import NamedTuple

import numpy as np

from gotune._checks import is_integer
from gotune._space.choices import Choices
from gotune._space.scales import Continuous, Lattice, Quantiles, Scale


class Span(NamedTuple):
    low: float
    high: float
    log: bool
    is_whole: bool
    step: float | None = None

    @property
    def shared_digits(self) -> int:
        """How many leading digits are the same throughout, as in a narrow range far from zero."""
        width = self.high - self.low
        if not 0 < width < math.inf:
            return 0
        return max(int(math.log10(max(-self.low, self.high) / width)), 0)


def span_of(scale: Scale, tail: float = 0.0) -> Span | None:
    """None for choices with no order. A distribution loses the share `tail` at each end."""
    if isinstance(scale, Choices):
        return _span_of_choices(scale)
    if isinstance(scale, Lattice):
        low, high = scale.value(0), scale.value((scale.axis.levels or 1) - 1)
        return Span(low, high, scale.log, is_integer(low), scale.step)
    if isinstance(scale, Continuous) and not isinstance(scale, Quantiles):
        return Span(scale.low, scale.high, scale.log, is_whole=False)
    codes = scale.to_codes(np.array([tail, 0.5, 1 - tail]))
    low, middle, high = map(scale.value, codes.tolist())
    return Span(low, high, _looks_logarithmic(low, middle, high), is_integer(low))


def _span_of_choices(scale: Choices) -> Span | None:
    if not scale.axis.ordered:
        return None
    numbers = scale.values[: len(scale.values) - scale.axis.strays]
    low, high = numbers[0], numbers[-1]
    if isinstance(numbers, range):
        return Span(low, high, log=False, is_whole=True, step=numbers.step)
    if not (math.isfinite(low) and math.isfinite(high)):
        return None
    log = _looks_logarithmic(low, numbers[(len(numbers) - 1) // 2], high)
    return Span(low, high, log, all(map(is_integer, numbers)))


def _looks_logarithmic(low: float, middle: float, high: float) -> bool:
    """Whether a wide range's middle value is nearer its geometric mean than its centre."""
    if low <= 0 or high < 20 * low:
        return False
    return abs(middle - math.sqrt(low) * math.sqrt(high)) < abs(middle - (low + high) / 2)
