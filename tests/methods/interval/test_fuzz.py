"""Random NumPy programs: no value that one returns may contradict what was proved of it.

For a long run, give a range of seeds and ask for the counts:

    FUZZ_SEEDS=1000:5000 pytest tests/methods/interval/test_fuzz.py -s
"""

import contextlib
import itertools
import os
from collections import Counter

import numpy as np
import pandas as pd
import pytest

from gotune import minimize
from gotune_methods.interval.enclosure.arithmetic import Interval
from gotune_methods.interval.enclosure.jets import Grade
from gotune_methods.interval.enclosure.program import Program
from gotune_methods.interval.search.totality import is_total
from gotune_methods.interval.tracing.refusals import NotEnclosable
from gotune_methods.interval.tracing.trace import read

pytestmark = pytest.mark.filterwarnings("ignore")

SEEDS = range(*map(int, os.environ.get("FUZZ_SEEDS", "0:100").split(":")))

# Poles, kinks and jumps fall on these, so they serve as constants, as bounds and as samples.
ROUND = [-2.0, -1.0, -0.5, 0.0, 0.5, 1.0, 2.0]
DATA = {
    "t": np.array([0.0, 1.0, -0.5]),
    "k": np.array([2, 0, -1]),
    "M": np.array([[1.0, -2, 0], [0.5, 1, 1], [0, -1, 3]]),
    "flags": np.array([True, False, True]),
    "single": np.array([0.5, 3, -1], dtype=np.float32),
    "series": pd.Series([0.5, 0.0, -1.0]),
    "shuffled": pd.Series([0.5, 0.0, -1.0], index=[2, 0, 1]),
    "masked": np.ma.array([0.5, 0.0, -1.0], mask=[False, True, False]),
}

# Each hole is filled in turn: $V with three floats, $S with one, $T with three truth values, $C
# with a constant and $F with the name of a function. A rule's first choices end the recursion.
GRAMMAR = {
    "V": (
        "v; v; v[::-1]; (v - $C); ($C * v); (v * t); (M @ v); (x[0] - t); np.full(3, x[-1])",
        """np.$F($V); np.$F($V); np.$F($V); np.$G($V, $V); np.$G($V, $C); np.$G($C, $V); (-$V);
        ($V + $V); ($V - $S); ($V * $V); ($V / $V); ($C / $V); ($V ** $P); (t ** $V); ($V ** k);
        np.arctan($V / $V); np.exp(-1 / $V); np.tanh(np.log($V)); np.where($T, $V, $V);
        np.where($T, $V, $C); np.where($T, $V, np.inf); np.where($T, np.nan, $V); ($T * $V);
        np.where(flags, $V, $S); (np.where($T, 2, -1) * $V); np.select([$T, $T], [$V, $V], 1.0);
        $T.astype(float); (1 - $T + $V); $V.clip(-1, 0.5); np.clip($V, $S, 1); $V.cumsum();
        np.cumprod($V); np.roll($V, 1); M.dot($V); np.asarray($V, dtype=float); ($V * single);
        np.array([$S, $C, $S]); np.stack([$S, $S, $C]); np.append($V[1:], $C);
        np.diff($V, prepend=0); np.exp(800 * $V);
        np.$F(np.full_like($V, $C)); (np.$F(np.ones_like($V)[0] + 1) * $V); np.polyval(t, $V);
        (np.reciprocal(np.full_like($V, 2, dtype=int)) + $V); np.maximum.accumulate($V);
        np.outer($V, t).$R(axis=1); ($V - 3 * np.exp(-(((v - 0.37) / 1e-4) ** 2)))""",
    ),
    "S": (
        "x[0]; x[-1]; (x[0] - $C); (x[0] * x[-1])",
        """$V.$R(); np.$R($V); np.$R($V); $V[1]; sum($V); ($V @ $V); $V.dot(t);
        np.$F($S); ($S + $S); ($S * $S); ($S / $S); np.$G($S, $S); np.linalg.norm($V);
        np.linalg.norm($V, np.inf);
        np.max([$S, $S]); (1.0 * $T.sum()); np.mean($T); np.where($T.any(), $S, $C);
        ($V[:1] @ t[2:]); np.dot($S, $V)[0];
        np.where(np.all($T), $S, $S); np.logaddexp.reduce($V); np.einsum('i,i', $V, t); $ODD""",
    ),
    "ODD": (
        "",
        """np.$R(np.$F($V + series)); np.$F(series * $S).$R(); ($V * series - shuffled * $S).sum();
        pd.Series(np.$F($V)).groupby(flags).sum().sum(); np.$R($V - masked); np.$R(masked * $S);
        np.nansum($V); np.nan_to_num($V).sum(); np.fmax($V, 0).sum(); abs($V.tolist()[0] ** $P);
        np.ma.masked_invalid($V).sum(); $V[$T].sum(); np.sum(np.matrix(M) * $S * M);
        np.reciprocal(np.where($T, 2, 1)).sum(); ($T + $T).sum(); np.exp($T).sum()""",
    ),
    "T": (
        "(v > $C); (v <= $C); (v == $C)",
        """($V < $V); ($V >= $C); ($V > $C); ($V <= $S); ($V != $C); (~$T); ($T & $T); ($T | flags);
        ($T ^ $T); np.logical_not($V); (abs($V) < 1)""",
    ),
    "C": ("0; 1; -1; 2; 0.5; -0.5; 0.0; -0.0; 0.3", ""),
    "P": ("2; 3; -1; -2; 0.5; 1.5; -0.5; 0", ""),
    "R": ("sum; sum; mean; max; min; prod; var", ""),
    "F": (
        """abs; sqrt; sqrt; log; log; log1p; log2; exp; expm1; exp2; sin; cos; tan; tanh; sinh;
        cosh; arctan; arcsin; arccos; arcsinh; arccosh; arctanh; reciprocal; reciprocal;
        square; sign""",
        "",
    ),
    "G": ("maximum; minimum; hypot; logaddexp; logaddexp2; power; divide; heaviside", ""),
    "STEP": (
        "pass; pass; pass; pass",
        """v = $V * 1.0; v *= $S; v[1] = $C; v[$T] = $C; w = v[1:]\n    w -= $S; v = v.copy();
        w = np.zeros_like(v)\n    w[0] = 2\n    w[1:] = $S\n    v = np.reciprocal(w);
        w = np.asarray(v, float)\n    w += 1; w = np.array(v, float)\n    w += 1;
        pass; pass; pass""",
    ),
    # Sums of terms in affine forms, convex or nearly so, for the bounds that rest on convexity.
    "FIT": (
        "",
        """np.sum($LOSS); np.sum($LOSS) + np.mean($LOSS); np.sqrt(np.sum($LOSS) + 9);
        -np.log(np.sum($LOSS) + 9); np.sum($LOSS) + $C * x[0] * x[-1]; np.sin(np.sum($LOSS));
        np.sum($LOSS) - 3 * np.exp(-(((x[0] - 0.37) / 1e-4) ** 2)); (np.sum($LOSS) - 1) ** 2""",
    ),
    "LOSS": (
        """r**2; r**2; r**4; abs(r); np.logaddexp(0, r); np.cosh(r); (r**2 + np.sin(3 * r));
        np.where(abs(r) < 1, r**2, 2 * abs(r) - $C); np.where(r < 0.3, r**2, r**2 + $C);
        (-r * r)""",
        "",
    ),
}


