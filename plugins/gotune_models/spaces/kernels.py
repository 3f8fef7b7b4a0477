"""Spaces for kernel machines."""

from typing import Any

from sklearn.base import is_classifier
from sklearn.kernel_ridge import KernelRidge
from sklearn.svm import SVC, SVR

from gotune.plugin import Real, TrainingData, changed_parameters
from gotune_models.spaces.family import Family, Space, log_range
from gotune_models.spaces.linear import ridge_penalties


class SVMSpace(Family):
    estimators = (SVC, SVR)
    name = "SVM"
    by_task = True

    def units(self, estimator: Any, data: TrainingData) -> dict[str, float]:
        target = 1.0 if is_classifier(estimator) else data.y_scale
        return {
            "C": target / _kernel_size(estimator.kernel, data),
            "gamma": _gamma_unit(estimator.kernel, data),
            "epsilon": target,
        }

    def space(self, estimator: Any, data: TrainingData) -> Space:
        units = self.units(estimator, data)
        # Where the kernel cannot separate the rows, the solver's time grows with C.
        most = 1000 if estimator.kernel == "rbf" and is_classifier(estimator) else 100
        space = {"C": log_range(0.03, most, units["C"])} | _kernel_space(estimator.kernel, data)
        if not is_classifier(estimator):
            space["epsilon"] = log_range(0.003, 1, units["epsilon"])
            if not 0.1 < data.y_scale < 10:  # The solver's tolerance is in the target's units.
                space["tol"] = [float(f"{1e-3 * data.y_scale:.1g}")]
        return space


class KernelRidgeSpace(Family):
    estimators = (KernelRidge,)
    name = "KernelRidge"

    def units(self, estimator: Any, data: TrainingData) -> dict[str, float]:
        kernel = changed_parameters(estimator).get("kernel", "rbf")
        return {"alpha": _kernel_size(kernel, data), "gamma": _gamma_unit(kernel, data)}

    def space(self, estimator: Any, data: TrainingData) -> Space | list[Space]:
        chosen = changed_parameters(estimator)
        kernel = chosen.get("kernel", "rbf")
        space = {"alpha": log_range(1e-5, 30, _kernel_size(kernel, data))}
        space |= _kernel_space(kernel, data)
        if "kernel" in chosen:
            return space
        linear = {"kernel": ["linear"], "alpha": ridge_penalties(data, least=1e-9)}
        return [{"kernel": ["rbf"]} | space, linear]


def _kernel_space(kernel: Any, data: TrainingData) -> Space:
    unit = _gamma_unit(kernel, data)
    if kernel in ("rbf", "laplacian", "chi2"):
        return {"gamma": log_range(1e-3, 50, unit)}
    if kernel in ("poly", "polynomial"):
        return {"gamma": log_range(0.05, 2, unit), "degree": [2, 3], "coef0": Real(0.0, 2.0)}
    if kernel == "sigmoid":
        return {"gamma": log_range(1e-3, 1, unit), "coef0": Real(-1.0, 1.0)}
    return {}


def _gamma_unit(kernel: Any, data: TrainingData) -> float:
    """One over the usual size of what gamma multiplies: a distance, or a product of two rows."""
    if kernel in ("laplacian", "chi2"):
        return float(1 / (data.variances**0.5).sum())
    return float(1 / (data.variances.sum() if kernel == "rbf" else data.squared_norm))


def _kernel_size(kernel: Any, data: TrainingData) -> float:
    """The usual size of the kernel's values."""
    if kernel == "precomputed":
        return float(abs(data.numbers).max(axis=1).mean()) or 1.0
    return float(data.variances.sum()) / 10 if kernel == "linear" else 1.0
