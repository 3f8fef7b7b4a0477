"""A whole search space: a choice between boxes."""

import math
import reprlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from gotune._checks import Array, Params
from gotune._space.box import Box
from gotune._space.choices import Choices
from gotune._space.reading import read_scales, warn_of_pairs

MAX_PARAMETERS = 1000

SpaceLike = Mapping[str, Any] | Sequence[Mapping[str, Any]]


class Space:
    def __init__(self, given: SpaceLike, *, quiet: bool = False) -> None:
        grids = _check_grids(given)
        self.boxes = [Box(read_scales(grid)) for grid in grids]
        if not quiet:
            warn_of_pairs(grids)

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(name for box in self.boxes for name in box.scales))

    @property
    def dim(self) -> int:
        """The most axes that a method has to search at once."""
        return max(len(box.axes) for box in self.boxes)

    @property
    def size(self) -> float:
        """How many candidates there are, counting one that is in two boxes twice."""
        sizes = [box.size for box in self.boxes]
        return math.inf if math.inf in sizes else sum(sizes)

    @property
    def has_range(self) -> bool:
        """Whether any parameter varies over something other than a list of choices."""
        return any(not isinstance(s, Choices) for box in self.boxes for s in box.free.values())

    def listed(self) -> Iterator[Params]:
        for box in self.boxes:
            yield from box.listed()

    def locate(self, params: Mapping[str, Any]) -> tuple[int, Array] | None:
        """The first box that holds these parameters, and their codes in it."""
        for index, box in enumerate(self.boxes):
            if (codes := box.encode(params)) is not None:
                return index, codes
        return None

    def closest_box(self, partial: Mapping[str, Any]) -> Box:
        """The box that agrees best with some parameters: by their values, then by their names."""

        def agreement(box: Box) -> tuple[int, int]:
            shared = partial.keys() & box.scales.keys()
            return sum(box.scales[n].code(partial[n]) is not None for n in shared), len(shared)

        return max(self.boxes, key=agreement)


def _check_grids(given: Any) -> Sequence[Mapping[str, Any]]:
    grids = [given] if isinstance(given, Mapping) else given
    if not isinstance(grids, list | tuple) or not all(isinstance(g, Mapping) for g in grids):
        raise TypeError(f"A space must be a dict or a list of dicts, got {reprlib.repr(given)}.")
    if not grids:
        raise ValueError("A space must hold at least one dict, got an empty list.")
    for grid in grids:
        check_dimension(len(grid))
        for name in grid:
            if not isinstance(name, str):
                raise TypeError(f"A parameter's name must be a string, got {reprlib.repr(name)}.")
    return grids


def check_dimension(count: int) -> None:
    if count > MAX_PARAMETERS:
        raise ValueError(f"A space may have at most {MAX_PARAMETERS} parameters, got {count}.")
