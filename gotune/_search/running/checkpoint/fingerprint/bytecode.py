"""What a function's bytecode says: its definition, its imports, and how it uses each name.

A use is followed for as long as it is a chain such as `project.CONFIG["loss"].scale`. Whatever is
not recognised ends the chain as a plain read, which makes more count and never less.
"""

import dis
import functools
from collections.abc import Iterator
from dataclasses import dataclass
from types import CodeType
from typing import Any, Literal, NamedTuple

_NO_ACTION = {"EXTENDED_ARG", "KW_NAMES", "NOP", "NOT_TAKEN", "PRECALL", "PUSH_NULL", "RESUME"}
_SYNONYMS = {
    "LOAD_METHOD": "LOAD_ATTR",
    "LOAD_SMALL_INT": "LOAD_CONST",
    "LOAD_NAME": "LOAD_GLOBAL",
    "LOAD_FROM_DICT_OR_GLOBALS": "LOAD_GLOBAL",
    "DELETE_ATTR": "STORE_ATTR",
    "DELETE_SUBSCR": "STORE_SUBSCR",
    **dict.fromkeys(("LOAD_DEREF", "LOAD_CLASSDEREF", "LOAD_FROM_DICT_OR_DEREF"), "LOAD_FAST"),
    **dict.fromkeys(("LOAD_FAST_BORROW", "LOAD_FAST_CHECK"), "LOAD_FAST"),
}
_STORES = ("STORE_FAST", "STORE_DEREF", "STORE_GLOBAL", "STORE_NAME")
_LAYOUT = ("__doc__", "__firstlineno__")  # What a class's body stores of its text.


@dataclass(frozen=True)
class Item:
    key: Any


@dataclass(frozen=True)
class Call:
    """A call whose arguments, if it has any, are constants."""

    first: Any


ANY_ITEM = Item(object())  # The key is computed.
Link = str | Item | Call  # A string is an attribute.
Action = Literal["read", "store", "update"]  # An update is `+=` or its like.


class Use(NamedTuple):
    root: str | None  # The name that the chain starts from, if it starts from one.
    is_global: bool
    path: tuple[Link, ...]
    action: Action


class Import(NamedTuple):
    module: str  # With a leading dot for each level of a relative import.
    member: str | None  # As in `from module import member`.
    bound_as: str
    binds_package: bool  # `import a.b` binds a, where `import a.b as c` binds b.
    is_guarded: bool  # The function catches exceptions, so the module may be optional.


class _Step(NamedTuple):
    op: str
    arg: Any
    effect: int  # On the depth of the stack.


def definition(code: CodeType) -> Iterator[Any]:
    """What the code does, without its place in the file or its docstring."""
    n_arguments = code.co_argcount + code.co_kwonlyargcount
    yield code.co_varnames[:n_arguments], code.co_argcount, code.co_exceptiontable
    yield code.co_flags & 0x2AC  # Takes *args or **kwargs, yields, or is asynchronous.
    steps = list(dis.get_instructions(code))
    for step, following in zip(steps, [*steps[1:], steps[-1]], strict=True):
        if not (following.opname == "STORE_NAME" and following.argval in _LAYOUT):
            is_constant = step.opcode in dis.hasconst and step.arg is not None
            yield step.opname, code.co_consts[step.arg or 0] if is_constant else _operand(step)


@functools.lru_cache(maxsize=4096)
def uses(code: CodeType) -> tuple[Use, ...]:
    found: list[Use] = []
    for steps in map(_steps, _nested(code)):
        for i, (op, name, _) in enumerate(steps[:-1]):
            if op in ("LOAD_GLOBAL", "LOAD_FAST"):
                found.append(Use(name, op == "LOAD_GLOBAL", *_chain(steps, i, name)))
            elif op in ("STORE_GLOBAL", "STORE_DEREF"):
                found.append(Use(name, op == "STORE_GLOBAL", (), "store"))
            elif op != "COPY" and (chain := _chain(steps, i, None))[0]:
                found.append(Use(None, False, *chain))
    return tuple(dict.fromkeys(found))


def imports(code: CodeType) -> Iterator[Import]:
    for part in _nested(code):
        steps = _steps(part)
        for i in (i for i, step in enumerate(steps) if step.op == "IMPORT_NAME"):
            level, members = steps[i - 2].arg, steps[i - 1].arg
            module, is_guarded = "." * level + steps[i].arg, bool(part.co_exceptiontable)
            names = (step.arg for step in steps[i:] if step.op in _STORES)
            for member, name in zip(members or [None], names, strict=False):
                binds_package = not members and steps[i + 1].op != "IMPORT_FROM"
                yield Import(module, member, name, binds_package, is_guarded)


