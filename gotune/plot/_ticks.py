"""Ticks at round numbers, and no more of them than there is room to label."""

import math
from collections.abc import Iterator, Sequence

from matplotlib.ticker import Formatter, Locator, MaxNLocator

_MOST_TICKS = 9
_GAP = 1.5  # Between two labels, in letters.
# matplotlib counts an axis's room in labels of 3 font sizes across, or of 2 upwards.
_LETTERS_IN_LABEL = 3 / 0.62
_SMALLEST_PLAIN, _LARGEST_PLAIN = 1e-4, 1e4


class RoomyLocator(Locator):
    """matplotlib's own crowds long numbers, and any logarithmic axis of under two decades."""

    def __init__(self, is_whole: bool) -> None:
        self._is_whole = is_whole

    def __call__(self) -> Sequence[float]:
        axis = self.axis
        low, high = sorted(axis.get_view_interval())  # type: ignore[union-attr]
        log, n_labels = axis.get_scale() == "log", axis.get_tick_space()  # type: ignore[union-attr]
        if axis.axis_name == "x":  # type: ignore[union-attr]
            return round_places(low, high, log, self._is_whole, n_labels * _LETTERS_IN_LABEL)
        return round_places(low, high, log, self._is_whole, n_labels * 2 * _GAP, is_upright=True)

    def nonsingular(self, v0: float, v1: float) -> tuple[float, float]:
        """One value alone must not stretch a logarithmic axis down to 0."""
        return (v0 / 2, v1 * 2) if 0 < v0 == v1 < math.inf else super().nonsingular(v0, v1)


class PlainFormatter(Formatter):
    """0.02 and 300, where matplotlib has powers of ten."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{x:g}"

    def format_ticks(self, values: list[float]) -> list[str]:
        return spell_apart(values)


def round_places(
    low: float, high: float, log: bool, is_whole: bool, letters: float, *, is_upright: bool = False
) -> list[float]:
    """The most whose labels fit into so many letters, or else the fewest that show the scale."""
    log = log and low > 0
    scale = math.log if log else float
    chosen = [low, high]
    for places in _ever_fewer(low, high, log, is_whole):
        places = [p for p in places if low <= p <= high and (p % 1 == 0 or not is_whole)]
        if not 2 <= len(places) <= _MOST_TICKS:
            continue
        chosen, widths = places, [1 if is_upright else len(t) for t in spell_apart(places)]
        at = [letters * (scale(p) - scale(low)) / (scale(high) - scale(low)) for p in places]
        gaps = (at[i] - at[i - 1] - (widths[i] + widths[i - 1]) / 2 for i in range(1, len(at)))
        if min(gaps) >= _GAP:
            break
    return chosen


def spell_apart(numbers: Sequence[float], *, exact: bool = True) -> list[str]:
    """With the fewest digits that tell them apart, and if `exact` leave them as they are."""
    for digits in range(3, 18):
        texts = [_spell(number, digits) for number in numbers]
        is_true = all(
            math.isclose(float(t), n, rel_tol=1e-14) for t, n in zip(texts, numbers, strict=True)
        )
        if len(set(texts)) == len(texts) and (is_true or not exact):
            break
    return texts


def _spell(number: float, digits: int) -> str:
    rounded = float(f"{number:.{digits}g}")
    plain = f"{rounded:.15g}"
    if rounded == 0 or _SMALLEST_PLAIN <= abs(rounded) <= _LARGEST_PLAIN:
        return plain
    mantissa, _, exponent = f"{rounded:.{digits - 1}e}".partition("e")
    return min(f"{mantissa.rstrip('0').rstrip('.')}e{int(exponent)}", plain, key=len)


def _ever_fewer(low: float, high: float, log: bool, is_whole: bool) -> Iterator[list[float]]:
    if log and high / low >= 5:
        decades = range(math.floor(math.log10(low)), math.floor(math.log10(high)) + 1)
        for leads in ((1, 2, 5), (1, 3)):
            yield [float(f"{lead}e{decade}") for decade in decades for lead in leads]
        for stride in (1, 2, 3, 4, 5, 10, 20, 50, 100, 200):
            yield [float(f"1e{decade}") for decade in decades if decade % stride == 0]
        return
    for n_bins in range(_MOST_TICKS - 1, 1, -1):
        locator = MaxNLocator(n_bins, steps=[1, 2, 5, 10], integer=is_whole)
        yield [float(f"{place:.14g}") for place in locator.tick_values(low, high)]
