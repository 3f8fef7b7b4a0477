"""One dict of parameters as a unit cube."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, TypeGuard

import numpy as np

from gotune._checks import Array, Params
from gotune._space.scales import Continuous, Scale, interpolate


class Box:
    """The cube has an axis for each parameter that can vary, in the order given."""

    def __init__(self, scales: Mapping[str, Scale]) -> None:
        self.scales = dict(scales)
        self.free = {name: scale for name, scale in scales.items() if scale.axis.levels != 1}
        self.axes = tuple(scale.axis for scale in self.free.values())
        self.size = math.inf
        if all(axis.levels for axis in self.axes):
            self.size = math.prod(axis.levels or 0 for axis in self.axes)
        self._fixed = {name: s.value(0) for name, s in scales.items() if name not in self.free}
        # Linear reals are decoded in one step, since `minimize` may have hundreds.
        free = list(self.free.values())
        ends = [(s.low, s.high) if _is_linear(s) else (0.0, 1.0) for s in free]
        self._low, self._high = np.array(ends).reshape(-1, 2).T.copy()
        self._others = [(i, scale) for i, scale in enumerate(free) if not _is_linear(scale)]
        self._discrete = [(i, scale) for i, scale in self._others if scale.axis.levels]

    def to_codes(self, points: Array) -> Array:
        """The codes of points of shape (n, d)."""
        codes = interpolate(self._low, self._high, points)
        np.minimum(np.maximum(codes, self._low, out=codes), self._high, out=codes)
        for i, scale in self._others:
            codes[:, i] = scale.to_codes(points[:, i])
        codes += 0.0  # -0.0 and 0.0 are one candidate, so they need the same bytes.
        return codes

    def to_point(self, codes: Array) -> Array:
        scales = enumerate(self.free.values())
        return np.array([scale.to_units(codes[i : i + 1])[0] for i, scale in scales])

    def snap(self, points: Array) -> Array:
        """Move each discrete coordinate to the one place that stands for its level."""
        snapped = np.array(points, dtype=float, ndmin=2)
        for i, scale in self._discrete:
            snapped[:, i] = scale.to_units(scale.to_codes(snapped[:, i]))
        return snapped.reshape(np.shape(points))

    def params(self, codes: Array) -> Params:
        pairs = zip(self.free.items(), codes.tolist(), strict=True)
        values = {name: scale.value(code) for (name, scale), code in pairs}
        if not self._fixed:
            return values
        values.update(self._fixed)
        return {name: values[name] for name in self.scales}

    def decode(self, point: Array) -> Params:
        return self.params(self.to_codes(np.array(point, dtype=float, ndmin=2))[0])

    def encode(self, params: Mapping[str, Any]) -> Array | None:
        """The codes of these parameters, or None if they are not in the box."""
        if params.keys() != self.scales.keys():
            return None
        codes = {name: scale.code(params[name]) for name, scale in self.scales.items()}
        if None in codes.values():
            return None
        return np.array([codes[name] or 0.0 for name in self.free], dtype=float)

    def codes_at(self, index: int) -> Array:
        """The codes of a finite box's candidate with this number."""
        codes = []
        for axis in self.axes:
            index, level = divmod(index, axis.levels or 1)
            codes.append(level)
        return np.array(codes, dtype=float)

    @property
    def n_listed(self) -> int:
        """How many candidates `listed` gives, which counts a repeated choice each time."""
        return math.prod(scale.n_listed for scale in self.scales.values())

    def listed(self) -> Iterator[Params]:
        """Every candidate of a finite box, in GridSearchCV's order."""
        fastest_first = sorted(self.scales.items(), key=lambda item: item[0], reverse=True)
        for index in range(self.n_listed):
            values = []
            for name, scale in fastest_first:
                index, place = divmod(index, scale.n_listed)
                values.append((name, scale.listed(place)))
            yield dict(reversed(values))


def _is_linear(scale: Scale) -> TypeGuard[Continuous]:
    return type(scale) is Continuous and not scale.log
