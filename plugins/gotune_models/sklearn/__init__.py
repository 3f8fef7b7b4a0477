"""scikit-learn."""

from gotune.plugin import Model, hookimpl
from gotune_models.sklearn.forests import Forest
from gotune_models.sklearn.svm import KernelMachine
from gotune_models.sklearn.trees import Tree
from gotune_models.spaces.sklearn_list import SPACES


@hookimpl
def gotune_models() -> list[type[Model]]:
    return [Forest, KernelMachine, Tree, *SPACES]
