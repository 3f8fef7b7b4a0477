"""Stop an Optuna study, open it with a new sampler, and go on where it stopped."""

import tempfile
from pathlib import Path

import optuna
from optuna.storages import JournalStorage
from optuna.storages.journal import JournalFileBackend
from sklearn.datasets import load_wine
from sklearn.model_selection import cross_val_score
from sklearn.svm import SVC

from gotune.optuna import GotuneSampler

X, y = load_wine(return_X_y=True)


def objective(trial: optuna.Trial) -> float:
    model = SVC(
        C=trial.suggest_float("C", 1e-2, 1e5, log=True),
        gamma=trial.suggest_float("gamma", 1e-8, 1, log=True),
    )
    return cross_val_score(model, X, y, cv=3).mean()


def work(path: Path, n_trials: int) -> None:
    """All that a program does, whether it is the first to open the study or a later one."""
    study = optuna.create_study(
        study_name="wine",
        storage=JournalStorage(JournalFileBackend(str(path))),  # Or "sqlite:///wine.db".
        sampler=GotuneSampler(seed=0),
        direction="maximize",
        load_if_exists=True,
    )
    study.optimize(objective, n_trials=n_trials)
    n_different = len({tuple(trial.params.values()) for trial in study.trials})
    print(f"{n_different} different trials, best accuracy {study.best_value:.3f}")


optuna.logging.set_verbosity(optuna.logging.WARNING)
with tempfile.TemporaryDirectory() as folder:
    work(Path(folder) / "wine.log", n_trials=8)
    work(Path(folder) / "wine.log", n_trials=12)
