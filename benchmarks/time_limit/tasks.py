"""Real models on real tables, none of which gotune's defaults or starting points were made on."""

from dataclasses import dataclass
from typing import Any

from lightgbm import LGBMClassifier, LGBMRegressor
from ready_made.tables import Table
from sklearn.base import is_classifier
from sklearn.ensemble import HistGradientBoostingClassifier, RandomForestClassifier
from sklearn.metrics import get_scorer
from sklearn.model_selection import KFold, StratifiedKFold, train_test_split
from xgboost import XGBRegressor

from gotune import Integer, Real

RATE, COLUMNS, PENALTY = Real(0.005, 0.5, log=True), Real(0.3, 1), Real(1e-3, 100, log=True)
ROUNDS, LEAVES, LEAF_ROWS = (Integer(*ends, log=True) for ends in ((10, 3000), (4, 512), (2, 128)))
LIGHTGBM = LGBMClassifier(subsample_freq=1, n_jobs=1, verbose=-1, random_state=0)
LIGHTGBM_SPACE = {
    "n_estimators": ROUNDS,
    "learning_rate": RATE,
    "num_leaves": LEAVES,
    "min_child_samples": LEAF_ROWS,
    "colsample_bytree": COLUMNS,
    "subsample": Real(0.5, 1),
    "reg_lambda": PENALTY,
}


@dataclass(frozen=True)
class Task:
    table: Table
    model: Any
    learner: str  # FLAML's name for the model.
    space: dict[str, Real | Integer]
    limits: tuple[float, ...] = (3, 6, 12)  # Seconds.
    n_rows: int = 10**6

    @property
    def scoring(self) -> str:
        return "neg_log_loss" if is_classifier(self.model) else "neg_root_mean_squared_error"

    def split(self, seed: int) -> tuple[tuple[Any, Any], tuple[Any, Any], Any]:
        """The training rows, the held-out rows and the folds."""
        X, y = self.table.load(self.n_rows)
        classes = y if is_classifier(self.model) else None
        X, X_out, y, y_out = train_test_split(
            X, y, test_size=0.3, random_state=seed, stratify=classes
        )
        folds = (KFold if classes is None else StratifiedKFold)(5, shuffle=True, random_state=seed)
        return (X, y), (X_out, y_out), folds

    def loss(self, fitted: Any, X: Any, y: Any) -> float:
        return -float(get_scorer(self.scoring)(fitted, X, y))


TASKS = {
    "LightGBM, churn": Task(
        Table("modeldata/mlc_churn", "churn"), LIGHTGBM, "lgbm", LIGHTGBM_SPACE
    ),
    "XGBoost, house prices": Task(
        Table(
            "modeldata/ames",
            "Sale_Price",
            classifies=False,
            drop="Misc_Feature Mas_Vnr_Type",
            log=True,
        ),
        XGBRegressor(enable_categorical=True, n_jobs=1, random_state=0),
        "xgboost",
        {
            "n_estimators": ROUNDS,
            "learning_rate": RATE,
            "max_depth": Integer(2, 14),
            "min_child_weight": Real(0.01, 100, log=True),
            "colsample_bytree": COLUMNS,
            "subsample": Real(0.5, 1),
            "reg_lambda": PENALTY,
        },
    ),
    "histogram boosting, ring": Task(
        Table("ring"),
        HistGradientBoostingClassifier(early_stopping=False, random_state=0),
        "histgb",
        {
            "max_iter": ROUNDS,
            "learning_rate": RATE,
            "max_leaf_nodes": LEAVES,
            "min_samples_leaf": LEAF_ROWS,
            "max_features": COLUMNS,
            "l2_regularization": PENALTY,
        },
    ),
    "forest, satellite images": Task(
        Table("satimage"),
        RandomForestClassifier(random_state=0),
        "rf",
        {
            "n_estimators": Integer(10, 1000, log=True),
            "max_features": Real(0.05, 1, log=True),
            "min_samples_leaf": Integer(1, 64, log=True),
            "max_samples": Real(0.2, 1),
        },
    ),
}
LARGE = {
    "LightGBM, 500,000 rows": Task(
        Table("openintro/military", "gender", distinct=False),
        LIGHTGBM,
        "lgbm",
        LIGHTGBM_SPACE,
        limits=(25,),
        n_rows=714_286,
    ),
    "LightGBM, 230,000 rows": Task(
        Table(
            "nycflights13/flights",
            "arr_delay",
            classifies=False,
            drop="year dep_time dep_delay arr_time air_time tailnum time_hour",
        ),
        LGBMRegressor(**LIGHTGBM.get_params()),
        "lgbm",
        LIGHTGBM_SPACE,
        limits=(25,),
    ),
}
