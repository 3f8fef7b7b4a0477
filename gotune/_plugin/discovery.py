"""Finding installed methods through entry points, and loading each one on its own."""

import contextlib
import functools
import importlib.metadata
import reprlib
from collections.abc import Iterable
from typing import NamedTuple

import pluggy

from gotune._plugin.definition import check_definition, is_method_class
from gotune._plugin.method import Method

_PROJECT = "gotune"

hookimpl = pluggy.HookimplMarker(_PROJECT)
"""Marks a plugin's ``gotune_methods`` function, which returns the classes of its methods."""


class _Hooks:
    @pluggy.HookspecMarker(_PROJECT)
    def gotune_methods(self) -> Iterable[type[Method]]:
        """Return the classes of the plugin's methods."""
        return ()


class Claim(NamedTuple):
    """One package's entry point."""

    package: str
    name: str
    target: str


class _Mistake(Exception):
    """A fault that we found in a plugin, as against one that it raised."""


@functools.cache
def installed() -> dict[str, list[Claim]]:
    """The claims on each name. No plugin is imported."""
    packages: dict[str, list[Claim]] = {}
    for distribution in importlib.metadata.distributions():
        # Corrupt metadata in any one package would make `entry_points()` fail for all.
        with contextlib.suppress(Exception):
            if entries := distribution.entry_points.select(group=_PROJECT):
                package = distribution.name
                # Of two copies of a package, Python imports the first.
                packages.setdefault(package, [Claim(package, e.name, e.value) for e in entries])
    claims: dict[str, list[Claim]] = {}
    for offered in packages.values():
        for claim in offered:
            claims.setdefault(claim.name, []).append(claim)
    return claims


def rescan() -> dict[str, list[Claim]]:
    """Look again, since a notebook can install a package as it runs."""
    importlib.invalidate_caches()
    installed.cache_clear()
    return installed()


def load(claims: list[Claim]) -> type[Method]:
    """The one class behind a name, or an ImportError with the package and the cause."""
    claim, *rivals = claims
    if rivals:
        packages = " and ".join(f"{c.package!r} ({c.target})" for c in sorted(claims))
        raise ImportError(
            f"Method {claim.name!r} is claimed by the packages {packages}. "
            "Uninstall one, or import the class that you want and pass it as method."
        )
    lead = f"Method {claim.name!r} of package {claim.package!r} could not be loaded"
    try:
        return _load(claim)
    except (_Mistake, pluggy.PluginValidationError) as error:
        raise ImportError(f"{lead}: {' '.join(str(error).split())}") from None
    except (Exception, SystemExit) as error:
        raise ImportError(f"{lead}: {type(error).__name__}: {error}") from error


@functools.cache
def _load(claim: Claim) -> type[Method]:
    offered = _call_hook(claim)
    found = {kind for kind in offered if kind.name == claim.name}
    if len(found) != 1:
        raise _Mistake(
            f"gotune_methods() must return one method named {claim.name!r}, as its entry point "
            f"is, got the names {[kind.name for kind in offered]}."
        )
    check_definition(kind := found.pop())
    return kind


def _call_hook(claim: Claim) -> list[type[Method]]:
    """Each plugin has a manager of its own, so that its faults reach no other."""
    manager = pluggy.PluginManager(_PROJECT)
    manager.add_hookspecs(_Hooks)
    plugin = importlib.metadata.EntryPoint(claim.name, claim.target, _PROJECT).load()
    manager.register(plugin, name=claim.target)
    _check_hooks(manager, plugin, claim.target)
    return [kind for result in manager.hook.gotune_methods() for kind in _check_result(result)]


def _check_hooks(manager: pluggy.PluginManager, plugin: object, target: str) -> None:
    names = [caller.name for caller in manager.get_hookcallers(plugin) or ()]
    if "gotune_methods" not in names:
        came = f", got the unknown hook {names[0]!r}" if names else ""
        raise _Mistake(
            f"{target} must be a module with a function gotune_methods() "
            f"that is marked with @hookimpl{came}."
        )
    manager.check_pending()


def _check_result(result: object) -> list[type[Method]]:
    offered = list(result) if isinstance(result, Iterable) else [None]
    kinds = [kind for kind in offered if is_method_class(kind)]
    if len(kinds) < len(offered):
        raise _Mistake(
            f"gotune_methods() must return a list of Method subclasses, got {reprlib.repr(result)}."
        )
    return kinds
