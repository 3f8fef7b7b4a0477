"""Rebuild Das's Tables 3.1 to 3.3, Pál's GLOBAL counts and Jang's genetic example.

    python benchmarks/papers.py [3.1] [3.2] [3.3] [powell] [global] [peaks]

SciPy's differential_evolution, dual_annealing and SLSQP run beside ours, with their defaults, from
the same starts. Times are CPU times, as ratios to differential_evolution's, except in Table 3.3,
where they are ratios to greedy-coordinate's.
"""

import contextlib
import math
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize

from gotune import minimize, problems
from gotune.problems import Benchmark

N_STARTS = 100
DAS_ERROR = 1e-2  # Das's section 3.1: a smaller error is a success.
UNLIMITED = 10**9

# Takes the function, the bounds, the start, a seed and a budget, which SciPy's do not plan on.
Solver = Callable[[Callable[[Any], float], Any, np.ndarray, int, int], object]


def ours(method: str, *, restart: bool = False, **options: Any) -> Solver:
    return lambda f, bounds, x0, seed, budget: minimize(
        f,
        bounds,
        method=method,
        options=options,
        x0=x0,
        rng=seed,
        max_evals=budget,
        restart=restart,
    )


def greedy(f: Any, bounds: Any, x0: np.ndarray, seed: int, budget: int) -> object:
    return ours("greedy-coordinate")(f, bounds, x0, seed, UNLIMITED)


SCIPY: dict[str, Solver] = {
    "differential_evolution": lambda f, bounds, x0, seed, _: optimize.differential_evolution(
        f, bounds, x0=x0, rng=seed
    ),
    "dual_annealing": lambda f, bounds, x0, seed, _: optimize.dual_annealing(
        f, bounds, x0=x0, rng=seed
    ),
    "SLSQP": lambda f, bounds, x0, seed, _: optimize.minimize(f, x0, method="SLSQP", bounds=bounds),
}
DAS: dict[str, Solver] = {
    "greedy-coordinate": greedy,
    "genetic": ours("genetic"),
    "annealing": ours("annealing"),
    **SCIPY,
}


class _Stop(Exception):
    pass


@dataclass
class Run:
    error: float = math.inf
    nfev: int = 0
    seconds: float = 0.0


def run(
    solver: Solver,
    problem: Benchmark,
    x0: np.ndarray,
    seed: int,
    budget: int,
    target: float | None = None,
) -> Run:
    """Without a target the solver stops itself. With one it stops there, or at the budget."""
    tally = Run()

    def counted(x: np.ndarray) -> float:
        value = float(problem(x))
        tally.nfev += 1
        tally.error = min(tally.error, value - problem.minimum)
        if target is not None and (tally.error <= target or tally.nfev >= budget):
            raise _Stop
        return value

    start = time.process_time()
    with contextlib.suppress(_Stop):
        solver(counted, problem.bounds, x0, seed, budget)
    tally.seconds = time.process_time() - start
    return tally


def from_random_starts(
    solver: Solver, problem: Benchmark, budget: int, target: float | None = None, n: int = N_STARTS
) -> list[Run]:
    low, high = np.transpose(problem.bounds)
    starts = np.random.default_rng(2016).uniform(low, high, (n, problem.dim))
    return [run(solver, problem, x0, seed, budget, target) for seed, x0 in enumerate(starts)]


def print_table(title: str, columns: Iterable[str], rows: dict[str, list[str]]) -> None:
    header = ["", *columns]
    print(f"\n{title}\n\n|" + " | ".join(header) + " |\n" + "|---" * len(header) + "|")
    for name, cells in rows.items():
        print("| " + " | ".join([name, *cells]) + " |", flush=True)


def table_3_1() -> None:
    problem = problems.get("rosenbrock")
    runs = {name: run(s, problem, np.array([-1.2, 1]), 0, 20_000) for name, s in DAS.items()}
    peer = runs["differential_evolution"].seconds
    rows = {
        n: [f"{r.error:.1e}", f"{r.nfev:,}", f"{r.seconds / peer:.2f}"] for n, r in runs.items()
    }
    print_table("Table 3.1: Rosenbrock from (-1.2, 1)", ["error", "evaluations", "time"], rows)


