"""The default method's own CPU time and memory, beside Optuna's TPE.

    python benchmarks/overhead.py

The loss is a trivial one of 5 reals, so nearly all of the time is the tuner's.
"""

import gc
import math
import time
import tracemalloc
from collections.abc import Callable
from functools import partial

import optuna
from threadpoolctl import threadpool_limits

from gotune import Optimizer, Real

SPACE = {f"x{i}": Real(-1, 2) for i in range(5)}
REPEATS = {50: 10, 100: 5, 1000: 1}  # By the number of candidates.


def loss(params: dict[str, float]) -> float:
    return sum(x * x + 0.3 * math.sin(5 * x) for x in params.values()) + params["x0"] * params["x1"]


def run_ours(method: str, n: int, seed: int) -> None:
    optimizer = Optimizer(SPACE, method=method, budget=n, random_state=seed)
    while not optimizer.finished:
        trial = optimizer.ask()
        optimizer.tell(trial, loss(trial.params))


def run_tpe(n: int, seed: int) -> None:
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
    study.optimize(lambda t: loss({name: t.suggest_float(name, -1, 2) for name in SPACE}), n)


def milliseconds(run: Callable[[int, int], None], n: int) -> float:
    start = time.process_time()
    for seed in range(REPEATS[n]):
        run(n, seed)
    return 1000 * (time.process_time() - start) / (n * REPEATS[n])


def peak_megabytes(run: Callable[[int, int], None], n: int) -> float:
    gc.collect()
    tracemalloc.start()
    run(n, 0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main() -> None:
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    ours = {f"`{method}`": partial(run_ours, method) for method in ("auto", "gp")}
    tuners = {**ours, "Optuna TPE": run_tpe}
    for run in tuners.values():
        run(15, 0)  # Imports and caches are not part of the time.
    times = {n: {name: milliseconds(run, n) for name, run in tuners.items()} for n in REPEATS}
    print(
        "| ms per candidate, in a search of | 50 | 100 | 1,000 | 50, over TPE's | 1,000 over 100 |"
    )
    print("|---|---|---|---|---|---|")
    for name in tuners:
        row = [times[n][name] for n in REPEATS]
        row += [row[0] / times[50]["Optuna TPE"], row[2] / row[1]]
        print(f"| {name} | " + " | ".join(f"{value:.2f}" for value in row) + " |")
    print("\n| peak MB, in a search of | 100 | 1,000 |\n|---|---|---|")
    for name, run in ours.items():
        print(f"| {name} | {peak_megabytes(run, 100):.1f} | {peak_megabytes(run, 1000):.1f} |")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
