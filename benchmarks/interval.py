"""The interval method's effort on standard problems, and its speed against `mpmath.iv`."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from mpmath import iv

from gotune import minimize, problems
from gotune_methods.interval.enclosure.arithmetic import Interval
from gotune_methods.interval.enclosure.program import Program
from gotune_methods.interval.tracing.trace import trace

NAMES = ["shekel-5", "shekel-7", "shekel-10", "hartman-3", "hartman-6", "goldstein-price", "levi"]
NAMES += ["rosenbrock", "rastrigin", "branin", "six-hump-camel"]
VARIANTS: dict[str, dict[str, Any]] = {
    "basic": {"variant": "basic", "max_boxes": 300_000},
    "width": {"newton": "width", "convexity": False},
    "siblings": {"newton": "siblings", "convexity": False},
}


def get(name: str) -> problems.Benchmark:
    return problems.get(name, 4).shifted(0.37) if name == "rastrigin" else problems.get(name)


def timed(function: Callable[..., Any], *args: Any, **keywords: Any) -> tuple[Any, float]:
    start = time.process_time()
    return function(*args, **keywords), time.process_time() - start


def effort() -> dict[tuple[str, str], float]:
    """Print the counts, and return the boxes per second of each search."""
    print("| problem | variant | gap | boxes | F | G | H | seconds |\n|---|---|" + "--:|" * 6)
    rates = {}
    for name in NAMES:
        problem = get(name)
        for label, options in VARIANTS.items():
            result, seconds = timed(
                minimize, problem, problem.bounds, method="interval", options=options, rng=0
            )
            gap = "proved" if result.certified else f"{result.fun - result.lower_bound:.1g}"
            counts = " | ".join(f"{count:,}" for count in result.counts.values())
            print(f"| {name} | {label} | {gap} | {counts} | {seconds:.2f} |")
            rates[name, label] = result.counts["boxes"] / seconds
    return rates


def loop_over_mpmath(problem: problems.Benchmark, boxes: Interval) -> None:
    for lo, hi in zip(boxes.lo.tolist(), boxes.hi.tolist(), strict=True):
        problem(np.array([iv.mpf(side) for side in zip(lo, hi, strict=True)], dtype=object))


def speed(rates: dict[tuple[str, str], float]) -> None:
    # NumPy takes the exp of an object by calling its exp().
    iv.mpf.exp = lambda x: iv.exp(x)
    iv.mpf.sin = lambda x: iv.sin(x)
    iv.mpf.cos = lambda x: iv.cos(x)
    print("\n| problem | mpmath.iv, boxes/s | enclosing | basic search | advanced search |")
    print("|---|" + "--:|" * 4)
    for name in NAMES:
        problem = get(name)
        low, high = np.transpose(problem.bounds)
        ends = np.sort(np.random.default_rng(0).uniform(low, high, (2, 20_000, problem.dim)), 0)
        boxes, program = Interval(*ends), Program(trace(problem, low.astype(float)), problem.dim)
        peer = 200 / timed(loop_over_mpmath, problem, boxes[:200])[1]
        ours = 20_000 / timed(program.enclose, boxes, 0)[1]
        ratios = [rate / peer for rate in (ours, rates[name, "basic"], rates[name, "width"])]
        print(f"| {name} | {peer:,.0f} | " + " | ".join(f"{r:.1f}×" for r in ratios) + " |")


if __name__ == "__main__":
    minimize(np.sum, [(0, 1)], method="interval")  # So that no row pays for the imports.
    speed(effort())