def expand(text, rng, depth):
    head, *holes = text.split("$")
    for hole in holes:
        name = "".join(itertools.takewhile(str.isupper, hole))
        ends, others = GRAMMAR[name]
        choices = (others if others and (depth > 0 or not ends) else ends).split(";")
        choice = choices[rng.integers(len(choices))].strip()
        head += expand(choice, rng, depth - rng.integers(1, 3)) + hole[len(name) :]
    return head


def random_program(seed):
    rng = np.random.default_rng(seed)
    dim = rng.integers(1, 4)
    lines = [f"def f(x):\n    v = x[{(np.arange(3) % dim).tolist()}]", expand("$STEP", rng, 1)]
    if seed % 8 == 0:
        lines[1:] = ["r = M @ v - t", "return " + expand("$FIT", rng, 1)]
    else:
        lines.append("return " + expand(["$S", "np.sum($V)", "$V[0]"][seed % 3], rng, 3))
    source, names = "\n    ".join(lines), {"np": np, "pd": pd, **DATA}
    exec(source, names)
    bounds = np.sort([rng.choice(ROUND, 2, replace=False) for _ in range(dim)])
    return names["f"], source, bounds, rng


def values(function, points):
    """NaN stands for whatever is no number: inf too, and an error."""
    found = np.full(len(points), np.nan)
    for i, point in enumerate(points):
        with contextlib.suppress(ArithmeticError, TypeError, ValueError):
            found[i] = function(point.copy())
    return np.where(found == np.inf, np.nan, found)


