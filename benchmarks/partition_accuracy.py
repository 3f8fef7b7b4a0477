"""The errors of the partition and line-search methods: on their papers' problems, against a passive
grid, and on a small budget.
"""

import numpy as np

from gotune import minimize, problems

METHODS = [
    "step",
    "p-algorithm",
    "rectangle",
    "hyperpyramid",
    "quadtree",
    "grid",
    "voronoi",
    "voronoi-covariance",
    "lipschitz-covering",
]


def errors(problem, method, n, bounds=None, seed=0, **options):
    """The error of the best point after each evaluation."""
    found = minimize(
        problem, bounds or problem.bounds, method=method, options=options, max_evals=n, rng=seed
    )
    return np.minimum.accumulate(found.history.fun) - problem.minimum


def rastrigins(dim, count):
    shifts = (np.random.default_rng(seed).uniform(-2, 2, dim) for seed in range(count))
    return [problems.get("rastrigin", dim).shifted(shift) for shift in shifts]


def widened(problem, seed):
    """A box up to a fifth wider on each side, so that no method is lucky in where it cuts."""
    low, high = np.transpose(problem.bounds)
    below, above = (high - low) * np.random.default_rng(seed).uniform(0, 0.2, (2, problem.dim))
    return list(zip(low - below, high + above, strict=True))


def first_below(curve, level):
    return f"{np.argmax(curve <= level) + 1:,}" if curve[-1] <= level else f"over {len(curve):,}"


def print_table(header, rows):
    for row in [header, ["---"] * len(header), *rows]:
        print("| " + " | ".join(row) + " |", flush=True)
    print()


def papers(**paper):
    """One column of results, each under its method, problem and measure."""
    for name in "sphere", "brent-5", "michalewicz-1", "michalewicz-2":
        curve = errors(problems.get(name), "step", 100, **paper)
        yield ("step", name, "evaluations to 1e-6"), first_below(curve, 1e-6)
    counts = [int(first_below(errors(p, "step", 400, **paper), 1e-6)) for p in rastrigins(5, 10)]
    yield ("step", "5-D Rastrigin", "the same, 10 shifts"), f"{min(counts)} to {max(counts)}"
    curve = errors(problems.get("quartic"), "p-algorithm", 1000, **paper)
    yield ("p-algorithm", "quartic", "error at 100; 1,000"), f"{curve[99]:.0e}; {curve[-1]:.0e}"
    for method, n, summary in (
        ("rectangle", 2000, np.max),
        ("hyperpyramid", 5000, np.max),
        ("quadtree", 5000, np.median),
    ):
        error = summary([errors(p, method, n, **paper)[-1] for p in rastrigins(2, 10)])
        measure = f"{summary.__name__} error at {n:,}, 10 shifts"
        yield (method, "2-D Rastrigin", measure), f"{error:.0e}"
    for side in 0.01, 1:
        options = {"partition": "barycentric", **paper}
        n = 100_000 if paper else 10_000
        curve = errors(problems.get("csendes"), "hyperpyramid", n, [(-side, side)] * 3, **options)
        label = "hyperpyramid", f"3-D Csendes on ±{side}", "evaluations to 1e-20"
        yield label, first_below(curve, 1e-20)


def against_the_papers():
    pairs = zip(papers(scale=1), papers(), strict=True)
    rows = [[f"`{key[0]}`", *key[1:], paper, default] for (key, paper), (_, default) in pairs]
    print_table(["method", "problem", "measure", "`scale=1`", "default"], rows)


def against_a_passive_grid():
    counts, rows = [30, 100, 300, 1000, 3000], []
    camel, sphere = problems.get("six-hump-camel"), problems.get("sphere", 3)
    shifts = np.random.default_rng(0).uniform(-0.7, 1.7, (15, 3))
    cases = {
        "2-D six-hump camel": [(camel, widened(camel, seed)) for seed in range(15)],
        "3-D sphere": [(sphere.shifted(shift), None) for shift in shifts],
    }
    for name, variants in cases.items():
        for method, options in ("grid", {}), ("rectangle", {"scale": 1}), ("rectangle", {}):
            curves = [errors(p, method, counts[-1], box, **options) for p, box in variants]
            medians = np.median(curves, axis=0)[np.subtract(counts, 1)]
            slope = np.polyfit(np.log(counts), np.log(np.maximum(medians, 1e-16)), 1)[0]
            label = f"`{method}`" + ", `scale=1`" * bool(options)
            cells = [f"{error:.0e}" if error > 1e-11 else "< 1e-11" for error in medians]
            power = f"{slope:.1f}" if method == "grid" else ""
            rows.append([name, label, *cells, power])
    print_table(["problem", "method", *(f"{n:,}" for n in counts), "fitted power of n"], rows)


def on_a_small_budget():
    chosen = [("branin", 2), ("hartman-3", 3), ("hartman-6", 6), ("sphere", 10)]
    rows = [[f"`{method}`"] for method in [*METHODS, "sobol"]]
    for problem in (problems.get(*key) for key in chosen):
        for row in rows:
            method = row[0].strip("`")
            finals = [errors(problem, method, 50, widened(problem, s), s)[-1] for s in range(15)]
            row.append(f"{np.median(finals):.2g}")
    print_table(["method", *(f"{name} ({dim}-D)" for name, dim in chosen)], rows)


if __name__ == "__main__":
    against_the_papers()
    against_a_passive_grid()
    on_a_small_budget()
