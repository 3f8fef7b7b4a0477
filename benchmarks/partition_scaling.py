"""How the time of the line and cell methods grows from 2,000 evaluations to 20,000.

The target is a ratio of at most 15. Only the method's own CPU time counts: it is driven directly,
because the constant cost of `minimize` and of the function would pull every ratio towards 10.
"""

import time

import numpy as np

from gotune import problems
from gotune.plugin import Axis, Finished, Problem, get_method

CASES = [
    *(
        (name, {})
        for name in ["step", "p-algorithm", "rectangle", "hyperpyramid", "quadtree", "grid"]
    ),
    # Without restarts, the lines grow for the whole search.
    ("step", {"patience": None}),
    ("p-algorithm", {"patience": None}),
]
RASTRIGIN = problems.get("rastrigin", 2).shifted([1.337, -0.711])
REPEATS = 3


def seconds(name, options, n):
    method, rng, spent, runs = get_method(name, options), np.random.default_rng(0), 0.0, 0
    low, high = np.transpose(RASTRIGIN.bounds)
    while n:
        start = rng.random(2) if runs else np.full(2, 0.5)
        problem = Problem(axes=(Axis(),) * 2, rng=rng, budget=n, start=start, run=runs)
        began, runs = time.process_time(), runs + 1
        sampler = method.sampler(problem)
        try:
            while n:
                (point,) = sampler.ask(1)
                spent += time.process_time() - began
                loss, n = float(RASTRIGIN(low + (high - low) * point)), n - 1
                began = time.process_time()
                sampler.tell(point, loss)
        except Finished:
            pass
    return spent


def main():
    print("| method | 2,000 | 20,000 | ratio |\n|---|---|---|---|")
    for name, options in CASES:
        times = [[seconds(name, options, n) for n in (2000, 20_000)] for _ in range(REPEATS)]
        short, long = np.min(times, axis=0)
        label = f"`{name}`" + "".join(f", `{k}={v}`" for k, v in options.items())
        print(f"| {label} | {short:.3f} s | {long:.2f} s | {long / short:.1f} |")


if __name__ == "__main__":
    main()