def table_3_2() -> None:
    names = ["ackley", "levi", "schaffer-2", "schaffer-4"]
    rows: dict[str, list[str]] = {name: [] for name in DAS}
    for problem in map(problems.get, names):
        results = {name: from_random_starts(s, problem, 2000) for name, s in DAS.items()}
        peer = sum(r.seconds for r in results["differential_evolution"])
        for name, runs in results.items():
            share = np.mean([r.error < DAS_ERROR for r in runs])
            nfev, seconds = np.median([r.nfev for r in runs]), sum(r.seconds for r in runs)
            rows[name].append(f"{share:.0%}; {nfev:,.0f}; {seconds / peer:.2f}")
    print_table("Table 3.2: successes; median evaluations; time", names, rows)


def powell(dim: int) -> tuple[Benchmark, np.ndarray]:
    return problems.get("powell", dim), np.repeat([3.0, -1.0, 0.0, 1.0], dim // 4)


def table_3_3(dims: Sequence[int] = (4, 8, 20, 40, 100)) -> None:
    """The others get 5,000 N evaluations, or as many as greedy-coordinate needed if more."""
    solvers = {**DAS, "global-clustering": ours("global-clustering")}
    rows: dict[str, list[str]] = {name: [] for name in solvers}
    for dim in dims:
        runs = {"greedy-coordinate": run(greedy, *powell(dim), 0, UNLIMITED, DAS_ERROR)}
        budget = max(5000 * dim, runs["greedy-coordinate"].nfev)
        for name in [name for name in solvers if name not in runs]:
            runs[name] = run(solvers[name], *powell(dim), 0, budget, DAS_ERROR)
        for name, r in runs.items():
            reached = f"{r.nfev:,}" if r.error <= DAS_ERROR else f"no ({r.error:.2g})"
            rows[name].append(f"{reached}; {r.seconds / runs['greedy-coordinate'].seconds:.2g}")
    title = "Table 3.3: Powell. Evaluations to succeed, or else the error; time"
    print_table(title, [f"N = {dim}" for dim in dims], rows)


def powell_to_the_end() -> None:
    dims = [4, 8, 20]
    ends = [run(greedy, *powell(dim), 0, UNLIMITED) for dim in dims]
    rows = {"greedy-coordinate": [f"{r.error:.1e}; {r.nfev:,}" for r in ends]}
    print_table("Powell to its own stop: error; evaluations", [f"N = {n}" for n in dims], rows)


def global_counts() -> None:
    names = ["shekel-5", "shekel-7", "shekel-10", "hartman-3", "hartman-6", "goldstein-price"]
    names += ["branin", "six-hump-camel", "rosenbrock"]
    solvers = {
        "bfgs": ours("global-clustering", restart=True, local="bfgs"),
        "bfgs, one run": ours("global-clustering", local="bfgs"),
        "unirandi": ours("global-clustering", restart=True, local="unirandi"),
        **SCIPY,
    }
    rows: dict[str, list[str]] = {name: [] for name in names}
    for problem in map(problems.get, names):
        target = 1e-4 * abs(problem.minimum) + 1e-6
        for solver in solvers.values():
            runs = from_random_starts(solver, problem, 5000, target)
            counts = [r.nfev for r in runs if r.error <= target]
            rows[problem.name].append(f"{len(counts)}; {np.mean(counts):,.0f}" if counts else "0")
    print_table("GLOBAL: successes in 100; their mean evaluations, of 5,000", solvers, rows)


def peaks() -> None:
    problem = problems.get("peaks")
    book = {"population": 20, "bits": 8, "encoding": "binary", "fitness": "loss", "mutation": 0.01}
    rows = {}
    for name, options in {"the book's": {**book, "generations": 30}, "default": {}}.items():
        runs = from_random_starts(ours("genetic", **options), problem, 560, n=1000)
        heights = np.array([-problem.minimum - r.error for r in runs])
        rows[name] = [f"{np.mean(heights > level):.1%}" for level in (7.5, 8.0)]
    print_table("Peaks: 1,000 seeds, at most 560 evaluations", ["above 7.5", "above 8.0"], rows)


TABLES = {
    "3.1": table_3_1,
    "3.2": table_3_2,
    "3.3": table_3_3,
    "powell": powell_to_the_end,
    "global": global_counts,
    "peaks": peaks,
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(TABLES):
        sys.exit(f"The tables are {', '.join(TABLES)}, got {', '.join(sorted(unknown))}.")
    for key in sys.argv[1:] or TABLES:
        TABLES[key]()
