"""One call of the user's function, on symbols."""

import contextlib
import math
import sys
from collections.abc import Callable, Iterator
from types import FrameType
from typing import Any

import numpy as np

from gotune.plugin import Array
from gotune_methods.interval.enclosure.expression import Node, flatten
from gotune_methods.interval.tracing import refusals, rescues
from gotune_methods.interval.tracing.refusals import NotEnclosable
from gotune_methods.interval.tracing.symbols import Recording, as_term, is_open_symbol, variables

# Ordinary control flow, which says nothing of x.
_HARMLESS = (StopIteration, GeneratorExit, LookupError, ImportError)


def trace(function: Callable[[Any], Any], point: Array) -> list[Node]:
    """The expression that the function computes. Symbols that it keeps act as `point` afterwards.

    Raises
    ------
    NotEnclosable
        If anything that the function did may have hidden a part of that expression.
    """
    recording = Recording()
    try:
        with np.errstate(all="ignore"), _watching(recording):
            returned = function(variables(point, recording))
        root = as_term(np.asarray(returned, dtype=object).item(), recording)
    except Exception as error:
        raise NotEnclosable(recording.refusal or refusals.failure(error, None)) from None
    finally:
        recording.is_open = False
    if recording.refusal:
        raise NotEnclosable(recording.refusal)
    nodes = flatten(root)
    if not all(math.isfinite(node.number) for node in nodes):
        raise NotEnclosable("it computes with an infinite or NaN constant")
    return nodes


def _is_harmless(error: BaseException) -> bool:
    # pandas probes its own objects for attributes, whatever they hold.
    owner = type(error.obj).__module__ if isinstance(error, AttributeError) else ""
    return isinstance(error, _HARMLESS) or owner.partition(".")[0] == "pandas"


@contextlib.contextmanager
def _watching(recording: Recording) -> Iterator[None]:
    """Note exceptions in the user's code, even those that it catches.

    Compiled code rejects a symbol without asking it anything. A handler would then go on to
    compute some other function than it does for numbers.
    """

    def watch(frame: FrameType, event: str, details: Any) -> Any:
        if event == "call":
            if frame.f_code.co_name == "nan_to_num":  # It passes objects through untouched.
                recording.refusal = recording.refusal or refusals.unsupported("nan_to_num")
            if any(map(is_open_symbol, rescues.tested_for_nan(frame))):
                recording.refusal = recording.refusal or refusals.unsupported("pandas.isna")
            if not refusals.is_users(frame):
                return None
            frame.f_trace_lines = False
            recording.has_handler |= rescues.may_catch(frame.f_code)
        if event == "exception" and not _is_harmless(details[1]):
            recording.refusal = recording.refusal or refusals.failure(details[1], frame)
        return watch

    previous = sys.gettrace()
    sys.settrace(watch)
    try:
        yield
    finally:
        sys.settrace(previous)
