"""Choose between three models in a pipeline, and tune each, on one budget."""

from collections import Counter

from sklearn.datasets import load_wine
from sklearn.linear_model import RidgeClassifier
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import MinMaxScaler, StandardScaler
from sklearn.tree import DecisionTreeClassifier

from gotune import BoundedSearchCV, Integer, Real

pipeline = Pipeline([("scale", StandardScaler()), ("model", RidgeClassifier())])
space = [
    {"model": [RidgeClassifier()], "model__alpha": Real(1e-3, 1e3, log=True)},
    {
        "scale": [StandardScaler(), MinMaxScaler()],
        "model": [KNeighborsClassifier()],
        "model__n_neighbors": Integer(1, 50, log=True),
    },
    {
        "scale": ["passthrough"],
        "model": [DecisionTreeClassifier(random_state=0)],
        "model__max_depth": [2, 3, 5, 8, None],
        "model__min_samples_leaf": Integer(1, 30, log=True),
    },
]

search = BoundedSearchCV(pipeline, space, n_iter=30, cv=3, random_state=0)
search.fit(*load_wine(return_X_y=True))

print(f"Best accuracy {search.best_score_:.4f}, by {search.best_estimator_['model']}")
tried = Counter(type(params["model"]).__name__ for params in search.cv_results_["params"])
for name, count in tried.most_common():
    print(f"{count:3} candidates went to {name}")
