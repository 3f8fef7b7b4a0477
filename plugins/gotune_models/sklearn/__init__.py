"""scikit-learn."""

from gotune.plugin import Model, hookimpl
from gotune_models.sklearn.adaboost import AdaBoost
from gotune_models.sklearn.bagging import Bagging, Isolation
from gotune_models.sklearn.boosting import GradientBoosting
from gotune_models.sklearn.forests import Forest
from gotune_models.sklearn.histogram import HistGradientBoosting
from gotune_models.sklearn.svm import KernelMachine
from gotune_models.sklearn.trees import Tree
from gotune_models.spaces.sklearn_list import SPACES


@hookimpl
def gotune_models() -> list[type[Model]]:
    return [
        AdaBoost,
        Bagging,
        Forest,
        GradientBoosting,
        HistGradientBoosting,
        Isolation,
        KernelMachine,
        Tree,
        *SPACES,
    ]
