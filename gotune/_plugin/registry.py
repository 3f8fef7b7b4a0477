"""Methods by name: those that are installed, and those that this process has registered."""

import dataclasses
import inspect
import reprlib
from collections.abc import Iterator, Mapping
from typing import Any

from gotune._checks import suggest
from gotune._plugin import discovery
from gotune._plugin.definition import check_definition, is_method_class
from gotune._plugin.discovery import hookimpl as hookimpl
from gotune._plugin.method import Method
from gotune._plugin.options import check_names, defaults

MethodLike = str | Method | type[Method]

registered: dict[str, type[Method]] = {}


@dataclasses.dataclass(frozen=True, kw_only=True)
class MethodInfo:
    """The description of a method, whose attributes `methods` lists."""

    name: str
    package: str | None
    summary: str = ""
    options: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    accepts_any_point: bool = False
    max_dim: int | None = None
    error: str | None = None


def methods() -> Mapping[str, MethodInfo]:
    """Describe every method that is installed or registered.

    Returns
    -------
    mapping
        From each name, in alphabetical order, to a record with these attributes. A method is
        imported only when its record is read.

        - ``name``, and ``summary``: the first line of its docstring.
        - ``package``: the package that installed it, or None if it was registered.
        - ``options``: each option's default, by name.
        - ``accepts_any_point`` and ``max_dim``: its capabilities.
        - ``error``: why it cannot be loaded, or None.

    Examples
    --------
    >>> methods()["sobol"].package
    'gotune'
    """
    return _Listing(sorted({*discovery.rescan(), *registered}))


def get_method(method: MethodLike, options: Mapping[str, Any] | None = None) -> Method:
    """Find a method and configure it.

    Parameters
    ----------
    method : str, Method or subclass of Method
        A name from `gotune.methods`, or the method itself.
    options : dict, optional
        Settings, which replace the defaults or those of the given object.

    Returns
    -------
    Method
        A new object, with its options checked.

    Raises
    ------
    ValueError
        If the name or an option is unknown, or an option's value is not allowed.
    ImportError
        If the method's package is broken, or two packages claim its name.
    """
    if not isinstance(options, Mapping | None):
        raise TypeError(f"options must be a dict or None, got {reprlib.repr(options)}.")
    found = _find(method) if isinstance(method, str) else method
    kind = type(found) if isinstance(found, Method) else found
    if not is_method_class(kind):
        raise TypeError(f"method must be a name or a Method, got {reprlib.repr(method)}.")
    check_definition(kind)
    check_names(kind, options or ())
    if isinstance(found, Method):
        return dataclasses.replace(found, **options or {})
    return kind(**options or {})


def register_method(method: type[Method]) -> None:
    if not is_method_class(method):
        raise TypeError(f"method must be a subclass of Method, got {reprlib.repr(method)}.")
    check_definition(method)
    _check_name_is_free(method)
    registered[method.name] = method


def unregister_method(method: str | type[Method]) -> None:
    name = method.name if is_method_class(method) else method
    if not isinstance(name, str) or name not in registered:
        raise ValueError(
            f"method must be one that was registered, got {reprlib.repr(name)}. "
            f"The registered methods are: {', '.join(sorted(registered)) or 'none'}."
        )
    del registered[name]


def check_fits(method: Method, dim: int) -> None:
    """Refuse a space that is too large for the method, and name those that fit."""
    if method.max_dim is not None and dim > method.max_dim:
        fitting = [n for n, m in methods().items() if not m.error and dim <= (m.max_dim or dim)]
        raise ValueError(
            f"Method {method.name!r} searches at most {method.max_dim} parameters, got {dim}. "
            f"These methods fit: {', '.join(fitting)}."
        )


class _Listing(Mapping[str, MethodInfo]):
    def __init__(self, names: list[str]) -> None:
        self._names = names

    def __getitem__(self, name: str) -> MethodInfo:
        if name not in self:
            raise KeyError(name)
        return _describe(name)

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __repr__(self) -> str:
        return "{" + ",\n ".join(f"{name!r}: {info!r}" for name, info in self.items()) + "}"


def _find(name: str) -> type[Method]:
    if name in registered:
        return registered[name]
    if claims := discovery.installed().get(name) or discovery.rescan().get(name):
        return discovery.load(claims)
    known = sorted({*discovery.installed(), *registered})
    raise ValueError(
        f"Unknown method {name!r}.{suggest(name, known)} The methods are: {', '.join(known)}."
    )


def _package(name: str) -> str | None:
    return " and ".join(sorted(c.package for c in discovery.installed().get(name, ()))) or None


def _check_name_is_free(kind: type[Method]) -> None:
    if kind.name == Method.name:
        raise ValueError(f"{kind.__qualname__} needs a name to be registered: set name = '...'.")
    taken = f"The name {kind.name!r} of {_path(kind)} is taken by"
    if package := _package(kind.name):
        raise ValueError(f"{taken} the package {package}. Give it another name.")
    holder = registered.get(kind.name, kind)
    if _path(holder) != _path(kind):
        raise ValueError(f"{taken} {_path(holder)}. Unregister that, or give it another name.")


def _path(kind: type[Method]) -> str:
    return f"{kind.__module__}.{kind.__qualname__}"


def _describe(name: str) -> MethodInfo:
    package = None if name in registered else _package(name)
    try:
        kind = _find(name)
    except (ImportError, ValueError) as error:
        return MethodInfo(name=name, package=package, error=str(error))
    return MethodInfo(
        name=name,
        package=package,
        summary=_summary(kind),
        options=defaults(kind),
        accepts_any_point=kind.accepts_any_point,
        max_dim=kind.max_dim,
    )


def _summary(kind: type[Method]) -> str:
    line = inspect.cleandoc(kind.__doc__ or "").partition("\n")[0]
    # A dataclass with no docstring is given its signature as one.
    return "" if line.startswith(f"{kind.__name__}(") else line
