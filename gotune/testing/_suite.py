"""Applying the rules, as one call or as pytest cases."""

import functools
import reprlib
import traceback
import warnings
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import numpy as np

from gotune._checks import check_count
from gotune._plugin.registry import MethodLike, get_method
from gotune._plugin.sampler import SamplerError
from gotune.testing._driver import Subject
from gotune.testing._rules import BASIC_RULES, RULES, Breach, Rule

Test = TypeVar("Test", bound=Callable[..., Any])

_LEAST_BUDGET = 12


def check_method(method: MethodLike, *, budget: int = 120) -> None:
    """Check that a method keeps every rule of the sampler contract.

    A RuntimeWarning, such as NumPy gives for an overflow, counts as a failure.

    Parameters
    ----------
    method : str, Method or subclass of Method
        A name, a class, or an object with the options to test.
    budget : int, default=120
        The most evaluations in each of about 25 searches, and at least 12. It should take the
        method well past its first sample. Lower it for a slow method.

    Raises
    ------
    AssertionError
        Naming each rule that was broken, what was seen, and how to mend it.

    See Also
    --------
    parametrize_with_checks : The same rules, as separate pytest cases.

    Examples
    --------
    >>> check_method("sobol")
    """
    subject = Subject(get_method(method), check_count("budget", budget, _LEAST_BUDGET))
    faults = _faults(subject, BASIC_RULES)
    if not faults:
        faults = _faults(subject, [rule for rule in RULES if rule not in BASIC_RULES])
    _report(subject, faults)


def parametrize_with_checks(
    methods: Iterable[MethodLike], *, budget: int = 120
) -> Callable[[Test], Test]:
    """Make a pytest case of each rule for each method.

    Parameters
    ----------
    methods : list of str, Method or subclass of Method
        The methods to check. Each is loaded only when its cases run.
    budget : int, default=120
        As for `check_method`.

    Returns
    -------
    callable
        A decorator for a test that takes ``method`` and ``check``, and calls ``check(method)``.

    Examples
    --------
    >>> @parametrize_with_checks(["sobol"])
    ... def test_contract(method, check):
    ...     check(method)
    """
    import pytest

    if isinstance(methods, str) or not isinstance(methods, Iterable):
        raise TypeError(f"methods must be a list of methods, got {reprlib.repr(methods)}.")
    check_count("budget", budget, _LEAST_BUDGET)
    cases = [
        pytest.param(
            method,
            functools.partial(_check_rule, rule, budget),
            id=f"{getattr(method, 'name', method)}-{rule.name}",
        )
        for method in methods
        for rule in RULES
    ]
    return pytest.mark.parametrize(("method", "check"), cases)


def _check_rule(rule: Rule, budget: int, method: MethodLike) -> None:
    subject = Subject(get_method(method), budget)
    if faults := _faults(subject, [rule]):
        causes = [] if rule in BASIC_RULES else _faults(subject, BASIC_RULES)
        _report(subject, causes or faults)


def _faults(subject: Subject, rules: Iterable[Rule]) -> list[tuple[Rule, Exception]]:
    faults = []
    for rule in rules:
        try:
            with warnings.catch_warnings(), np.errstate(all="warn", under="ignore"):
                warnings.simplefilter("error", RuntimeWarning)
                rule.run(subject)
        except Exception as error:
            faults.append((rule, error))
            if rule in BASIC_RULES:
                break
    return faults


def _report(subject: Subject, faults: list[tuple[Rule, Exception]]) -> None:
    if faults:
        paragraphs = [
            f"Method {subject.method.name!r} breaks the rule {rule.name!r}.\n"
            f"  Rule: {rule.demand}\n  Seen: {_evidence(error)}\n  Mend: {rule.remedy}"
            for rule, error in faults
        ]
        raise AssertionError("\n\n".join(paragraphs)) from faults[0][1]


def _evidence(error: Exception) -> str:
    if isinstance(error, Breach | SamplerError):
        return str(error)
    return f"{type(error).__name__}: {error}{_place(error)}"


def _place(error: Exception) -> str:
    """The last line that ran outside gotune and the libraries that a method usually calls."""
    for frame, line in reversed(list(traceback.walk_tb(error.__traceback__))):
        package = frame.f_globals.get("__name__", "").partition(".")[0]
        if package not in ("gotune", "numpy", "scipy"):
            return f" ({frame.f_code.co_filename}, line {line})"
    return ""
