"""What the errors of scikit-learn, the boosting libraries and Python itself say of their cause."""

import math
import re
from dataclasses import dataclass

from gotune._checks import is_number
from gotune._search.failures.failure import NUMBER, Failure

_WANTS_INTEGER = re.compile(
    r"should be of type int, got"  # LightGBM
    r"|expect (?:int|long|unsigned)[\w ]* but value|expecting one of the: \{`Integer`\}"  # XGBoost
    r"|^TypeError: .*(?:as an integer|must be integers|non-int of type)"  # Python and NumPy
)
# These may take 3.0 for 3.
_WANTS_WHOLE_NUMBER = re.compile(
    r"Can't parse parameter .* with value: -?\d+\.\d"  # CatBoost
    r"|^(?:Type|Value)Error: (?!.*(?:float in| or )).*must be (?:an? )?(?:positive )?int.*\d\.\d"
)
_WRONG_DATA_OR_CODE = re.compile(
    r"^(?:TypeError|ImportError|ModuleNotFoundError):"
    r"|Input X contains NaN|could not convert string to float|Unknown label type"
    r"|inconsistent numbers of samples|Expected 2D array"
    r"|pandas dtypes must be|special JSON characters"  # LightGBM
    r"|dtypes for data must be|Invalid classes inferred"  # XGBoost
)
_SKLEARN = re.compile(
    r"InvalidParameterError: The '(\w+)' parameter of \S+ must be (.*)\. Got (.*) instead"
)
_RANGE = re.compile(rf"(an int|a float) in the range ([\[(])({NUMBER}), ({NUMBER})([\])])")
# These let in numbers that the message does not spell out as a range.
_OTHER_NUMBERS = re.compile(
    r"(?:an int|a float|a \w*(?:Real|Integral|Number)\w*) among"
    r"|instance of '(?!bool|numpy\.(?:bool|random|nd)|str|dict|list|tuple)"
)
_XGBOOST = re.compile(rf"value \S+ for Parameter (\w+) exceed bound \[({NUMBER}),({NUMBER})\]")
_LIGHTGBM = re.compile(rf"Check failed: \((\w+)\) ([<>])(=?) \(({NUMBER})\) at .*config_auto")


@dataclass(frozen=True)
class Span:
    """The numbers of one type from `low` to `high`, both included."""

    kind: type
    low: float
    high: float

    @classmethod
    def of(cls, low: float, high: float) -> "Span":
        return cls(int if isinstance(low, int) else float, low, high)

    def overlaps(self, allowed: "Span") -> bool:
        """An int will do for a float."""
        is_right_type = allowed.kind is float or self.kind is int
        return is_right_type and self.low <= allowed.high and allowed.low <= self.high


@dataclass(frozen=True)
class Refusal:
    """A parameter's value was not among the numbers that the estimator allows."""

    name: str
    allowed: list[Span]
    shown: str | None = None  # The value's repr, if the error gives it.

    def allows(self, span: Span) -> bool:
        return any(map(span.overlaps, self.allowed))

    def may_be_about(self, value: object) -> bool:
        if self.shown is not None:
            return repr(value) == self.shown
        return is_number(value) and not self.allows(Span.of(value, value))


def refusal_in(failure: Failure) -> Refusal | None:
    if (found := _SKLEARN.search(failure.headline)) and not _OTHER_NUMBERS.search(found[2]):
        return Refusal(found[1], [_span(*match) for match in _RANGE.findall(found[2])], found[3])
    if found := _XGBOOST.search(failure.headline):
        return Refusal(found[1], [Span(float, float(found[2]), float(found[3]))])
    if found := _LIGHTGBM.search(failure.headline):
        name, side, is_closed, bound = found.groups()
        below = ("[", "-inf", bound, "]" if is_closed else ")")
        above = ("[" if is_closed else "(", bound, "inf", "]")
        return Refusal(name, [_span("a float", *(below if side == "<" else above))])
    return None


def wants_integer(failure: Failure) -> bool:
    return bool(_WANTS_INTEGER.search(failure.headline)) or wants_whole_number(failure)


def wants_whole_number(failure: Failure) -> bool:
    return bool(_WANTS_WHOLE_NUMBER.search(failure.headline))


def blames_data_or_code(failure: Failure) -> bool:
    return bool(_WRONG_DATA_OR_CODE.search(failure.headline))


def floats_for_integers(failure: Failure) -> list[str]:
    """The parameters whose float may have failed because it had to be an integer."""
    floats = {name: v for name, v in failure.params.items() if isinstance(v, float)}
    if found := _SKLEARN.search(failure.headline):
        ranges = [_span(*match) for match in _RANGE.findall(found[2]) if match[0] == "an int"]
        return [
            name
            for name, value in floats.items()
            if repr(value) == found[3] and any(r.low <= value <= r.high for r in ranges)
        ]
    if not wants_integer(failure):
        return []
    shown = re.findall(NUMBER, failure.headline)
    words = re.findall(r"\w+", failure.headline)
    return (
        [name for name, value in floats.items() if repr(value) in shown]
        or [name for name in floats if name.rpartition("__")[2] in words]
        or [name for name, value in floats.items() if abs(value) >= 1]
    )


def _span(kind: str, opening: str, low: str, high: str, closing: str) -> Span:
    return Span(
        int if kind == "an int" else float,
        float(low) if opening == "[" else math.nextafter(float(low), math.inf),
        float(high) if closing == "]" else math.nextafter(float(high), -math.inf),
    )
