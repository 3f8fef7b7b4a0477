"""The value of a parameter that is nearest to a number."""

import bisect
import math
from typing import Any

from gotune._checks import is_number
from gotune._space.scales import Continuous, Scale


def nearest(scale: Scale, number: float) -> Any:
    """None if the parameter takes no numbers. An infinite number gives an end of its range."""
    if isinstance(scale, Continuous):
        return float(min(max(number, scale.low), scale.high))
    values = list(filter(is_number, _around(scale, number)))
    if math.isinf(number):
        return (max if number > 0 else min)(values, default=None)
    if number > 0 and all(value > 0 for value in values):
        return min(values, key=lambda value: abs(math.log(value / number)), default=None)
    return min(values, key=lambda value: abs(value - number), default=None)


def _around(scale: Scale, number: float) -> list[Any]:
    """The levels on either side of the number, or all if they have no order."""
    levels = scale.axis.levels or 0
    if not scale.axis.ordered:
        return [scale.value(code) for code in range(levels)]
    last = levels - scale.axis.strays - 1
    above = bisect.bisect_left(range(last), number, key=scale.value)
    return [scale.value(max(above - 1, 0)), scale.value(above)]
