"""Values for a parameter that no finished trial has shown yet."""

import math
import zlib
from collections.abc import Iterable, Iterator

import numpy as np

from gotune.optuna._spans import Span, value_at

# Up to this many values are dealt out in turn. With more, chance seldom gives a repeat.
_FEW = 64


def draws(
    seed: int, number: int, name: str, span: Span, earlier: Iterable[Span]
) -> Iterator[float]:
    """Values for one trial, in order of preference. Trial 0 gets the centre, as in `Optimizer`.

    The trial's number is read in mixed radix, a digit for each parameter with few values. Trials
    that start together therefore differ, although none of them knows the space.
    """
    stream, centre = zlib.crc32(name.encode(errors="replace")), value_at(name, span, 0.5)
    if _has_few(span):
        period = math.prod(int(s.levels) if _has_few(s) else number + 1 for s in earlier)
        digit, rest = divmod(number, period)
        levels = np.random.default_rng([seed, stream, rest]).permutation(int(span.levels))
        values = [span.nearest(span.low + int(level) * (span.step or 0)) for level in levels]
        if rest == 0:
            values.sort(key=lambda value: value != span.nearest(centre))
        digit %= len(values)
        yield from values[digit:] + values[:digit]
    else:
        if number == 0:
            yield centre
        for unit in np.random.default_rng([seed, stream, number]).random(_FEW):
            yield span.nearest(value_at(name, span, unit))


def _has_few(span: Span) -> bool:
    return span.levels <= _FEW
