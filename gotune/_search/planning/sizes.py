"""Finding the parameter that counts a model's trees or rounds, where the space varies it."""

import bisect
import dataclasses
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gotune._checks import Params, is_integer, is_number
from gotune._configure import configured
from gotune._models.model import Model
from gotune._models.registry import find_model
from gotune._search.fitting.layout import last_step
from gotune._search.fitting.task import Sizes
from gotune._space.box import Box
from gotune._space.choices import Choices
from gotune._space.scales import Lattice, Masses, Scale
from gotune._space.space import Space

# Each size that is scored is at least so much above the last. The finals use more of their time
# with closer sizes.
_RATIO, _FINE_RATIO, _STEP = 1.25, 1.08, 4
_SHORT_LIST = 20  # Of no more choices than this, each is scored.
_MOST_SIBLINGS = 10_000
_MOST_CHOICES = 10  # Of one parameter, to ask a model about.
_USUAL_RATE = 0.1


class Sized(NamedTuple):
    """A candidate whose smaller sizes are the first members of its larger ones."""

    name: str
    model: Model
    rate_name: str | None
    rate: float


@dataclass(frozen=True)
class SizeAxis:
    """The size that one dict of the space varies."""

    name: str
    ladder: tuple[int, ...]  # The sizes at which a growing fit is scored.
    scale: Scale
    averages: bool
    rate_name: str | None  # If the dict varies that too.

    def fine_ladder(self, least: float) -> tuple[int, ...]:
        """The ladder, with more sizes from `least` up."""
        closer = (size for size in _ladder(self.scale, _FINE_RATIO) if size >= least)
        return tuple(sorted({*(size for size in self.ladder if size < least), *closer}))


@dataclass(frozen=True)
class Sizer:
    """Asks the model plugins about the estimator's last step."""

    estimator: Any
    fit_params: Params

    def sized(self, params: Params) -> Sized | None:
        prefix, step = last_step(self.estimator, params)
        model = find_model(step)
        if model is None or type(model).size_parameter is Model.size_parameter:
            return None
        try:
            step = configured(step, _under(prefix, params))
            name = model.size_parameter(step, self._fit_params(prefix))
            rate_name = model.rate_parameter(step) if name else None
        except Exception:  # A plain fit will say what is wrong with these parameters.
            return None
        if name is None or not _is_size(params.get(prefix + name)):
            return None
        rate = step.get_params().get(rate_name) if rate_name else None
        rate = float(rate) if is_number(rate) and rate > 0 else _USUAL_RATE
        return Sized(prefix + name, model, rate_name and prefix + rate_name, rate)

    def siblings(self, params: Params, space: Space) -> Sizes | None:
        """The sizes of the grid's candidates that differ from this one in nothing else."""
        if (sized := self.sized(params)) is None:
            return None
        name, values = sized.name, set[int]()
        for box in (box for box in space.boxes if box.scales.keys() == params.keys()):
            scale = box.scales[name]
            if (
                scale.n_listed <= _MOST_SIBLINGS
                and box.encode({**params, name: scale.value(0)}) is not None
            ):
                values.update(filter(_is_size, map(scale.listed, range(scale.n_listed))))
        return Sizes(name, sized.model, tuple(sorted(values))) if len(values) > 1 else None

    def axis(self, box: Box) -> SizeAxis | None:
        """None unless the size can be grown with each of the dict's other choices."""
        centre = box.decode(np.full(len(box.axes), 0.5))
        if (sized := self.sized(centre)) is None or sized.name not in box.free:
            return None
        scale, others = box.free[sized.name], map(self.sized, _variations(box, centre))
        if not (ladder := _ladder(scale)) or not all(
            o and _kind(o) == _kind(sized) for o in others
        ):
            return None
        axis = SizeAxis(sized.name, ladder, scale, sized.model.averages, None)
        rate = box.free.get(sized.rate_name or "")
        is_range = rate is not None and rate.axis.ordered and not rate.axis.strays
        return dataclasses.replace(axis, rate_name=sized.rate_name) if is_range else axis

    def _fit_params(self, prefix: str) -> Params:
        """Which routed arguments reach the step is known only in a fit, so assume that all do."""
        return {n: v for n, v in self.fit_params.items() if "__" not in n} | _under(
            prefix, self.fit_params
        )


def _under(prefix: str, params: Params) -> Params:
    return {n.removeprefix(prefix): v for n, v in params.items() if n.startswith(prefix)}


def _is_size(value: object) -> bool:
    return is_integer(value) and value >= 1


def _kind(sized: Sized) -> tuple[object, ...]:
    return sized.name, sized.model.averages, sized.rate_name


def _variations(box: Box, centre: Params) -> Iterator[Params]:
    for name, scale in box.free.items():
        if isinstance(scale, Choices):
            values = [*scale.values[:_MOST_CHOICES], scale.values[-1]]
        else:
            values = [scale.value(code) for code in scale.to_codes(np.array([0.0, 1.0])).tolist()]
        yield from ({**centre, name: value} for value in values)


def _ladder(scale: Scale, ratio: float = _RATIO) -> tuple[int, ...]:
    """Empty unless every value is a size."""
    values: Sequence[int] = ()
    if isinstance(scale, Choices) and isinstance(scale.values, range):
        values = scale.values
    elif isinstance(scale, Lattice) and is_integer(scale.value(0)):
        values = range(int(scale.low), int(scale.high) + 1, int(scale.step))
    elif isinstance(scale, Choices | Masses):
        listed = [scale.value(code) for code in range(scale.axis.levels or 0)]
        values = sorted(listed) if all(map(_is_size, listed)) else ()
    if not values or values[0] < 1:
        return ()
    if len(values) <= _SHORT_LIST:
        return tuple(values)
    ladder = [values[0]]
    while (least := max(ratio * ladder[-1], ladder[-1] + _STEP)) < values[-1]:
        ladder.append(values[bisect.bisect_left(values, least)])
    return tuple(dict.fromkeys([*ladder, values[-1]]))
