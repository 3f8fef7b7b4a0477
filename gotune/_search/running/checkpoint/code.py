"""What identifies a function or a class, for a digest.

Installed code is known by its name. The user's own may be edited between two runs, so it is known
by its bytecode too, and by what that reads from its surroundings. gotune once named all
results this way, and finds those only if this module stays as it is, gaps included.
"""

import dis
import functools
import os
import site
import sys
import sysconfig
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

_MUTATORS = {"add", "append", "extend", "insert", "pop", "setdefault", "update"}
_MOST_WRAPPERS = 20


@dataclass(frozen=True)
class Ambient:
    """A value that a function finds around it, and that may have no readable content."""

    value: Any


def function_parts(function: FunctionType) -> Iterator[Any]:
    yield _name(function)
    yield getattr(function, "__wrapped__", None)
    # A library's lambda or closure is not identified by its name either.
    if _is_users(function.__code__.co_filename) or "<" in function.__qualname__:
        yield _definition(function)
        yield {name: Ambient(value) for name, value in _inputs(function).items()}


def class_parts(kind: type) -> Iterator[Any]:
    """An estimator's inputs are its parameters, so of its surroundings only code counts."""
    yield _name(kind)
    seen: set[FunctionType] = set()
    for base in kind.__mro__:
        for name, member in sorted(vars(base).items()):
            for function in _users_code(member, seen):
                yield name, Ambient(_definition(function))


def _users_code(member: Any, seen: set[FunctionType]) -> Iterator[FunctionType]:
    """The user's functions in a method, and those that they call."""
    for function in _layers(member):
        if function not in seen and _is_users(function.__code__.co_filename):
            seen.add(function)
            yield function
            for _, used in sorted(_inputs(function).items()):
                if isinstance(used, FunctionType):
                    yield from _users_code(used, seen)


def _name(value: Any) -> tuple[str, str]:
    """A library may move a definition between its private modules, so those are left out."""
    module = (value.__module__ or "").replace("__mp_main__", "__main__")
    return module.partition("._")[0], value.__qualname__.rpartition(".")[2]


def _definition(function: FunctionType) -> tuple[Any, ...]:
    return function.__code__, function.__defaults__, function.__kwdefaults__


def _layers(member: Any) -> Iterator[FunctionType]:
    """The functions inside a method, through descriptors and scikit-learn's wrappers."""
    for _ in range(_MOST_WRAPPERS):
        if isinstance(member, FunctionType):
            yield member
        inner = (getattr(member, n, None) for n in ("__func__", "fget", "fn", "__wrapped__"))
        if (member := next(filter(callable, inner), None)) is None:
            return


def _inputs(function: FunctionType) -> dict[str, Any]:
    """What it reads from its closure, and if it is the user's from globals and their modules."""
    code, steps = function.__code__, list(_instructions(function.__code__))
    cells = zip(code.co_freevars, function.__closure__ or (), strict=True)
    found = {name: cell.cell_contents for name, cell in cells if _is_filled(cell)}
    if _is_users(code.co_filename):
        read = {step.argval for step in steps if step.opname == "LOAD_GLOBAL"}
        found |= {name: function.__globals__[name] for name in read & function.__globals__.keys()}
    attributes = {s.argval for s in steps if s.opname in ("LOAD_ATTR", "LOAD_METHOD")}
    for name, module in list(found.items()):
        if isinstance(module, ModuleType) and _is_users(getattr(module, "__file__", None)):
            found |= {f"{name}.{a}": vars(module)[a] for a in attributes & vars(module).keys()}
    # What it writes to is a log or a counter, and would never match again.
    written = {s.argval for s in steps if s.opname in ("STORE_GLOBAL", "STORE_DEREF")}
    if attributes & _MUTATORS or any(step.opname == "STORE_SUBSCR" for step in steps):
        written |= {name for name, value in found.items() if isinstance(value, list | dict | set)}
    return {name: value for name, value in found.items() if name not in written}


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _is_filled(cell: Any) -> bool:
    try:
        return cell.cell_contents is not cell
    except ValueError:
        return False


def _is_users(filename: str | None) -> bool:
    return filename is not None and not filename.startswith(("<frozen", *_library_folders()))


@functools.cache
def _library_folders() -> tuple[str, ...]:
    folders = [*site.getsitepackages(), site.getusersitepackages(), sysconfig.get_path("stdlib")]
    folders += [entry for entry in sys.path if Path(entry).name.endswith("-packages")]
    return (*folders, f"{Path(__file__).parents[3]}{os.sep}")
