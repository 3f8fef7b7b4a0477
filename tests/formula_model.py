"""An estimator whose score is a given function of its parameters, for tests that read results."""

import warnings

import numpy as np
from sklearn.base import BaseEstimator

from gotune import BoundedSearchCV

# Split i of three tests on the row that holds i.
ROWS = np.arange(3.0)[:, None]


class FormulaModel(BaseEstimator):
    """Takes any parameters. Its fit fails where the formula gives None."""

    def __init__(self, formula, wobble=0.0, **params):
        self.formula, self.wobble, self.params = formula, wobble, params

    def get_params(self, deep=True):
        return {"formula": self.formula, "wobble": self.wobble, **self.params}

    def set_params(self, **params):
        self.params.update(params)
        return self

    def fit(self, X, y=None):
        self.score_ = self.formula(self.params)
        if self.score_ is None:
            raise ValueError("no fit")
        return self

    def score(self, X, y=None):
        return self.score_ + self.wobble * (X[0, 0] - 1)


def searched(formula, space, *, wobble=0.0, **settings):
    names = {name for grid in (space if isinstance(space, list) else [space]) for name in grid}
    model = FormulaModel(formula, wobble, **dict.fromkeys(names))
    settings = {"method": "sobol", "n_iter": 16, "cv": 3, "random_state": 0, **settings}
    with warnings.catch_warnings(action="ignore"):
        return BoundedSearchCV(model, space, **settings).fit(ROWS)
