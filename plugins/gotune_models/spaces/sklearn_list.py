"""Every model that gives one of scikit-learn's estimators a space."""

from gotune.plugin import Model
from gotune_models.spaces import kernels, linear, others, sklearn_boosting, steps, trees, wrappers

SPACES: list[type[Model]] = [
    sklearn_boosting.HistGradientBoostingSpace,
    sklearn_boosting.GradientBoostingSpace,
    trees.TreeSpace,
    trees.ForestSpace,
    trees.ExtraTreesSpace,
    trees.AdaBoostSpace,
    kernels.SVMSpace,
    kernels.KernelRidgeSpace,
    linear.RidgeSpace,
    linear.LogisticSpace,
    linear.LinearSVMSpace,
    linear.ElasticNetSpace,
    linear.LassoSpace,
    linear.SGDSpace,
    others.NeighborsSpace,
    others.MLPSpace,
    others.GaussianNBSpace,
    others.DiscreteNBSpace,
    steps.PCASpace,
    steps.TruncatedSVDSpace,
    steps.SelectKBestSpace,
    steps.SelectPercentileSpace,
    steps.TextSpace,
    wrappers.Wrapper,
    wrappers.TransformedTarget,
    wrappers.OneVsOne,
    wrappers.Calibrated,
    wrappers.Bagging,
    wrappers.Committee,
    wrappers.Union,
    wrappers.Columns,
]
