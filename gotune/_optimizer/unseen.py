"""Finding a candidate that has not been tried, when the method cannot."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from gotune._checks import Array
from gotune._optimizer.ledger import Ledger
from gotune._optimizer.trial import Trial, codes_of
from gotune._space.box import Box

# After this many forbidden candidates in a row, the constraint is taken to forbid the rest.
_MOST_TRIES, _FEWEST_TRIES = 20_000, 1000
_BLOCK = 32
_RIM = 0.1  # The farthest points are in the corners, but the answer is seldom so near an end.
_RECENT = 200


class Unseen:
    def __init__(self, box: Box, ledger: Ledger, rng: np.random.Generator) -> None:
        self._box, self._ledger, self._rng = box, ledger, rng
        self._sweep = self._sweep_all() if box.size < math.inf else None

    def find(self, tried: Sequence[Trial]) -> Array | None:
        """The codes of an open candidate, or None if there seems to be none."""
        candidates = itertools.chain(self._random(), self._near(tried), self._sweep or self._any())
        tries = 2 * _BLOCK + len(self._ledger.trials) + self._patience()
        within_reach = itertools.islice(candidates, tries)
        return next((c for c in within_reach if self._ledger.is_open(self._box, c)), None)

    def far_from(
        self, tried: Array, is_wanted: Callable[[Array], NDArray[np.bool_]] | None
    ) -> Array | None:
        """The codes of the open one, among a few random points, that is farthest from these."""
        is_ordered = np.array([axis.ordered for axis in self._box.axes])
        rims = _RIM * is_ordered
        points = self._box.snap(self._rng.uniform(rims, 1 - rims, (_BLOCK, len(rims))))
        if is_wanted:
            points = points[is_wanted(points)]
        steps = points[:, None] - self._box.snap(tried[-_RECENT:])
        distances = np.where(is_ordered, steps**2, (steps != 0) / 4).sum(axis=2).min(axis=1)
        ranked = self._box.to_codes(points[np.argsort(-distances, kind="stable")])
        return next((codes for codes in ranked if self._ledger.is_open(self._box, codes)), None)

    def _patience(self) -> int:
        """Giving up must stay quick, with many boxes or many dimensions too."""
        cost = self._ledger.n_boxes * max(1.0, len(self._box.axes) / 20)
        return max(int(_MOST_TRIES / cost), _FEWEST_TRIES)

    def _random(self) -> Array:
        return self._box.to_codes(self._rng.random((_BLOCK, len(self._box.axes))))

    def _any(self) -> Iterator[Array]:
        while True:
            yield from self._random()

    def _near(self, tried: Sequence[Trial]) -> Iterator[Array]:
        """A narrow constraint is met most easily next to a candidate that met it."""
        if tried and self._ledger.constraint:
            centre = self._box.to_point(codes_of(tried[int(self._rng.integers(len(tried)))]))
            steps = self._rng.normal(size=(_BLOCK, len(centre)))
            radii = np.geomspace(0.3, 1e-4, _BLOCK)[:, None]
            yield from self._box.to_codes(np.clip(centre + radii * steps, 0, 1))

    def _sweep_all(self) -> Iterator[Array]:
        """Each candidate once, without listing them: a stride coprime to the size visits all."""
        size = int(self._box.size)
        stride = size * 618_033_988_749 // 10**12
        while math.gcd(stride, size) != 1:
            stride += 1
        first = int(self._rng.integers(2**62))
        return (self._box.codes_at((first + step * stride) % size) for step in range(size))
