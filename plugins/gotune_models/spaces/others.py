"""Spaces for nearest neighbours, neural networks and naive Bayes."""

from typing import Any

import numpy as np
import sklearn
from scipy import sparse
from sklearn import naive_bayes, neighbors, neural_network
from sklearn.base import is_classifier

from gotune.plugin import TrainingData
from gotune_models.spaces.family import Family, Space, counts, log_range, present

# With p=1, scikit-learn 1.6 fails to predict labels that are text. 1.9 is known not to.
_MANHATTAN_NEEDS_NUMBERS = sklearn.__version__.startswith(("1.6.", "1.7.", "1.8."))


class NeighborsSpace(Family):
    estimators = (neighbors.KNeighborsClassifier, neighbors.KNeighborsRegressor)
    name = "Neighbors"

    def units(self, estimator: Any, data: TrainingData) -> dict[str, float]:
        return {"n_neighbors": (data.n_rows / 1000) ** 0.25}

    def space(self, estimator: Any, data: TrainingData) -> Space:
        most = min(data.n_rows // 2, 100)
        if estimator.metric == "precomputed" and sparse.issparse(data.X):
            most = min(most, estimator.n_neighbors)  # A graph may hold no more.
        has_power = estimator.metric == "minkowski" and "p" not in (estimator.metric_params or {})
        if _MANHATTAN_NEEDS_NUMBERS and np.asarray(data.y).dtype.kind in "OSU":
            has_power = False
        space = {
            "n_neighbors": counts(1, most),
            "weights": ["uniform", "distance"],
            "p": [1, 2] if has_power and data.n_columns > 1 else None,
        }
        return present(space)


class MLPSpace(Family):
    estimators = (neural_network.MLPClassifier, neural_network.MLPRegressor)
    name = "MLP"
    by_task = True

    def units(self, estimator: Any, data: TrainingData) -> dict[str, float]:
        target = 1.0 if is_classifier(estimator) else data.y_scale
        # Adam moves each weight by about the rate, so a large target needs a larger one.
        return {"alpha": target, "learning_rate_init": float(np.clip(target ** (1 / 3), 1, 30))}

    def space(self, estimator: Any, data: TrainingData) -> Space:
        units = self.units(estimator, data)
        rates = {
            "adam": log_range(1e-4, 0.03 * units["learning_rate_init"]),
            "sgd": self._plain_rates(estimator, data),
        }
        space = {
            "hidden_layer_sizes": [(32,), (100,), (256,), (64, 64), (128, 128)],
            "activation": ["relu", "tanh"],
            "alpha": log_range(1e-5, 10, units["alpha"]),
            "learning_rate_init": rates.get(estimator.solver),
        }
        return present(space)

    def scaled(self, stored: Space, estimator: Any, data: TrainingData) -> dict[str, Any]:
        layers = {"hidden_layer_sizes": tuple(stored["hidden_layer_sizes"])}
        return super().scaled(stored | layers, estimator, data)

    @staticmethod
    def _plain_rates(estimator: Any, data: TrainingData) -> Any:
        """Plain gradient descent on squared error overflows if its steps outgrow the data."""
        if is_classifier(estimator):
            return log_range(1e-4, 0.1)
        target = float(np.sqrt(np.mean(np.square(np.asarray(data.y, dtype=float)))))
        return log_range(1e-3, 0.1, 1 / ((data.squared_norm + 1) * max(target, 1)))


class GaussianNBSpace(Family):
    estimators = (naive_bayes.GaussianNB,)
    name = "GaussianNB"

    def space(self, estimator: Any, data: TrainingData) -> Space:
        # It is a share of the largest variance, and should be able to spare the smallest.
        spread = data.variances.min() / data.variances.max()
        return {"var_smoothing": log_range(min(1e-9, 1e-3 * spread), 1)}


class DiscreteNBSpace(Family):
    estimators = (
        naive_bayes.BernoulliNB,
        naive_bayes.CategoricalNB,
        naive_bayes.ComplementNB,
        naive_bayes.MultinomialNB,
    )
    name = "DiscreteNB"

    def units(self, estimator: Any, data: TrainingData) -> dict[str, float]:
        """Smoothing is added to sums of X, except where rows are counted."""
        counts_rows = hasattr(estimator, "binarize") or hasattr(estimator, "min_categories")
        values = data.numbers.data if sparse.issparse(data.numbers) else data.numbers
        positive = values[values > 0]
        return {"alpha": 1.0 if counts_rows or not positive.size else float(np.median(positive))}

    def space(self, estimator: Any, data: TrainingData) -> Space:
        is_complement = hasattr(estimator, "norm")  # It takes no notice of the priors.
        has_priors = not is_complement and estimator.class_prior is None
        space = {
            "alpha": log_range(1e-3, 100, self.units(estimator, data)["alpha"]),
            "fit_prior": [True, False] if has_priors else None,
            "norm": [False, True] if is_complement and data.fewest_columns > 1 else None,
        }
        return present(space)
