"""Where the candidates for each portfolio are drawn from, in the family's units, and how many."""

from typing import Any

from gotune import Integer, Real

RATE = 0.15  # Boostings are compared at this rate, each with as many rounds as help.


def log(low: float, high: float) -> Real | Integer:
    return (Integer if isinstance(low + high, int) else Real)(low, high, log=True)


def prior(family: str, classifies: bool, is_large: bool) -> dict[str, Any]:
    leaves = log(8, 128) if is_large else log(3, 24)
    leaf_rows = log(2, 50) if is_large else log(2, 30)
    boosting = {"learning_rate": [RATE]}
    one_hot = {"max_cat_to_onehot": [4, 1000]}
    criterion = {"criterion": ["gini", "entropy"]} if classifies else {}
    forest = criterion | {
        "n_estimators": [300],
        "max_features": log(0.5, 3.5) if classifies else log(0.2, 1.0),
        "min_samples_leaf": log(1, 5),
        "bootstrap": [True, False],
    }
    epsilon = {} if classifies else {"epsilon": log(0.02, 0.4)}
    priors = {
        "LightGBM": boosting
        | one_hot
        | {
            "num_leaves": leaves,
            "min_child_samples": leaf_rows,
            "colsample_bytree": Real(0.35, 1),
            "subsample": Real(0.65, 1),
            "reg_lambda": log(0.03, 30.0),
            "extra_trees": [False, True],
        },
        "XGBoost": boosting
        | one_hot
        | {
            "max_depth": Integer(4, 10) if is_large else Integer(2, 6),
            "min_child_weight": log(1.0, 20.0),
            "colsample_bytree": Real(0.6, 1),
            "colsample_bynode": Real(0.3, 1),
            "subsample": Real(0.65, 1),
            "reg_lambda": log(0.1, 30.0),
        },
        "HistGradientBoosting": boosting
        | {
            "max_leaf_nodes": leaves,
            "min_samples_leaf": leaf_rows,
            "max_features": Real(0.15, 0.9),
            "l2_regularization": log(0.03, 30.0),
        },
        "CatBoost": boosting
        | {
            "depth": Integer(4, 8) if is_large else Integer(2, 6),
            "l2_leaf_reg": log(1.0, 20.0),
            "random_strength": log(0.2, 3.0),
            "rsm": Real(0.3, 1),
        },
        "GradientBoosting": boosting
        | {
            "max_depth": Integer(2, 6),
            "min_samples_leaf": leaf_rows,
            "max_features": Real(0.15, 0.9),
            "subsample": Real(0.6, 1),
        },
        "RandomForest": forest,
        "ExtraTrees": forest | {"max_features": log(0.8, 6.0) if classifies else Real(0.3, 1)},
        "AdaBoost": {
            "n_estimators": [60],
            "learning_rate": log(0.1, 1.2),
            "estimator": [1, 2, 4, 7] if classifies else [3, 5, 8],
            **({} if classifies else {"loss": ["linear", "square", "exponential"]}),
        },
        "Tree": criterion
        | {
            "max_depth": [3, 4, 6, 8, 12, None],
            "min_samples_leaf": log(1, 40),
            "min_impurity_decrease": log(0.01, 5.0),
        },
        "SVM": epsilon | {"C": log(0.5, 60.0), "gamma": log(0.05, 5.0)},
        "KernelRidge": {"kernel": ["rbf"], "alpha": log(1e-4, 3.0), "gamma": log(5e-3, 3.0)},
        "LinearSVM": epsilon | {"C": log(0.05, 100.0)},
        "LogisticRegression": {"C": log(0.1, 1e3)},
        "Ridge": {"alpha": log(1e-3, 30.0)},
        "Lasso": {"alpha": log(3e-4, 0.2)},
        "ElasticNet": {"alpha": log(3e-4, 0.3), "l1_ratio": Real(0.1, 1)},
        "SGD": {
            "alpha": log(3e-3, 10.0),
            "penalty": ["l2", "l1", "elasticnet"],
            "average": [False, True],
            **({} if classifies else {"eta0": log(0.03, 1.0)}),
        },
        "Neighbors": {"n_neighbors": log(2, 60), "weights": ["uniform", "distance"], "p": [1, 2]},
        "MLP": {
            "hidden_layer_sizes": [[32], [100], [64, 64]],
            "activation": ["relu", "tanh"] if classifies else ["relu"],
            "alpha": log(1e-3, 3.0),
            "learning_rate_init": log(1e-3, 2e-2),
        },
        "GaussianNB": {"var_smoothing": log(1e-6, 1.0)},
        "DiscreteNB": {"alpha": log(0.01, 30.0), "fit_prior": [True, False]},
    }
    return priors[family]


def suggestions(family: str, classifies: bool) -> list[dict[str, Any]]:
    """More candidates. A few random ones seldom have fully grown trees, a corner of the prior."""
    if family not in ("RandomForest", "ExtraTrees"):
        return []
    grown = {"n_estimators": 300, "min_samples_leaf": 1}
    if not classifies:
        return [grown | {"max_features": 0.6, "bootstrap": family == "RandomForest"}]
    return [
        grown | {"criterion": "entropy", "max_features": columns, "bootstrap": bootstrap}
        for columns, bootstrap in [(1.0, False), (1.7, False), (2.0, True)]
    ]


# Candidates for small tables and for large ones. With one number, one portfolio serves both.
CANDIDATES = {
    "LightGBM": (24, 36),
    "XGBoost": (18, 27),
    "HistGradientBoosting": (9, 15),
    "RandomForest": (9, 12),
    "SVM": (24, 15),
    "ExtraTrees": (9, 6),
    "CatBoost": (6,),
    "GradientBoosting": (8,),
    "AdaBoost": (9,),
    "Tree": (24, 18),
    "MLP": (8,),
    "Neighbors": (24,),
    "KernelRidge": (24,),
    "SGD": (18,),
}
OTHERWISE = (12,)