def strings(code: CodeType) -> list[str]:
    return [each for part in _nested(code) for each in part.co_consts if isinstance(each, str)]


def _operand(step: dis.Instruction) -> Any:
    is_plain = isinstance(step.argval, str | int | tuple) and step.opname != "FORMAT_VALUE"
    return step.argval if is_plain else step.arg


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _steps(code: CodeType) -> list[_Step]:
    """The instructions, in terms that are the same in each version of Python."""
    steps, carried, cells = [], 0, code.co_cellvars + code.co_freevars
    for each in dis.get_instructions(code):
        op = _SYNONYMS.get(each.opname, each.opname)
        effect = carried + dis.stack_effect(each.opcode, each.arg, jump=False)
        carried = effect if op in _NO_ACTION else 0
        if op.count("_FAST") == 2:  # Two in one, such as STORE_FAST_LOAD_FAST.
            verbs = [word for word in op.split("_") if word in ("LOAD", "STORE")]
            for verb, name in zip(verbs, each.argval, strict=True):
                steps.append(_Step(f"{verb}_FAST", name, 1 if verb == "LOAD" else -1))
        elif each.opname in ("LOAD_FAST", "LOAD_FAST_BORROW") and each.argval in cells:
            steps.append(_Step("LOAD_CLOSURE", each.argval, effect))  # The cell, not its value.
        elif op == "BINARY_OP":
            kind = "BINARY_SUBSCR" if each.argrepr == "[]" else op
            steps.append(_Step("IN_PLACE" if each.argrepr.endswith("=") else kind, None, effect))
        elif op not in _NO_ACTION:
            steps.append(_Step(op, each.argval, effect))
    return [*steps, _Step("END", None, 0)]


def _chain(steps: list[_Step], i: int, root: str | None) -> tuple[tuple[Link, ...], Action]:
    """What is done with the value that step i leaves."""
    path: tuple[Link, ...] = ()
    while True:
        op, arg, _ = steps[i + 1]
        if op == "LOAD_ATTR":
            path, i = (*path, arg), i + 1
        elif op == "STORE_ATTR":
            return (*path, arg), "store"
        elif (op, arg) == ("COPY", 1) and steps[i + 2].op == "LOAD_ATTR":
            return (*path, steps[i + 2].arg), "update"
        elif call := _constant_call(steps, i):
            return (*path, call), "read"
        elif (j := _consumer(steps, i)) is None:
            return path, "read"
        elif steps[j].op == "IN_PLACE":
            is_stored_back = not path and steps[j + 1].op in _STORES and steps[j + 1].arg == root
            return path, "update" if is_stored_back else "read"
        else:
            is_constant = j == i + 2 and op == "LOAD_CONST" and isinstance(arg, str | int | tuple)
            path, i = (*path, Item(arg) if is_constant else ANY_ITEM), j
            if steps[j].op != "BINARY_SUBSCR":
                return path, "store" if steps[j].op == "STORE_SUBSCR" else "update"


def _constant_call(steps: list[_Step], i: int) -> Call | None:
    if steps[i + 1][:2] == ("CALL", 0):
        return Call(None)
    for count in (1, 2):
        op, first = steps[i + count].op, steps[i + 1].arg
        if op != "LOAD_CONST" or not isinstance(first, str | int | None):
            return None
        if steps[i + count + 1][:2] == ("CALL", count):
            return Call(steps[i + 1].arg)
    return None


def _consumer(steps: list[_Step], i: int) -> int | None:
    """The step that indexes or updates the value with the one expression that follows it."""
    if not steps[i + 1].op.startswith("LOAD_"):
        return None
    depth = 0
    for j in range(i + 1, len(steps) - 1):
        op, arg, effect = steps[j]
        is_item_update = (op, arg) == ("COPY", 2) == steps[j + 1][:2]
        if depth == 1 and (is_item_update or op in ("BINARY_SUBSCR", "STORE_SUBSCR", "IN_PLACE")):
            return j
        depth += effect
        if depth < 1 or op.startswith(("SWAP", "STORE_", "UNPACK_")) or "JUMP" in op:
            break
    return None
