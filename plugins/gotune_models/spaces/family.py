"""What the built-in spaces have in common: portfolios, and ways to write a range."""

import json
from functools import cache
from importlib import resources
from typing import Any, ClassVar

import numpy as np
from sklearn.base import is_classifier

from gotune.plugin import Integer, Model, Real, TrainingData

Space = dict[str, Any]

# A training fold of at least so many rows gets the portfolio for large tables.
LARGE = 1600
# A start is put off if one fit of it would take more than this share of the search's time.
_AFFORDABLE = 1 / 20


class Family(Model):
    """Estimators that share a space and a portfolio: a few settings that did well on many tables.

    A portfolio is stored free of the data's scale, as multiples of `units`.
    """

    name: ClassVar[str]
    by_task: ClassVar[bool] = False

    def portfolio(self, estimator: Any) -> str:
        """Its name in portfolios.json. Classifiers and regressors may each have their own."""
        return f"{self.name} {task(estimator)}" if self.by_task else self.name

    def units(self, estimator: Any, data: TrainingData) -> dict[str, float]:
        """What a stored value of 1 stands for on this data, where that is not 1."""
        return {}

    def starts(self, estimator: Any, data: TrainingData) -> list[dict[str, Any]]:
        by_size = _portfolios().get(self.portfolio(estimator), {})
        entries = by_size.get("large" if data.n_rows >= LARGE else "small") or by_size.get("small")
        entries = entries or []
        if data.max_time is not None:
            # The sort is stable: what is affordable stays best first, the rest goes cheapest first.
            limit = _AFFORDABLE * data.max_time / work(estimator, data)
            entries = sorted(entries, key=lambda entry: max(entry["cost"], limit))
        return [self.scaled(entry["params"], estimator, data) for entry in entries]

    def scaled(self, stored: Space, estimator: Any, data: TrainingData) -> dict[str, Any]:
        """A stored setting, for this data."""
        units = self.units(estimator, data)
        return {
            name: value * units[name] if name in units else value for name, value in stored.items()
        }


def work(estimator: Any, data: TrainingData) -> float:
    """The size of one fit, in millions of cells. A stored cost is in seconds for each."""
    classes = len(data.class_sizes) if is_classifier(estimator) else 1
    # Each row has a cost of its own, of about ten columns; sparse columns cost next to nothing.
    columns = 10 + min(data.n_columns, data.numbers.size / data.numbers.shape[0] or np.inf)
    return float(data.n_rows * columns * (classes if classes > 2 else 1) / 1e6)


def task(estimator: Any) -> str:
    return "classifier" if is_classifier(estimator) else "regressor"


def log_range(low: float, high: float, unit: float = 1.0) -> Real:
    """From `low` to `high` units, with ends that are short enough to read and edit."""
    return Real(*(float(f"{end * unit:.2g}") for end in (low, high)), log=True)


def counts(low: int, high: float) -> Integer:
    """Whole numbers on a log scale. On a tiny table `high` may fall below `low`."""
    return Integer(low, max(low, int(high)), log=True)


def column_shares(data: TrainingData, low: float) -> Real | None:
    """Shares of the columns from `low` up, without those that would all mean one column."""
    if data.n_columns < 2:
        return None
    return Real(float(f"{max(low, 1 / data.n_columns):.2g}"), 1.0)


def present(space: Space) -> Space:
    """The space without the parameters that are None, which do not apply."""
    return {name: values for name, values in space.items() if values is not None}


@cache
def _portfolios() -> dict[str, dict[str, list[dict[str, Any]]]]:
    text = resources.files(__package__).joinpath("portfolios.json").read_text(encoding="utf-8")
    return dict(json.loads(text))
