"""Scales for a distribution that can only be drawn from, estimated from seeded draws."""

import math
import pickle
import reprlib
from collections import Counter
from collections.abc import Hashable
from typing import Any

import joblib
import numpy as np

from gotune._checks import Array, is_number
from gotune._space.choices import Choices, identity, plain
from gotune._space.scales import Masses, Quantiles, Scale, Stretches

# Objects may be large, and a checkpoint digests each, so fewer of them are drawn.
_N_NUMBERS, _N_OBJECTS = 4096, 1024
# Floats are a continuum if the values that came only once make up this share of the draws, which
# estimates the chance that the next draw is new (Good, 1953).
_NOVEL = 0.02
# A gap so many times wider than those on one side of it is a hole in the distribution.
_HOLE, _NEIGHBOURS = 20, 8


def scale_of_draws(distribution: Any) -> Scale:
    """The seed is fixed, so that a space means the same to every search, checkpoint and plot."""
    rng = np.random.RandomState(0)
    draws = _draw(distribution, rng, _N_OBJECTS)
    if all(map(_is_finite, draws)):
        draws += _draw(distribution, rng, _N_NUMBERS - _N_OBJECTS)
    values, counts = _tally(draws)
    are_finite = all(map(_is_finite, values))
    if are_finite and all(type(value) is int for value in values):
        return DrawnMasses(values, counts)
    if are_finite and all(isinstance(value, float | np.floating) for value in values):
        is_continuum = counts.count(1) > _NOVEL * len(draws)
        return DrawnQuantiles(draws) if is_continuum else DrawnMasses(values, counts)
    choices = Choices(values, may_order=True)
    # Methods tell unordered levels apart by their equal stretches.
    return DrawnChoices(values, counts) if choices.axis.ordered else choices


class DrawnQuantiles(Quantiles):
    """Joins the sorted draws by lines, but gives no value inside a hole between them."""

    def __init__(self, draws: list[float]) -> None:
        self._sorted = np.sort(np.array(draws, dtype=float))
        self._units = np.linspace(0, 1, len(draws))
        gaps = np.diff(self._sorted)
        sides = np.pad(gaps, _NEIGHBOURS, mode="reflect")
        means = np.convolve(sides, np.full(_NEIGHBOURS, 1 / _NEIGHBOURS), mode="valid")
        self._is_hole = gaps > _HOLE * np.minimum(means[: len(gaps)], means[-len(gaps) :])
        super(Quantiles, self).__init__(float(self._sorted[0]), float(self._sorted[-1]))

    def to_codes(self, units: Array) -> Array:
        places = units * len(self._is_hole)
        is_in_hole = self._is_hole[np.minimum(places.astype(int), len(self._is_hole) - 1)]
        nearest = self._sorted[np.rint(places).astype(int)]
        return np.asarray(
            np.where(is_in_hole, nearest, np.interp(units, self._units, self._sorted))
        )

    def to_units(self, codes: Array) -> Array:
        """A value that was drawn many times stands in the middle of its stretch."""
        first = np.searchsorted(self._sorted, codes, side="left")
        end = np.searchsorted(self._sorted, codes, side="right")
        middle = (first + end - 1) / 2 / len(self._is_hole)
        return np.where(first < end, middle, np.interp(codes, self._sorted, self._units))


class DrawnMasses(Masses):
    """Only the numbers that came are used: those between them may be invalid, as odd ones are."""

    def __init__(self, values: list[Any], counts: list[int]) -> None:
        order = sorted(range(len(values)), key=values.__getitem__)
        self._values = [values[i] for i in order]
        self._lay(_edges([counts[i] for i in order]))


class DrawnChoices(Stretches, Choices):
    """Numbers and strays, so that a None that came often is not lost among a thousand floats."""

    def __init__(self, values: list[Any], counts: list[int]) -> None:
        Choices.__init__(self, values, may_order=True)
        count_of = dict(zip(map(identity, values), counts, strict=True))
        self._lay(_edges([count_of[identity(value)] for value in self.values]), self.axis.strays)


def _draw(distribution: Any, rng: np.random.RandomState, n: int) -> list[Any]:
    """One at a time and by keyword, which is all that RandomizedSearchCV relies on."""
    try:
        return [plain(distribution.rvs(random_state=rng)) for _ in range(n)]
    except Exception as error:
        raise TypeError(
            f"rvs(random_state=...) must return one value, but for {reprlib.repr(distribution)} "
            f"it raised {error!r}."
        ) from error


def _is_finite(value: Any) -> bool:
    return is_number(value) and abs(value) < math.inf


def _tally(draws: list[Any]) -> tuple[list[Any], list[int]]:
    """The distinct values, and how often each came."""
    by_id = {id(value): value for value in draws}
    contents = {place: _content(value) for place, value in by_id.items()}
    values = {contents[place]: value for place, value in by_id.items()}
    counts = Counter(contents[id(value)] for value in draws)
    return list(values.values()), [counts[content] for content in values]


def _content(value: Any) -> Hashable:
    """Equal for equal objects too, since `rvs` may build a new one each time."""
    if type(value) in (tuple, list):
        return type(value).__name__, tuple(map(_content, value))
    if isinstance(value, np.generic):
        return value.dtype.str, value.tobytes()
    if (key := identity(value)) != id(value) and type(value) is not dict:
        return key
    try:
        return str(joblib.hash(value))
    except (pickle.PicklingError, TypeError, AttributeError):
        return key


def _edges(counts: list[int]) -> Array:
    return np.asarray(np.cumsum([0, *counts]) / sum(counts))
