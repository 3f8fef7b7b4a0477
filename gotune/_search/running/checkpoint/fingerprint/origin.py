"""Telling the user's own code, which may be edited between two runs, from an installed library."""

import functools
import importlib
import importlib.util
import os
import site
import sys
import sysconfig
from importlib.machinery import EXTENSION_SUFFIXES, ModuleSpec
from pathlib import Path
from types import FunctionType, ModuleType

# Libraries even when they are run from a checkout.
_NEVER_USERS = {"gotune", "gotune_methods", "gotune_models", "joblib", "numpy", "scipy", "sklearn"}
_MAIN = ("__main__", "__mp_main__")
# The `__module__` of a class that was made by a call, such as `make_dataclass`.
_CLASS_MAKERS = ("abc", "types")


def is_users_function(function: FunctionType) -> bool:
    filename, namespace = function.__code__.co_filename, function.__globals__
    if _package(namespace.get("__name__")) in _NEVER_USERS:
        return False
    # Typed in, or generated, as a dataclass's methods are.
    if filename.startswith("<") and not filename.startswith("<frozen"):
        return _is_users_name(namespace.get("__name__"))
    return is_users_file(filename)


def is_users_class(kind: type) -> bool:
    name = getattr(kind, "__module__", None)
    if name in _CLASS_MAKERS:
        return getattr(sys.modules[name], kind.__name__, None) is not kind
    if name in sys.modules and name != "builtins":
        return _is_users_name(name)
    # Run by exec, or loaded from a path. Or else compiled, and then it has no functions.
    functions = (member for member in vars(kind).values() if type(member) is FunctionType)
    if name == "builtins":
        return any(map(is_users_function, functions))
    return "__module__" in vars(kind) and _is_users_name(name) and _is_python(kind)


def is_users_module(module: ModuleType) -> bool:
    members = vars(module)
    name, spec = members.get("__name__"), members.get("__spec__")
    if name in _MAIN or _package(name) in _NEVER_USERS:
        return name in _MAIN
    if isinstance(file := members.get("__file__"), str):
        return is_users_file(file)
    if spec is not None:
        return _is_users_spec(spec)
    return name == _package(name) or _is_users_name(_package(name))


def compiled_file(module_name: object) -> Path | None:
    """The file of an extension module that the user has built."""
    module = sys.modules.get(module_name) if isinstance(module_name, str) else None
    file = vars(module).get("__file__") if isinstance(module, ModuleType) else None
    is_compiled = isinstance(file, str) and file.endswith(tuple(EXTENSION_SUFFIXES))
    return Path(str(file)) if is_compiled and module and is_users_module(module) else None


def import_if_users(name: str) -> ModuleType | None:
    """Import now what a fit would import later, unless it is a library."""
    if (package := sys.modules.get(_package(name))) is not None:
        is_users = isinstance(package, ModuleType) and is_users_module(package)
    elif (spec := importlib.util.find_spec(_package(name))) is not None:
        is_users = _package(name) not in _NEVER_USERS and _is_users_spec(spec)
    else:
        raise ModuleNotFoundError(name)
    return importlib.import_module(name) if is_users else None


def _package(name: object) -> str:
    return str(name).partition(".")[0]


def _is_python(kind: type) -> bool:
    """A compiled class may name a module that does not exist."""
    return "__dict__" in dir(kind) or "__slots__" in vars(kind)


def _is_users_name(name: object) -> bool:
    module = sys.modules.get(str(name), sys.modules.get(_package(name)))
    return not isinstance(module, ModuleType) or is_users_module(module)


def _is_users_spec(spec: ModuleSpec) -> bool:
    places = [spec.origin] if spec.has_location else spec.submodule_search_locations or []
    return any(is_users_file(str(place)) for place in places)


@functools.lru_cache(maxsize=4096)
def is_users_file(filename: str) -> bool:
    parts = Path(filename).parts
    if filename.startswith("<frozen") or "site-packages" in parts or "dist-packages" in parts:
        return False
    return not filename.startswith(_library_folders())


@functools.cache
def _library_folders() -> tuple[str, ...]:
    folders = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    folders += [site.getusersitepackages(), os.path.dirname(os.__file__)]
    folders += [str(Path(__file__).parents[4])]
    folders += [os.path.join(sys.base_prefix, "DLLs")]  # Windows keeps compiled modules there.
    return tuple(os.path.join(folder, "") for folder in folders)
