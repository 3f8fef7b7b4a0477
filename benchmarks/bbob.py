"""`minimize` on the 24 BBOB functions, beside SciPy's global optimisers and CMA-ES.

    python benchmarks/bbob.py [--dim 5] [--evals 1000] [--instances 5] [--methods auto ...]

The score is the share of 51 targets, from 1e2 to 1e-8 above the minimum, that a run reaches. A
peer that stops early is run again until the budget is spent.
"""

import argparse
import contextlib
import time
import warnings
from collections.abc import Callable
from functools import partial

import cma
import cocoex
import numpy as np
from scipy import optimize
from threadpoolctl import threadpool_limits

import gotune

TARGETS = np.logspace(2, -8, 51)
FIRST_INSTANCE = 11  # Those below were used while the default was designed.
GROUPS = {
    "separable": range(1, 6),
    "moderate": range(6, 10),
    "ill-conditioned": range(10, 15),
    "multimodal": range(15, 20),
    "weak structure": range(20, 25),
}


class Spent(BaseException):
    """Not an Exception, which an optimiser might catch."""


class Counted:
    def __init__(self, function: int, dim: int, instance: int, budget: int) -> None:
        self._problem = cocoex.BareProblem("bbob", function, dim, instance)
        self.bounds, self.left, self.gap = [(-5.0, 5.0)] * dim, budget, np.inf

    def __call__(self, x: np.ndarray) -> float:
        if not self.left:
            raise Spent
        self.left -= 1
        value = float(self._problem(np.asarray(x, dtype=float)))
        self.gap = min(self.gap, value - self._problem.best_value())
        return value


Solver = Callable[[Counted, np.random.Generator], object]


def ours(method: str, f: Counted, rng: np.random.Generator) -> None:
    gotune.minimize(f, f.bounds, method=method, max_evals=f.left, rng=rng)


def cma_es(f: Counted, rng: np.random.Generator) -> None:
    options = {"bounds": [-5, 5], "seed": int(rng.integers(1, 2**31)), "verbose": -9, "verb_log": 0}
    cma.fmin2(f, np.zeros(len(f.bounds)), 2, options, restarts=9)


def basinhopping(f: Counted, rng: np.random.Generator) -> None:
    start = rng.uniform(-4, 4, len(f.bounds))
    optimize.basinhopping(f, start, minimizer_kwargs={"bounds": f.bounds}, rng=rng)


PEERS: dict[str, Solver] = {
    "`dual_annealing`": lambda f, rng: optimize.dual_annealing(f, f.bounds, rng=rng),
    "`basinhopping`": basinhopping,
    "`differential_evolution`": lambda f, rng: optimize.differential_evolution(
        f, f.bounds, rng=rng
    ),
    "`direct`": lambda f, rng: optimize.direct(f, f.bounds, vol_tol=0, len_tol=0),
    "`shgo`": lambda f, rng: optimize.shgo(f, f.bounds, n=64, sampling_method="sobol"),
    "CMA-ES (`cma`)": cma_es,
}


def share_reached(solve: Solver, function: int, instance: int, dim: int, budget: int) -> float:
    f, rng = Counted(function, dim, instance, budget), np.random.default_rng([function, instance])
    with contextlib.suppress(Spent), warnings.catch_warnings(action="ignore"):
        while f.left:
            solve(f, rng)
    return float(np.mean(f.gap <= TARGETS))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dim", type=int, default=5)
    parser.add_argument("--evals", type=int, default=1000)
    parser.add_argument("--instances", type=int, default=5)
    parser.add_argument("--methods", nargs="+", default=["auto", "global-clustering"])
    args = parser.parse_args()
    instances = range(FIRST_INSTANCE, FIRST_INSTANCE + args.instances)
    solvers = {f"gotune `{name}`": partial(ours, name) for name in args.methods} | PEERS
    print(f"| | all | {' | '.join(GROUPS)} | ms per evaluation |\n" + "|---" * 8 + "|")
    for name, solve in solvers.items():
        start = time.process_time()
        shares = {
            f: np.mean([share_reached(solve, f, i, args.dim, args.evals) for i in instances])
            for f in range(1, 25)
        }
        cost = 1000 * (time.process_time() - start) / (24 * len(instances) * args.evals)
        row = [np.mean([shares[f] for f in group]) for group in (shares, *GROUPS.values())]
        print(f"| {name} | " + " | ".join(f"{x:.2f}" for x in (*row, cost)) + " |", flush=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
