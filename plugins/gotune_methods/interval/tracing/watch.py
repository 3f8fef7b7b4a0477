"""Following the calls that a traced function makes, for what no symbol would be asked about.

A library can move, drop or skip symbols without operating on them. And compiled code rejects one
with an error, after which a handler would compute some other function than it does for numbers.
"""

import contextlib
import sys
from collections.abc import Iterator
from types import FrameType
from typing import Any

from gotune_methods.interval.tracing import frames, known, refusals, rescues
from gotune_methods.interval.tracing.arrays import (
    SymbolSeries,
    check_operands,
    labels_of,
    recording_of,
)
from gotune_methods.interval.tracing.namespace import REBINDING
from gotune_methods.interval.tracing.recording import Recording

# Ordinary control flow, which says nothing of x.
_HARMLESS = (StopIteration, GeneratorExit, LookupError, ImportError)
_DECORATORS = ("wrapper", "func", "inner")


@contextlib.contextmanager
def watching(recording: Recording) -> Iterator[None]:
    def watch(frame: FrameType, event: str, details: Any) -> Any:
        if event == "call":
            if frames.is_ours(frame):
                return None
            try:
                _enter(frame, recording)
            except Exception as error:  # It would end the watch.
                recording.object_to(refusals.failure(error))
            if not frames.is_outside(frame):
                return None
            frame.f_trace_lines = False
        if event == "exception":
            _note_error(details[1], frame, recording)
        return watch

    previous, home = sys.gettrace(), frames.home.set(None)
    with REBINDING:
        sys.settrace(watch)
        try:
            yield
        finally:
            if sys.gettrace() is not watch:
                recording.object_to("it sets a trace function, as a debugger does")
            sys.settrace(previous)
            frames.home.reset(home)


def _enter(frame: FrameType, recording: Recording) -> None:
    package, code = frames.package(frame), frame.f_code
    if frames.is_outside(frame):
        frames.home.set(frames.home.get() or package)
        recording.catches_numpy |= rescues.may_catch(code, rescues.NUMPY_ERRORS)
    if frames.is_users(frame):
        recording.catches_python |= rescues.may_catch(code, rescues.PYTHON_ERRORS)
        REBINDING.rebind(frame)
    elif code.co_qualname == "catch_warnings.__init__" and frame.f_locals.get("record"):
        recording.suspect(lambda: refusals.rescue("a record of warnings", "Leave that out"))
    elif package == "numpy" or frames.is_outside(frame):
        if not _is_entry(frame):
            return
        unmade = "self" if code.co_name == "__init__" else None
        arguments = [value for name, value in frame.f_locals.items() if name != unmade]
        has_symbols = recording_of(arguments) is not None
        if package == "pandas":
            recording.pandas_has_symbols = has_symbols
        if has_symbols:
            _enter_library(frame, arguments, recording)


def _is_entry(frame: FrameType) -> bool:
    """Whether a library is being called from outside itself, decorators apart."""
    package, caller = frames.package(frame), frame.f_back
    while caller and frames.package(caller) == package and caller.f_code.co_name in _DECORATORS:
        caller = caller.f_back
    if frame.f_code.co_name in _DECORATORS or frames.package(caller) == package:
        return False
    if package == "numpy":  # The tracer has checked its own calls, and pandas has been checked.
        return frames.package(caller) not in ("gotune_methods", "pandas")
    if package != "pandas":
        return True
    return frames.package(caller) != "gotune_methods" and not frames.is_within("pandas", caller)


def _enter_library(frame: FrameType, arguments: list[Any], recording: Recording) -> None:
    package, code = frames.package(frame), frame.f_code
    if package == "numpy":
        module = frame.f_globals["__name__"]
        if not known.is_numpy_entry(module, code.co_name, code.co_qualname):
            recording.refuse(refusals.numpy(module, code.co_name))
        if "." not in code.co_qualname:
            check_operands([x for x in arguments if type(x).__name__ != "poly1d"], recording)
    elif package == "pandas":
        if code.co_name not in known.PANDAS or frame.f_locals.get("numeric_only"):
            recording.refuse(refusals.pandas(code.co_name))
        check_operands([x for x in arguments if not known.is_pandas(x)], recording)
        if any(type(x) is SymbolSeries for x in arguments):
            labels_of(arguments, recording)
        recording.suspect(refusals.pandas_rescue)
    else:
        recording.suspect(lambda: refusals.rescue(package, "Write that part in NumPy"))


def _note_error(error: BaseException, frame: FrameType, recording: Recording) -> None:
    if frames.package(frame) == "pandas" and not recording.pandas_has_symbols:
        return
    # pandas probes its own objects for attributes, whatever they hold.
    is_probe = isinstance(error, AttributeError) and known.is_pandas(error.obj)
    if isinstance(error, IndexError) and "integer" in str(error):  # NumPy's, for a bad index.
        recording.object_to(refusals.indexing())
    elif not is_probe and not isinstance(error, _HARMLESS):
        recording.object_to(refusals.failure(error))
