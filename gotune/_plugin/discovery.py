"""Finding installed plugins through entry points, and loading each one on its own."""

import contextlib
import functools
import importlib.metadata
import reprlib
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import pluggy

from gotune._plugin.definition import check_definition
from gotune._plugin.method import Method

_PROJECT = "gotune"

hookimpl = pluggy.HookimplMarker(_PROJECT)
"""Marks a plugin's ``gotune_methods`` or ``gotune_models`` function, which returns its classes."""


class _Hooks:
    @pluggy.HookspecMarker(_PROJECT)
    def gotune_methods(self) -> Iterable[type]:
        """Return the plugin's subclasses of Method."""
        return ()

    @pluggy.HookspecMarker(_PROJECT)
    def gotune_models(self) -> Iterable[type]:
        """Return the plugin's subclasses of Model."""
        return ()


class Group(NamedTuple):
    """A kind of plugin: its group of entry points, its hook, and the base of its classes."""

    name: str
    hook: str
    base: type


METHODS = Group(_PROJECT, "gotune_methods", Method)


class Claim(NamedTuple):
    """One package's entry point."""

    package: str
    name: str
    target: str


class _Mistake(Exception):
    """A fault that we found in a plugin, as against one that it raised."""


@functools.cache
def installed(group: Group = METHODS) -> dict[str, list[Claim]]:
    """The claims on each name. No plugin is imported."""
    packages: dict[str, list[Claim]] = {}
    for distribution in importlib.metadata.distributions():
        # Corrupt metadata in any one package would make `entry_points()` fail for all.
        with contextlib.suppress(Exception):
            if entries := distribution.entry_points.select(group=group.name):
                package = distribution.name
                # Of two copies of a package, Python imports the first.
                packages.setdefault(package, [Claim(package, e.name, e.value) for e in entries])
    claims: dict[str, list[Claim]] = {}
    for offered in packages.values():
        for claim in offered:
            claims.setdefault(claim.name, []).append(claim)
    return claims


def rescan(group: Group = METHODS) -> dict[str, list[Claim]]:
    """Look again, since a notebook can install a package as it runs."""
    importlib.invalidate_caches()
    installed.cache_clear()
    return installed(group)


def unreadable() -> list[str]:
    """A message for each package that `installed` skips."""
    messages = []
    for distribution in importlib.metadata.distributions():
        try:
            distribution.entry_points.select()
        except Exception as error:
            messages.append(
                f"Package {_name(distribution)!r} has a corrupt entry_points.txt, so any plugins "
                f"in it are skipped: {type(error).__name__}: {error}"
            )
    return list(dict.fromkeys(messages))


def _name(distribution: importlib.metadata.Distribution) -> str:
    with contextlib.suppress(Exception):
        if name := distribution.name:
            return name
    return f"unnamed, in {distribution.locate_file('')}"


@contextlib.contextmanager
def explained(lead: str) -> Iterator[None]:
    """Turn whatever goes wrong in loading a plugin into an ImportError with the cause."""
    try:
        yield
    except (_Mistake, pluggy.PluginValidationError) as error:
        raise ImportError(f"{lead}: {' '.join(str(error).split())}") from None
    except (Exception, SystemExit) as error:
        raise ImportError(f"{lead}: {type(error).__name__}: {error}") from error


def load(claims: list[Claim]) -> type[Method]:
    """The one class behind a name, or an ImportError with the package and the cause."""
    claim, *rivals = claims
    if rivals:
        packages = " and ".join(f"{c.package!r} ({c.target})" for c in sorted(claims))
        raise ImportError(
            f"Method {claim.name!r} is claimed by the packages {packages}. "
            "Uninstall one, or import the class that you want and pass it as method."
        )
    with explained(f"Method {claim.name!r} of package {claim.package!r} could not be loaded"):
        return _load(claim)


@functools.cache
def _load(claim: Claim) -> type[Method]:
    offered: list[type[Method]] = call_hook(METHODS, claim)
    found = {kind for kind in offered if kind.name == claim.name}
    if len(found) != 1:
        raise _Mistake(
            f"gotune_methods() must return one method named {claim.name!r}, as its entry point "
            f"is, got the names {[kind.name for kind in offered]}."
        )
    check_definition(kind := found.pop())
    return kind


def call_hook(group: Group, claim: Claim) -> list[Any]:
    """Each plugin has a manager of its own, so that its faults reach no other."""
    manager = pluggy.PluginManager(_PROJECT)
    manager.add_hookspecs(_Hooks)
    plugin = importlib.metadata.EntryPoint(claim.name, claim.target, group.name).load()
    manager.register(plugin, name=claim.target)
    _check_hooks(group, manager, plugin, claim.target)
    results = getattr(manager.hook, group.hook)()
    return [kind for result in results for kind in _check_result(group, result)]


def _check_hooks(group: Group, manager: pluggy.PluginManager, plugin: object, target: str) -> None:
    names = [caller.name for caller in manager.get_hookcallers(plugin) or ()]
    if group.hook not in names:
        came = f", got the hook {names[0]!r}" if names else ""
        raise _Mistake(
            f"{target} must be a module with a function {group.hook}() "
            f"that is marked with @hookimpl{came}."
        )
    manager.check_pending()


def _check_result(group: Group, result: object) -> list[Any]:
    offered = list(result) if isinstance(result, Iterable) else [None]
    if not all(isinstance(kind, type) and issubclass(kind, group.base) for kind in offered):
        raise _Mistake(
            f"{group.hook}() must return a list of {group.base.__name__} subclasses, "
            f"got {reprlib.repr(result)}."
        )
    return offered
