"""Optuna's distributions as plain ranges of numbers. A choice is known by its position."""

import functools
import math
from collections.abc import Collection, Iterable, Mapping
from typing import Literal, NamedTuple

import numpy as np
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)

from gotune._space.dimensions import MAX_LEVELS, Categorical, Integer, Real
from gotune._space.reading import read_scale
from gotune._space.scales import Scale
from gotune._space.space import Space


class Span(NamedTuple):
    kind: Literal["float", "int", "choice"]
    low: float
    high: float
    step: float | None
    log: bool

    @property
    def levels(self) -> float:
        if self.low == self.high:
            return 1
        return round((self.high - self.low) / self.step) + 1 if self.step else math.inf

    def nearest(self, value: float) -> float:
        if self.step:
            value = self.low + round((value - self.low) / self.step) * self.step
        return min(max(value, self.low), self.high)


def span_of(distribution: BaseDistribution) -> Span:
    if isinstance(distribution, CategoricalDistribution):
        return Span("choice", 0, len(distribution.choices) - 1, 1, False)
    if isinstance(distribution, IntDistribution | FloatDistribution):
        low, high, log = distribution.low, distribution.high, bool(distribution.log)
        is_int = isinstance(distribution, IntDistribution)
        return Span("int" if is_int else "float", low, high, distribution.step, log)
    raise TypeError(f"A parameter must be a float, an integer or a choice, got {distribution!r}.")


def hull(spans: Collection[Span]) -> Span:
    """The narrowest span that holds them all."""
    first = min(spans, key=lambda span: span.low)
    step = first.step
    if step and any(span.step != step or (span.low - first.low) % step for span in spans):
        step = 1 if first.kind == "int" else None
    return first._replace(high=max(span.high for span in spans), step=step)


def space_of(boxes: Iterable[Mapping[str, Span]]) -> Space:
    return Space([{name: _dimension(name, span) for name, span in box.items()} for box in boxes])


def value_at(name: str, span: Span, unit: float) -> float:
    """The value at this share of the way along the span."""
    scale = _scale(name, span)
    value: float = scale.value(scale.to_codes(np.array([unit])).item())
    return value


def moved(value: float, old: Span, new: Span) -> float | None:
    """The value that lies as far along the new span. None if it is outside the old."""
    scale = _scale("", old)
    if (code := scale.code(int(value) if old.kind == "choice" else value)) is None:
        return None
    return value_at("", new, scale.to_units(np.array([code])).item())


@functools.lru_cache(maxsize=1024)
def _scale(name: str, span: Span) -> Scale:
    return read_scale(name, _dimension(name, span))


def _dimension(name: str, span: Span) -> Real | Integer | Categorical:
    low, high, step, log = span.low, span.high, span.step, span.log
    if not math.isfinite(low) or not math.isfinite(high):
        raise ValueError(f"Parameter {name!r} must have finite bounds, got {low} and {high}.")
    if span.kind == "choice":
        return Categorical(range(int(low), int(high) + 1))
    if span.levels > MAX_LEVELS:
        return Real(low, high, log=log)
    if span.kind == "int":
        return Integer(int(low), int(high), log=log, step=int(step or 1))
    return Real(low, high, step=step, log=log)
