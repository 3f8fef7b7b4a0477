"""A short account of a finished search, as text."""

import math
from collections.abc import Iterator
from typing import Any

from gotune._checks import Params, is_integer
from gotune._objectives import is_within, standard_error
from gotune._report.front import list_front
from gotune._report.limits import counts_members, declared_limits
from gotune._report.results import Results, SearchResults, read
from gotune._report.span import Span, span_of
from gotune._report.values import DIGITS, is_finite, spell
from gotune._report.widening import LOWER, likely_limit, side_reached, widen


def summary(search: Any) -> str:
    """Describe a finished search in a few lines.

    Parameters
    ----------
    search : BoundedSearchCV or OptimizeResult
        A search that was fitted or interrupted, or a result of `minimize`.

    Returns
    -------
    str
        The best parameters; for a search, how many other candidates are within one standard error
        of the best, and the best trade-offs if it had several objectives; and each parameter whose
        best value is at a bound, with a wider range to try.

    Examples
    --------
    >>> from gotune import minimize
    >>> print(summary(minimize(lambda x: -x[0], [(0, 2)], method="sobol", x0=[2], max_evals=8)))
    Tried 8 points.
    Best f(x): -2, at
      x[0] = 2.0
    At a bound:
      x[0] is at its upper bound, 2.0. Try (0.0, 4.0).
    """
    results = read(search)
    lines = [_tally(results)]
    if results.best is None:
        return "\n".join([*lines, *_without_a_winner(results)])
    top = results.top()
    top = results.best if top is None else top
    value, top_value = (f"{results.values[row]:.6g}" for row in (results.best, top))
    if value == top_value:
        top = results.best
        lines.append(f"Best {results.quantity}: {value}, at")
    else:
        lines.append(f"Best {results.quantity}: {top_value}. Kept: {value}, at")
    lines += _settings(results, results.best)
    if isinstance(results, SearchResults):
        lines += [_noise(results, top), *_ensemble(search)]
        lines += list_front(results) if len(results.objectives) > 1 else []
    params = results.params(results.best)
    advice = [f"  {line}" for line in _at_bounds(results, results.best, params)]
    lines += ["At a bound:", *advice] if advice else ["No best value is at a bound."]
    return "\n".join(lines)


def _without_a_winner(results: Results) -> list[str]:
    """A search against the clock that is interrupted early has nothing but estimates."""
    if not results.dropped.any():
        return ["None was feasible." if results.infeasible.any() else "None succeeded."]
    row = int(results.losses.argmin())
    estimate = f"Best estimated {results.quantity}: {results.values[row]:.6g}, at"
    return ["None was scored in full.", estimate, *_settings(results, row)]


def _settings(results: Results, row: int) -> list[str]:
    spans = {name: span_of(scale) for name, scale in results.box(row).free.items()}
    params = results.params(row).items()
    return [f"  {n} = {_spell_in(spans.get(n), value)}" for n, value in params] or [
        "  the defaults"
    ]


def _count(n: float, noun: str) -> str:
    return f"{int(n):,} {noun}{'' if n == 1 else 's'}"


def _spell_in(span: Span | None, value: Any) -> str:
    """With enough digits to tell the places in its range apart, and no more than it has."""
    digits = DIGITS + (span.shared_digits if span else 0)
    return repr(float(value)) if digits > 15 and isinstance(value, float) else spell(value, digits)


def _tally(results: Results) -> str:
    tried = _count(len(results.values), "point")
    if isinstance(results, SearchResults):
        tried = (
            f"{_count(len(results.values), 'candidate')} in {_count(results.costs.sum(), 'fit')}"
        )
    fates = {
        "failed": results.failed,
        "dropped early": results.dropped,
        "infeasible": results.infeasible,
    }
    losses = ", ".join(f"{rows.sum():,} {fate}" for fate, rows in fates.items() if rows.any())
    tally = f"Tried {tried}: {losses}." if losses else f"Tried {tried}."
    is_partial = isinstance(results, SearchResults) and results.is_partial
    return f"{tally} The search did not finish." if is_partial else tally


def _noise(results: SearchResults, best: int) -> str:
    """The one-standard-error rule of Breiman, Friedman, Olshen and Stone (1984)."""
    if math.isnan(error := standard_error(results.splits[best])):
        return "The noise in the score is unknown: it takes two splits with finite scores."
    is_close = results.complete & is_within(results.values, results.values[best], error)
    is_close[best] = False
    others = f"{_count(is_close.sum(), 'other candidate')} {'is' if is_close.sum() == 1 else 'are'}"
    return f"{others} within noise of the best (one standard error, {error:.2g})."


def _ensemble(search: Any) -> Iterator[str]:
    if (ensemble := getattr(search, "ensemble_", None)) is None:
        return
    if ensemble is search.best_estimator_ or len(ensemble.weights) == 1:
        yield "The ensemble is the winner alone."
        return
    shares = zip(ensemble.named_estimators_, ensemble.weights / sum(ensemble.weights), strict=True)
    listed = ", ".join(f"{name.removeprefix('row_')} ({share:.0%})" for name, share in shares)
    yield f"Ensemble of {len(ensemble.weights)} rows: {listed}."


def _at_bounds(results: Results, best: int, params: Params) -> Iterator[str]:
    for name, scale in results.box(best).free.items():
        value, span = params.get(name, math.nan), span_of(scale)
        if not (span and span.low < span.high and is_finite(value)):
            continue
        side = side_reached(scale, span, value)
        if side and not _mixes_meanings(results, params, name, span):
            bound, which = (span.low, "lower") if side == LOWER else (span.high, "upper")
            where = "at" if value == bound else "near" if span.low < value < span.high else "beyond"
            remedy = _remedy(results, params, name, span, side)
            yield f"{name} is {where} its {which} bound, {_spell_in(span, bound)}. {remedy}"


def _mixes_meanings(results: Results, params: Params, name: str, span: Span) -> bool:
    """Whether a list holds both shares and counts, as [0.5, 2] may. Those have no common order."""
    if not isinstance(results, SearchResults) or span.is_whole or not is_integer(span.high):
        return False
    as_count, as_share = (
        declared_limits(results.estimator, params, name, typed)
        for typed in (span.high, float(span.high))
    )
    return as_count is not None and as_count != as_share


def _remedy(results: Results, params: Params, name: str, span: Span, side: int) -> str:
    value = params[name]
    if not isinstance(results, SearchResults):
        wider = widen(span, side, value, None)
        return f"Try {wider.low, wider.high}." if wider else "It can go no further."
    if side == LOWER and results.is_timed and counts_members(results.estimator, params, name):
        return "It may have had no time to grow, so try a longer max_time before a lower bound."
    typed = value if span.is_whole else float(value)
    if limits := declared_limits(results.estimator, params, name, typed):
        wider = widen(span, side, value, limits[0] if side == LOWER else limits[1])
        return f"Try {wider!r}." if wider else "The estimator allows no more."
    guess = likely_limit(span, side)
    wider = widen(span, side, value, guess) or widen(span, side, value, None)
    return f"Try {wider!r}, if the estimator allows it." if wider else "It can go no further."
