"""The CPU time that a sampler takes per trial, beside TPE's in the same run.

python benchmarks/optuna_overhead.py
"""

import tempfile
import time

import optuna
from optuna.samplers import BaseSampler, TPESampler

from gotune.optuna import GotuneSampler

SIZES = (100, 1000)
HOOKS = (
    "before_trial",
    "infer_relative_search_space",
    "sample_relative",
    "sample_independent",
    "after_trial",
)


def objective(trial: optuna.Trial) -> float:
    reals = [trial.suggest_float(f"x{i}", -5, 5) for i in range(3)]
    depth = trial.suggest_int("depth", 1, 30)
    kind = trial.suggest_categorical("kind", ["a", "b", "c"])
    return sum((x - 1) ** 2 for x in reals) + abs(depth - 7) + (kind != "c")


def time_hooks(sampler: BaseSampler) -> list[float]:
    """A list that grows by the duration of each call that Optuna makes to the sampler."""
    durations = []

    def timed(hook):
        def call(*arguments):
            began = time.process_time()
            result = hook(*arguments)
            durations.append(time.process_time() - began)
            return result

        return call

    for name in HOOKS:
        setattr(sampler, name, timed(getattr(sampler, name)))
    return durations


def measure(sampler: BaseSampler, storage: str | None) -> list[float]:
    """Milliseconds per trial, over all the trials up to each size."""
    durations, means, done = time_hooks(sampler), [], 0
    study = optuna.create_study(sampler=sampler, storage=storage)
    for size in SIZES:
        study.optimize(objective, n_trials=size - done)
        means.append(1000 * sum(durations) / (done := size))
    return means


def report(title: str, storage: str | None) -> None:
    rows = {"TPE": measure(TPESampler(seed=0), storage)}
    for method in ("sobol", "nelder-mead"):
        rows[f"`{method}`"] = measure(GotuneSampler(method, seed=0), storage)
    for name, means in rows.items():
        pairs = zip(means, rows["TPE"], strict=True)
        cells = " | ".join(f"{own:.2f} ms ({own / peer:.2f})" for own, peer in pairs)
        print(f"| {title} | {name} | {cells} |", flush=True)


if __name__ == "__main__":
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    print("| storage | sampler | " + " | ".join(f"{size:,} trials" for size in SIZES) + " |")
    print("|---" * (2 + len(SIZES)) + "|")
    report("memory", None)
    with tempfile.TemporaryDirectory() as folder:
        report("SQLite", f"sqlite:///{folder}/studies.db")
