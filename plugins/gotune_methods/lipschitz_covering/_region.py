"""Sampling what is left of the cube once balls are taken out, and proving that nothing is."""

import math
from collections.abc import Callable

import numpy as np

from gotune.plugin import Array

MAX_BOXES = 2**14


class Region:
    """Equal boxes that contain every uncovered point, so a draw from them is seldom wasted."""

    def __init__(self, lengths: Array) -> None:
        self._lengths = lengths
        self._corners, self._sides = np.zeros((1, len(lengths))), np.ones(len(lengths))

    def __len__(self) -> int:
        return len(self._corners)

    def draw(self, n: int, rng: np.random.Generator) -> Array:
        corners = self._corners[rng.integers(len(self), size=n)]
        return np.asarray(corners + self._sides * rng.random(corners.shape))

    def tighten(self, clearance: Callable[[Array], Array]) -> bool:
        """Drop the boxes that lie in a ball, and halve the rest. False if they are too many.

        `clearance` gives the distance from points to the nearest ball, negative inside one.
        """
        sides = self._sides * self._lengths
        radius = math.hypot(*sides) / 2
        self._corners = self._corners[clearance(self._corners + self._sides / 2) > -radius]
        longest = sides.argmax()
        if 2 * len(self) > MAX_BOXES or self._sides[longest] < 1e-14:
            return False
        self._sides[longest] /= 2
        upper = self._corners.copy()
        upper[:, longest] += self._sides[longest]
        self._corners = np.vstack([self._corners, upper])
        return True
