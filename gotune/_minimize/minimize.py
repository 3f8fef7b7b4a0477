"""A SciPy-style global minimiser."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from gotune._checks import Array, check_count, draw_seed
from gotune._optimizer.engine import Engine
from gotune._optimizer.trial import codes_of
from gotune._plugin.problem import Formula
from gotune._plugin.registry import MethodLike, get_method
from gotune._space.dimensions import Real
from gotune._space.space import Space


def minimize(
    fun: Callable[..., Any],
    bounds: Sequence[tuple[float, float]],
    *,
    method: MethodLike = "auto",
    options: Mapping[str, Any] | None = None,
    x0: Sequence[float] | None = None,
    max_evals: int | None = None,
    rng: int | np.random.Generator | None = None,
    restart: bool = True,
) -> OptimizeResult:
    """Find the global minimum of a function over a box."""
    space = Space({f"x[{i}]": Real(low, high) for i, (low, high) in enumerate(bounds)})
    (box,) = space.boxes
    budget = 1000 * len(bounds) if max_evals is None else check_count("max_evals", max_evals)
    nfev = 0

    def counted(x: Any) -> Any:
        nonlocal nfev
        nfev += 1
        return fun(x)

    def decode(point: Array) -> Array:
        return np.array(box.to_codes(point[None])[0])

    lower, upper = np.array(bounds, dtype=float).T
    engine = Engine(
        space,
        get_method(method, options),
        draw_seed(rng, "rng"),
        budget=budget,
        start=[] if x0 is None else [dict(zip(space.names, x0, strict=True))],
        restart=restart,
        formula=Formula(counted, lower, upper, lambda: budget - nfev),
        decode=decode,
    )
    while nfev < budget and (trials := engine.ask(whole=True)):
        for trial in trials[: budget - nfev]:
            engine.tell(trial, float(counted(codes_of(trial).copy())))
    best = engine.best
    return OptimizeResult(
        x=codes_of(best).copy() if best else np.full(len(bounds), math.nan),
        fun=best.loss if best else math.nan,
        nfev=nfev,
        success=best is not None,
        message=engine.ending[1] if engine.ending else "The budget was spent.",
        **engine.extras,
    )