def directed_points(rng, lo, hi, n):
    """Each coordinate is an end, a round number, the float next to one, a well, or anything."""
    shape = n, len(lo)
    special = rng.choice([*ROUND, 0.0, 0.0, 0.3, 0.37], shape)
    beside = special + rng.choice([-1, 1], shape) * np.maximum(np.spacing(abs(special)), 1e-9)
    kinds = [lo, hi, special, special, beside, rng.uniform(lo, hi, shape)]
    return np.unique(np.clip(np.choose(rng.integers(6, size=shape), kinds), lo, hi), axis=0)


def check_enclosures(function, program, bounds, rng):
    ends = np.array(
        [rng.permutation(directed_points(rng, *bounds.T, 9))[[0, -1]] for _ in range(8)]
    )
    boxes = Interval(ends.min(axis=1), ends.max(axis=1))
    boxes.hi[:3] = boxes.lo[:3]
    found, definedness, n_points = program.enclose(boxes, 1), program.definedness(boxes), 0
    for k, grade in enumerate(found.grade):
        points = directed_points(rng, boxes.lo[k], boxes.hi[k], 12)
        seen, value = values(function, points), found.value[k]
        numbers, n_points = seen[~np.isnan(seen)], n_points + len(points)
        assert grade > Grade.UNDEFINED or not len(numbers), points
        slack = 1e-14 * np.nan_to_num(abs(numbers), posinf=0)  # Constants are summed in any order.
        assert np.all((value.lo <= numbers + slack) & (numbers - slack <= value.hi)), (points, seen)
        # 0 * exp(800) has a value in the formula, and none in floats. `definedness` must know that.
        may_overflow = definedness[k] < Grade.DEFINED and np.isfinite(found.jump[k])
        if grade >= Grade.DEFINED and np.isfinite(value.width) and not may_overflow:
            assert len(numbers) == len(seen), (points, seen)
            rise = (found.gradient[k] * Interval.point(points - points[0])).sum()
            slack = found.jump[k] + 1e-7 * (1 + value.magnitude)
            assert np.all(np.maximum(rise.lo - (seen - seen[0]), seen - seen[0] - rise.hi) <= slack)
    return n_points


def check_proof(function, bounds, rng):
    options = [{}, {}, {"newton": "siblings"}, {"variant": "basic"}][rng.integers(4)]
    options |= {"max_boxes": 600, "batch_size": 64}
    result = minimize(function, bounds, method="interval", options=options, max_evals=25, rng=0)
    axes = [np.linspace(*side, [129, 17, 7][len(bounds) - 1]) for side in bounds]
    points = np.vstack([[*itertools.product(*axes)], directed_points(rng, *bounds.T, 150)])
    seen = values(function, points)
    for step in 10.0 ** -np.arange(1, 7):  # Then downhill from the lowest.
        best = points[np.nan_to_num(seen, nan=np.inf).argmin()]
        near = np.clip(best + step * rng.normal(size=(8, len(best))), *bounds.T)
        points, seen = np.vstack([points, near]), np.append(seen, values(function, near))
    slack = 1e-9 * (1 + np.nan_to_num(abs(seen), posinf=0))
    assert not np.any(seen < result.lower_bound - slack), (np.nanmin(seen), result)
    if result.certified:
        assert not np.any(seen < result.fun - 1e-6 - slack), (np.nanmin(seen), result)
    return result.certified, len(points)


def check(seed, counts):
    function, _, bounds, rng = random_program(seed)
    try:
        float(function(bounds.mean(axis=1)))
    except (ArithmeticError, TypeError, ValueError):
        return "invalid"
    try:
        nodes, rescuer = read(function, bounds.mean(axis=1))
    except NotEnclosable:
        return "refused"
    program = Program(nodes, len(bounds))
    if rescuer and not is_total(program, Interval(*bounds.T)):
        return "refused"
    counts["points"] += check_enclosures(function, program, bounds, rng)
    if seed % 4:
        return "enclosed"
    is_certified, n_points = check_proof(function, bounds, rng)
    counts["points"] += n_points
    return "certified" if is_certified else "bounded"


def test_no_value_of_a_random_program_contradicts_its_bounds(monkeypatch):
    monkeypatch.setattr("gotune_methods.interval.convexity.shortcut._FIRST_TRY", 1)
    counts, failures = Counter(), []
    for seed in SEEDS:
        try:
            with np.errstate(all="ignore"):
                counts[check(seed, counts)] += 1
        except Exception as error:
            _, source, bounds, _ = random_program(seed)
            failures.append(f"seed {seed} on {bounds.tolist()}\n{source}\n{error!r:.600}")
    print(f"\n{len(SEEDS)} programs, {len(failures)} failures: {dict(counts)}")
    assert not failures, "\n\n".join(failures)
    assert counts["enclosed"] > len(SEEDS) / 2
    assert counts["certified"] > len(SEEDS) / 10
