"""Estimate how well a tuned model generalises. `best_score_` cannot: the search maximised it."""

import numpy as np
from sklearn.datasets import load_breast_cancer
from sklearn.model_selection import cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from gotune import BoundedSearchCV, Real

search = BoundedSearchCV(
    make_pipeline(StandardScaler(), SVC()),
    {"svc__C": Real(1e-2, 1e3, log=True), "svc__gamma": Real(1e-5, 1, log=True)},
    n_iter=12,
    cv=3,
    random_state=0,
)
outer = cross_validate(search, *load_breast_cancer(return_X_y=True), cv=4, return_estimator=True)

inner = [fitted.best_score_ for fitted in outer["estimator"]]
print(f"Best inner accuracy:   {np.mean(inner):.4f}")
print(f"Accuracy on new rows:  {outer['test_score'].mean():.4f} ± {outer['test_score'].std():.4f}")
