"""Laying one parameter's tried values along a line, on the parameter's own scale."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator

from gotune._checks import Array
from gotune._report.span import Span, span_of
from gotune._report.values import Levels, is_finite, spell
from gotune._space.choices import Choices
from gotune._space.scales import Scale

ABSENT = object()  # Stands for the value in a row whose sub-space lacks the parameter.

_MARGIN = 0.05  # At each end of a range, as a share of it.
_GAP = 0.2  # Between a range and each value that has no place in it, such as None.
_TAIL = 0.01  # Of a distribution, which is shown only as far as it was tried.
_MOST_LISTED = 1000  # Of a longer list of choices, only those that were tried are shown.


@dataclass(frozen=True, eq=False)
class Parameter:
    name: str
    places: Array  # One for each candidate, or NaN where it lacks the parameter.
    limits: tuple[float, float]  # Of the whole line, with its margins.
    span: Span | None  # The stretch of the line on which a place is the value itself.
    labels: dict[float, str]  # The other places.

    @property
    def log(self) -> bool:
        return self.span is not None and self.span.log

    @property
    def units(self) -> Array:
        """The places, as shares of the line."""
        (first, last), places = np.array(self.limits), self.places
        if self.log:
            first, last, places = np.log(first), np.log(last), np.log(places)
        return np.asarray((places - first) / (last - first))

    def divide(self, n: int) -> Array:
        """The edges of n equal parts of the line."""
        return (np.geomspace if self.log else np.linspace)(*self.limits, n + 1)


def on_range(name: str, places: Array, span: Span) -> Parameter:
    return Parameter(name, places, (_at(span, -_MARGIN), _at(span, 1 + _MARGIN)), span, {})


def lay_out(name: str, scales: list[Scale], values: Sequence[Any]) -> Parameter | None:
    """From its scale in each sub-space that has it. None if it cannot vary."""
    spans = [span_of(scale, _TAIL) for scale in scales if not _is_list(scale)]
    ranges = [span for span in spans if span and span.low < span.high]
    short = [scale for scale in scales if 0 < _size(scale) <= _MOST_LISTED]
    listed = [scale.listed(index) for scale in short for index in range(scale.n_listed)]
    if ranges:
        return _lay_on_range(name, ranges, values)
    is_ordered = all(scale.axis.ordered or _size(scale) == 1 for scale in scales)
    return _lay_in_levels(name, listed, values, is_ordered)


def _size(scale: Scale) -> int:
    return scale.axis.levels or 0


def _is_list(scale: Scale) -> bool:
    return isinstance(scale, Choices) and not isinstance(scale.values, range)


def _at(span: Span, share: float) -> float:
    if span.log:
        return float(span.low * (span.high / span.low) ** share)
    return span.low + share * (span.high - span.low)


def _lay_on_range(name: str, ranges: list[Span], values: Sequence[Any]) -> Parameter:
    """A starting point may stretch the range, or stand beside it."""
    log = any(span.log for span in ranges) and all(span.low > 0 for span in ranges)
    is_inside = [is_finite(value) and (value > 0 or not log) for value in values]
    numbers = [value for value, inside in zip(values, is_inside, strict=True) if inside]
    numbers += [end for span in ranges for end in (span.low, span.high)]
    span = Span(min(numbers), max(numbers), log, all(span.is_whole for span in ranges))
    strays, places = Levels([]), np.full(len(values), np.nan)
    for row, value in enumerate(values):
        if value is not ABSENT:
            places[row] = value if is_inside[row] else _beside(span, strays.place(value))
    if not strays.values:
        return on_range(name, places, span)
    labels = {_beside(span, level): _label(value) for level, value in enumerate(strays.values)}
    limits = _at(span, -_MARGIN), _beside(span, len(labels) - 0.5)
    return Parameter(name, places, limits, span, labels)


def _beside(span: Span, level: float) -> float:
    return _at(span, 1 + _GAP * (1 + level))


def _lay_in_levels(
    name: str, listed: list[Any], values: Sequence[Any], is_ordered: bool
) -> Parameter | None:
    """Choices stand evenly, as the methods see them."""
    levels = Levels(listed)
    found = [None if value is ABSENT else levels.place(value) for value in values]
    order = list(range(len(levels.values)))
    if len(order) < 2:
        return None
    if is_ordered:
        order.sort(key=lambda i: (0, levels.values[i]) if is_finite(levels.values[i]) else (1, 0))
    place_of = {level: float(place) for place, level in enumerate(order)}
    places = np.array([np.nan if level is None else place_of[level] for level in found])
    names = _distinct_labels(levels.values)
    labels = {place: names[level] for level, place in place_of.items()}
    return Parameter(name, places, (-0.5, len(order) - 0.5), None, labels)


def _distinct_labels(values: list[Any]) -> list[str]:
    """An estimator goes by its class alone, unless another choice has that class."""
    counts = Counter(map(type, values))
    return [
        type(v).__name__ if isinstance(v, BaseEstimator) and counts[type(v)] == 1 else _label(v)
        for v in values
    ]


def _label(value: Any) -> str:
    if isinstance(value, float):
        return spell(float(f"{value:.4g}"))
    return value if isinstance(value, str) else spell(value)
