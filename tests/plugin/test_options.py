import dataclasses
import math
from collections.abc import Callable
from typing import Any, Literal, Protocol

import numpy as np
import pytest

from gotune.plugin import Method, get_method, option


class Kernel(Protocol):
    def width(self): ...


class Rich(Method):
    name = "rich"

    step: float = option(default=0.5, above=0, at_most=1)
    size: int | None = option(default=None, at_least=2, below=10)
    rule: Literal["best", "first"] = "best"
    greedy: bool = False
    label: str = ""
    decay: Callable[[int], float] = math.sqrt
    kernel: Kernel | None = None
    anything: Any = option(default=1, at_least=0)
    postponed: "int" = 1
    unresolved: "Missing" = option(default=1, above=0)  # noqa: F821

    def search(self, problem):
        yield [problem.start]


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("step", 1),
        ("size", 2),
        ("size", None),
        ("rule", "first"),
        ("decay", abs),
        ("kernel", object()),
        ("anything", "text"),
        ("unresolved", 2.5),
    ],
)
def test_an_allowed_value_is_kept(name, value):
    assert getattr(get_method(Rich, {name: value}), name) is value


@pytest.mark.parametrize(
    ("name", "value", "allowed"),
    [
        ("step", 0, "a finite number above 0 and at most 1"),
        ("step", math.nan, "a finite number above 0 and at most 1"),
        ("step", "0.5", "a finite number above 0 and at most 1"),
        ("step", True, "a finite number above 0 and at most 1"),
        ("size", 10, "an integer at least 2 and below 10, or None"),
        ("size", 3.0, "an integer at least 2 and below 10, or None"),
        ("rule", "last", "one of 'best', 'first'"),
        ("greedy", 1, "True or False"),
        ("label", 1, "a string"),
        ("decay", 2, "of type Callable"),
        ("anything", -1, "a number at least 0"),
        ("postponed", "1", "an integer"),
        ("unresolved", 0, "a number above 0"),
    ],
)
def test_a_refusal_gives_the_name_what_is_allowed_and_what_came(name, value, allowed):
    with pytest.raises(ValueError) as failure:
        get_method(Rich, {name: value})
    expected = f"Option {name!r} of method 'rich' must be {allowed}, got {value!r}."
    assert str(failure.value) == expected


@pytest.mark.parametrize("value", [math.inf, 10**400])
def test_a_float_must_be_finite(value):
    class Open(Rich):
        step: float = 1.0

    with pytest.raises(ValueError, match="a finite number"):
        Open(step=value)


def test_numpy_scalars_become_python_values():
    method = Rich(step=np.float32(0.5), size=np.int8(3), rule=np.str_("first"), greedy=np.True_)
    kinds = [type(value) for value in (method.step, method.size, method.rule, method.greedy)]
    assert kinds == [float, int, str, bool]


def test_an_unknown_option_gets_a_suggestion():
    with pytest.raises(ValueError, match=r"no option 'stpe'. Did you mean 'step'\? Its options"):
        get_method(Rich, {"stpe": 1})
    with pytest.raises(ValueError, match="It has no options"):
        get_method("sobol", {"step": 1})
    with pytest.raises(TypeError, match="options must be a dict or None"):
        get_method(Rich, [("step", 1)])


def test_options_override_an_object_and_leave_it_alone():
    given = Rich(step=0.1, size=3)
    assert get_method(given, {"size": 4}) == Rich(step=0.1, size=4)
    assert given.size == 3
    with pytest.raises(dataclasses.FrozenInstanceError):
        given.size = 4


def test_a_default_that_would_be_ignored_is_refused():
    class Quiet(Rich):
        step = 0.1

    with pytest.raises(TypeError, match="must annotate 'step' to change its default"):
        get_method(Quiet)
