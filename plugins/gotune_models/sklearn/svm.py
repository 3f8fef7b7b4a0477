"""Support vector machines with a kernel."""

from typing import Any

import numpy as np
from scipy import sparse
from sklearn.svm import SVC, SVR, NuSVC, NuSVR
from sklearn.utils import check_array

from gotune.plugin import Model


class KernelMachine(Model):
    """Support vector machines with a kernel."""

    estimators = (SVC, SVR, NuSVC, NuSVR)

    def equivalents(self, estimator: Any, X: Any, y: Any) -> dict[str, Any]:
        if not isinstance(estimator.gamma, str):
            return {}
        X = check_array(X, accept_sparse="csr", dtype=np.float64)
        variance = X.multiply(X).mean() - X.mean() ** 2 if sparse.issparse(X) else X.var()
        if estimator.gamma == "auto":
            return {"gamma": 1 / X.shape[1]}
        return {"gamma": float(1 / (X.shape[1] * variance)) if variance else 1.0}
