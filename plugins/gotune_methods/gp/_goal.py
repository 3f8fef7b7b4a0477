"""What the search is for: the results so far, a model of them, and how promising a point is."""

from typing import Protocol

import numpy as np

from gotune.plugin import Array
from gotune_methods._gaussian.model import GaussianProcess
from gotune_methods._gaussian.warp import warp_estimates

# A race's errors come from its leaders, whose folds vary less than those of other candidates.
_ERROR_INFLATION = 2.0


class Goal(Protocol):
    @property
    def leaders(self) -> Array:
        """The points to search around, most promising first."""

    def add(self, point: Array, losses: Array, errors: Array) -> None: ...

    def fit(self, pending: Array, *, tune: bool) -> None: ...

    def rate(self, points: Array, exploration: float, n_results: int) -> Array:
        """Less is better. The unit is about one standard deviation of the results."""

    def deviation(self, points: Array) -> Array:
        """How unsure the model is."""


def fit_model(
    model: GaussianProcess, points: Array, losses: Array, errors: Array, pending: Array, tune: bool
) -> Array:
    """Returns the values that the model holds, for the results and then the pending points.

    A pending point is believed to have the model's mean (Ginsbourger, 2010).
    """
    values, variances = warp_estimates(losses, errors)
    noise = _ERROR_INFLATION * variances
    model.fit(points, values, noise, tune=tune)
    if len(pending):
        values = np.append(values, model.predict(pending)[0])
        noise = np.append(noise, np.zeros(len(pending)))
        model.fit(np.vstack([points, pending]), values, noise, tune=False)
    return values
