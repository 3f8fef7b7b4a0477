"""A SciPy-style global minimiser."""

import math
import reprlib
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, OptimizeResult

from gotune._checks import check_count, draw_seed
from gotune._minimize.callback import Callbacks
from gotune._minimize.constrained import ConstrainedSearch
from gotune._minimize.constraints import Constraints
from gotune._minimize.objective import Map, Objective
from gotune._minimize.record import Record
from gotune._minimize.stage import Outcome, search_freely
from gotune._minimize.variables import Variables
from gotune._plugin.registry import MethodLike, check_fits, get_method

_EVALS_PER_VARIABLE = 1000


def minimize(
    fun: Callable[..., Any],
    bounds: ArrayLike | Bounds,
    args: Any = (),
    *,
    method: MethodLike = "auto",
    options: Mapping[str, Any] | None = None,
    x0: ArrayLike | None = None,
    max_evals: int | None = None,
    rng: int | np.random.Generator | None = None,
    restart: bool = True,
    integrality: ArrayLike | None = None,
    constraints: Any = (),
    constraint_tol: float = 1e-6,
    callback: Callbacks = None,
    workers: int | Map = 1,
    vectorized: bool = False,
) -> OptimizeResult:
    """Find the global minimum of a function over a box.

    Parameters
    ----------
    fun : callable
        ``fun(x, *args)``, with x of shape (d,), returns one number. NaN or +inf means that the
        evaluation failed. An exception propagates.
    bounds : sequence of (float, float), or scipy.optimize.Bounds
        The finite limits of each variable, which x never leaves. Equal limits fix a variable.
    args : tuple, default=()
        Further arguments of `fun`.
    method : str or Method, default="auto"
        One of `gotune.methods`, or a method's class or instance.
    options : dict, optional
        The method's options.
    x0 : array-like of shape (d,), optional
        The first point to evaluate, and where a local method starts.
    max_evals : int, optional
        The most evaluations of `fun`. By default 1000 for each variable.
    rng : int or numpy.random.Generator, optional
        Makes the search repeatable.
    restart : bool, default=True
        Start the method again elsewhere whenever it stops, until `max_evals` is spent. With False
        the search ends where the method does.
    integrality : array-like of bool, optional
        Which variables take only whole values.
    constraints : constraint or list of them, default=()
        SciPy's ``NonlinearConstraint``, ``LinearConstraint``, ``Bounds`` or dicts, equalities
        included. They act by a penalty, so `fun` is evaluated at infeasible points too.
    constraint_tol : float, default=1e-6
        The most by which a feasible point may break a constraint.
    callback : callable or list of them, optional
        Called after each evaluation with an ``OptimizeResult`` that holds the best `x` and `fun`
        so far, `nfev`, `convergence`, and the fields of `gotune.callbacks.Progress`. SciPy's
        ``callback(xk)``, ``callback(xk, convergence)`` and ``callback(x, f, context)`` work too,
        the last for each new minimum. It stops the search by returning True or raising
        ``StopIteration``.
    workers : int or callable, default=1
        How many processes share each batch of points, with -1 for one on each core. Or a map,
        such as ``multiprocessing.Pool().map``.
    vectorized : bool, default=False
        Give `fun` each batch at once, as x of shape (d, n), for it to return shape (n,).
        Constraints get the same x and return shape (m, n).

    Returns
    -------
    scipy.optimize.OptimizeResult
        The best point `x` and its value `fun`; `success` and `message`; `nfev`, and `nit`, the
        number of batches; `history`, with the arrays `x`, `fun` and `violation`; `bounds` and
        `integrality`; with constraints, `constr_violation` and its alias `maxcv`; and the method's
        extras. `success` means that `x` is feasible, `fun` is finite and the search ended as
        asked: not by a callback, nor by the budget if ``restart=False``. It is no proof that the
        minimum is global, except from a method that reports `certified`, which it then needs too
        unless every candidate was tried.

    Examples
    --------
    >>> result = minimize(lambda x: (x[0] - 1) ** 2, [(-5, 5)], method="nelder-mead", rng=0)
    >>> result.x.round(6)
    array([1.])
    """
    objective = Objective(fun, args, workers, vectorized)
    variables = Variables.read(bounds, integrality)
    dim, start = len(variables.lower), None if x0 is None else variables.read_start(x0)
    budget = _EVALS_PER_VARIABLE * dim if max_evals is None else check_count("max_evals", max_evals)
    if not isinstance(restart, bool | np.bool_):
        raise TypeError(f"restart must be True or False, got {reprlib.repr(restart)}.")
    limits = Constraints(constraints, dim, constraint_tol, objective.is_vectorized)
    record = Record(objective, limits, dim, budget, callback)
    chosen, seed = get_method(method, options), draw_seed(rng, "rng")
    check_fits(chosen, len(variables.free))
    with objective.workers():
        if limits:
            outcome = ConstrainedSearch(record, variables, chosen, seed, restart).run(start)
        else:
            outcome = search_freely(record, variables, chosen, seed, start, restart)
    result = record.best(**outcome.extras)
    result.success, result.message = _judge(record, outcome, restart)
    result.update(
        history=record.history(),
        bounds=np.column_stack([variables.lower, variables.upper]),
        integrality=variables.integrality,
    )
    return result


def _judge(record: Record, outcome: Outcome, restart: bool) -> tuple[bool, str]:
    """`success` and `message`."""
    best = record.best()
    spent = f"The budget of {record.budget} evaluations was spent"
    if record.watcher.message:
        success, message = False, record.watcher.message
    elif outcome.reason:
        success, message = outcome.success, outcome.reason
    elif restart:
        success, message = True, f"{spent}."
    else:
        success, message = False, f"{spent} before the method stopped."
    if "certified" in outcome.extras and not (record.watcher.message or outcome.is_exhaustive):
        success = bool(outcome.extras["certified"])
        if not outcome.reason:
            message = f"{spent}, and the minimum is {'proved' if success else 'not proved'}."
    if math.isnan(best.fun):
        return False, f"No evaluation of a point succeeded. {message}"
    if not record.is_feasible:
        nearest = f"x breaks a constraint by {best.maxcv:.3g}"
        return False, f"No feasible point was found: {nearest}. {message}"
    if best.fun == -math.inf:
        return False, f"The function returned -inf, so it has no minimum. {message}"
    return success, message
