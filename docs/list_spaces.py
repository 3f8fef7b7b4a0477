"""Write the table of spaces in reference/estimators.md: python docs/list_spaces.py."""

import re
from pathlib import Path

import numpy as np
from catboost import CatBoostClassifier
from lightgbm import LGBMClassifier
from sklearn.base import is_classifier
from sklearn.datasets import load_diabetes
from sklearn.preprocessing import scale
from sklearn.utils import all_estimators
from xgboost import XGBClassifier

from gotune import space_for

PAGE = Path(__file__).parent / "reference" / "estimators.md"
NAMES = """
HistGradientBoostingClassifier GradientBoostingClassifier RandomForestClassifier
RandomForestRegressor ExtraTreesClassifier DecisionTreeClassifier AdaBoostClassifier
AdaBoostRegressor SVC SVR LinearSVC LinearSVR KernelRidge LogisticRegression Ridge Lasso ElasticNet
SGDClassifier SGDRegressor KNeighborsClassifier MLPClassifier GaussianNB MultinomialNB BernoulliNB
CategoricalNB ComplementNB PCA TruncatedSVD SelectKBest SelectPercentile CountVectorizer
TfidfVectorizer HashingVectorizer TfidfTransformer
"""


def table() -> str:
    X, y = map(scale, load_diabetes(return_X_y=True))
    kinds = dict(all_estimators())
    kinds = [LGBMClassifier, XGBClassifier, CatBoostClassifier, *map(kinds.get, NAMES.split())]
    lines = ["| Estimator | Space |", "|---|---|"]
    for kind in kinds:
        space = space_for(kind(), X, np.sign(y) if is_classifier(kind()) else y)
        cells = [
            ", ".join(f"`{name}` {_spell(values)}" for name, values in box.items())
            for box in (space if isinstance(space, list) else [space])
        ]
        lines.append(f"| {kind.__name__} | {'; or '.join(cells)} |")
    return "\n".join(lines) + "\n"


def _spell(values) -> str:
    if isinstance(values, list):
        return re.sub(r"DecisionTree\w+\(max_depth=(\d+)\)", r"a tree of depth \1", repr(values))
    return f"{values.low:g} to {values.high:g}" + " (log)" * values.log


if __name__ == "__main__":
    old = r"^\| Estimator \| Space \|\n(\|.*\n)*"
    PAGE.write_text(re.sub(old, lambda _: table(), PAGE.read_text(), flags=re.MULTILINE))
