"""Whose code a frame runs."""

import inspect
import sys
from contextvars import ContextVar
from types import FrameType

_OURS = ("gotune", "gotune_methods")
_KNOWN_LIBRARIES = ("pandas", "scipy", "sklearn")
_INSTALLED = ("site-packages", "dist-packages")
# The methods of symbols and their arrays that may stand between the user's code and a test of it.
_HOOKS = ("__getattr__", "__getattribute__", "__getitem__", "__setitem__")
_ENTRIES = ("is_called_by_user", "_check_key", "astype", *_HOOKS)

# The package of the function being traced, which is the user's even if it is installed.
home: ContextVar[str | None] = ContextVar("home", default=None)


def package(frame: FrameType | None) -> str:
    return str(frame.f_globals.get("__name__")).partition(".")[0] if frame else ""


def is_ours(frame: FrameType | None) -> bool:
    return package(frame) in _OURS


def is_outside(frame: FrameType) -> bool:
    """Whether it is the user's code or a library's, other than NumPy and Python's own."""
    name = package(frame)
    return name not in _OURS and name != "numpy" and name not in sys.stdlib_module_names


def is_users(frame: FrameType) -> bool:
    if not is_outside(frame) or package(frame) in _KNOWN_LIBRARIES:
        return False
    is_installed = any(folder in frame.f_code.co_filename for folder in _INSTALLED)
    return not is_installed or package(frame) == home.get()


def is_called_by_user() -> bool:
    """Whether the method of a symbol or an array that asks was called by the user's own code."""
    frame = inspect.currentframe()
    while frame and frame.f_back and package(frame) == "gotune_methods":
        if frame.f_code.co_name not in _ENTRIES:
            return False
        frame = frame.f_back
    return frame is not None and is_users(frame)


def users_frame() -> FrameType | None:
    frame = inspect.currentframe()
    while frame and not is_users(frame):
        frame = frame.f_back
    return frame


def is_within(name: str, frame: FrameType | None) -> bool:
    """Whether a package stands between the user's code and this frame."""
    while frame and not is_users(frame) and package(frame) != name:
        frame = frame.f_back
    return package(frame) == name
