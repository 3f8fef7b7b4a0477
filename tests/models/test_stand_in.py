import functools

import numpy as np
import pytest
from lightgbm import LGBMClassifier
from sklearn.base import clone
from sklearn.datasets import make_classification
from sklearn.ensemble import GradientBoostingClassifier, RandomForestRegressor
from sklearn.metrics import brier_score_loss, check_scoring, make_scorer
from xgboost import XGBClassifier

from gotune._models.predictions import stand_in

X, y = make_classification(80, 5, random_state=0)
FOR_CLASSES = {name: name for name in ("f1", "roc_auc", "average_precision", "neg_log_loss")}
FOR_CLASSES["first"] = make_scorer(brier_score_loss, response_method="predict_proba", pos_label=0)


@pytest.mark.parametrize(
    ("estimator", "scoring"),
    [
        (GradientBoostingClassifier(n_estimators=2, max_depth=1), FOR_CLASSES),
        (LGBMClassifier(n_estimators=2, verbose=-1, n_jobs=1), FOR_CLASSES),
        (XGBClassifier(n_estimators=2, n_jobs=1), FOR_CLASSES),
        (RandomForestRegressor(2), ["r2", "neg_mean_absolute_error"]),
    ],
)
def test_scorers_take_it_for_the_fitted_estimator(estimator, scoring):
    fitted = clone(estimator).fit(X, y)
    names = [n for n in ("predict", "predict_proba", "decision_function") if hasattr(fitted, n)]
    responses = {name: functools.partial(getattr(fitted, name), X) for name in names}
    standing = stand_in(estimator, responses, getattr(fitted, "classes_", None))
    weights = np.linspace(1, 2, len(y))
    for scorer in (check_scoring(estimator, scoring), check_scoring(estimator)):
        wanted = scorer(fitted, X, y, sample_weight=weights)
        assert scorer(standing, None, y, sample_weight=weights) == wanted
