"""Time and memory per evaluation of `minimize`, as ratios to SciPy's differential_evolution.

    python benchmarks/minimize_overhead.py [METHOD ...]

The function is a trivial one in 5 dimensions, so nearly all of the time is the optimiser's.
"""

import gc
import sys
import time
import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.optimize import differential_evolution

from gotune import minimize

BOUNDS = [(-1.0, 2.0)] * 5
SHORT, LONG = 10_000, 100_000
METHODS = {
    "global-clustering": ("global-clustering", {}),
    "global-clustering, unirandi": ("global-clustering", {"local": "unirandi"}),
    **{
        name: (name, {})
        for name in ("genetic", "annealing", "random-search", "nelder-mead", "greedy-coordinate")
    },
    "sobol": ("sobol", {}),
}


def trivial(x: np.ndarray) -> float:
    return float(x @ x)


def run_peer() -> int:
    generations = SHORT // (15 * len(BOUNDS))
    return differential_evolution(
        trivial, BOUNDS, maxiter=generations, tol=0, polish=False, rng=0
    ).nfev


def run_ours(label: str, budget: int) -> int:
    method, options = METHODS.get(label, (label, {}))
    return minimize(trivial, BOUNDS, method=method, options=options, max_evals=budget, rng=0).nfev


def microseconds(run: Callable[[], int], repeats: int) -> float:
    """Per evaluation, over all the repeats, so that short and long runs meet the same noise."""
    seconds, nfev = 0.0, 0
    for _ in range(repeats):
        gc.collect()
        start = time.process_time()
        nfev += run()
        seconds += time.process_time() - start
    return 1e6 * seconds / nfev


def peak_bytes(label: str, budget: int) -> float:
    """Per evaluation."""
    gc.collect()
    tracemalloc.start()
    nfev = run_ours(label, budget)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / nfev


def main() -> None:
    print(
        "| method | µs at 10,000 | ratio to DE | time at 100,000 / at 10,000 "
        "| bytes at 3,000 | bytes at 30,000 |\n|---|---|---|---|---|---|"
    )
    for label in sys.argv[1:] or METHODS:
        run_ours(label, 100)  # Imports the method.
        peer = microseconds(run_peer, 3)
        short = microseconds(partial(run_ours, label, SHORT), 3)
        long = microseconds(partial(run_ours, label, LONG), 1)
        print(
            f"| {label} | {short:.0f} | {short / peer:.2f} | {long / short:.2f} "
            f"| {peak_bytes(label, 3_000):.0f} | {peak_bytes(label, 30_000):.0f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
