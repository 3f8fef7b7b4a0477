"""Candidates that differ only in size, and so need one fit for each fold between them."""

import dataclasses
import math
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from gotune._optimizer.ledger import params_key
from gotune._search.fitting.fold import Curve
from gotune._search.fitting.task import Sizes
from gotune._search.running.entry import Entry

T = TypeVar("T")


@dataclass
class Family(Generic[T]):
    """One such set of candidates on one fold."""

    curve: Curve = field(default_factory=dict)
    waiting: list[T] | None = None  # While a fit is under way, those who wait for it.
    limit: float = math.inf  # A fit of this size failed, so from here on each is fitted alone.

    def sizes_to_fit(self, sizes: Sizes, own: int) -> Sizes | None:
        """None if this size is to be fitted alone."""
        values = tuple(v for v in sizes.values if v < self.limit and v not in self.curve)
        return dataclasses.replace(sizes, values=values) if own in values and values[1:] else None

    def take_in(self, sizes: Sizes, curve: Curve) -> None:
        self.curve |= curve
        if sizes.values[-1] not in curve:
            self.limit = sizes.values[-1]


def family_key(entry: Entry, name: str, fold: int) -> Hashable:
    return params_key({**entry.params, name: None}), fold
