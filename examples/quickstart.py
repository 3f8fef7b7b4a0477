"""Tune a pipeline on the digits data, with GridSearchCV and then with one name changed."""

import numpy as np
from sklearn.datasets import load_digits
from sklearn.decomposition import PCA
from sklearn.model_selection import GridSearchCV, train_test_split
from sklearn.pipeline import Pipeline
from sklearn.svm import SVC

from gotune import BoundedSearchCV

X, y = load_digits(return_X_y=True)
X_train, X_test, y_train, y_test = train_test_split(X, y, train_size=400, random_state=0)

pipeline = Pipeline([("pca", PCA(svd_solver="full")), ("svc", SVC())])
grid = {
    "pca__n_components": [5, 10, 20, 40],
    "svc__C": np.logspace(-2, 3, 6),
    "svc__gamma": np.logspace(-6, 0, 7),
}

print(f"{'':16}{'fits':>6}{'CV accuracy':>13}{'held out':>10}")
for search in (
    GridSearchCV(pipeline, grid, cv=3),
    BoundedSearchCV(pipeline, grid, cv=3, n_iter=20, random_state=0),
):
    search.fit(X_train, y_train)
    fits = len(search.cv_results_["params"]) * search.n_splits_
    held_out = search.score(X_test, y_test)
    print(f"{type(search).__name__:16}{fits:6}{search.best_score_:13.4f}{held_out:10.4f}")
