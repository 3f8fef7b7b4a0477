"""Finding methods by name, through entry points and pluggy."""

import dataclasses
import functools
import importlib.metadata
import reprlib
from collections.abc import Iterable, Mapping
from typing import Any

import pluggy

from gotune._checks import suggest
from gotune._plugin.method import Method
from gotune._plugin.options import check_names

hookimpl = pluggy.HookimplMarker("gotune")
"""Marks a plugin's ``gotune_methods`` function."""

MethodLike = str | Method | type[Method]


class _Hooks:
    @pluggy.HookspecMarker("gotune")
    def gotune_methods(self) -> Iterable[type[Method]]:
        """Return the classes of the plugin's methods."""
        return ()


@dataclasses.dataclass(frozen=True)
class MethodInfo:
    """The description of a method."""

    name: str
    summary: str = ""
    accepts_any_point: bool = False
    max_dim: int | None = None
    error: str | None = None


def methods() -> Mapping[str, MethodInfo]:
    """Describe every method, by name."""
    return {name: _describe(name) for name in sorted(_entry_points())}


def get_method(method: MethodLike, options: Mapping[str, Any] | None = None) -> Method:
    """Find a method and configure it."""
    if not isinstance(options, Mapping | None):
        raise TypeError(f"options must be a dict or None, got {reprlib.repr(options)}.")
    found = _load(method) if isinstance(method, str) else method
    if not isinstance(found, Method) and not (
        isinstance(found, type) and issubclass(found, Method)
    ):
        raise TypeError(f"method must be a name or a Method, got {reprlib.repr(method)}.")
    check_names(found, options or ())
    if isinstance(found, Method):
        return dataclasses.replace(found, **options or {})
    return found(**options or {})


def check_fits(method: Method, dim: int) -> None:
    """Refuse a space that is too large for the method, and name those that fit."""
    if method.max_dim is not None and dim > method.max_dim:
        fitting = [n for n, m in methods().items() if not m.error and dim <= (m.max_dim or dim)]
        raise ValueError(
            f"Method {method.name!r} searches at most {method.max_dim} parameters, got {dim}. "
            f"These methods fit: {', '.join(fitting)}."
        )


@functools.cache
def _entry_points() -> dict[str, importlib.metadata.EntryPoint]:
    return {entry.name: entry for entry in importlib.metadata.entry_points(group="gotune")}


@functools.cache
def _load(name: str) -> type[Method]:
    entries = _entry_points()
    if name not in entries:
        raise ValueError(
            f"Unknown method {name!r}.{suggest(name, entries)} "
            f"The methods are: {', '.join(sorted(entries))}."
        )
    manager = pluggy.PluginManager("gotune")
    manager.add_hookspecs(_Hooks)
    manager.register(entries[name].load())
    manager.check_pending()
    offered: list[type[Method]] = [m for found in manager.hook.gotune_methods() for m in found]
    return next(method for method in offered if method.name == name)


def _describe(name: str) -> MethodInfo:
    try:
        method = _load(name)
    except Exception as error:
        return MethodInfo(name, error=str(error))
    summary = (method.__doc__ or "").strip().partition("\n")[0]
    return MethodInfo(name, summary, method.accepts_any_point, method.max_dim)
