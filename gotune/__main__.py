"""``python -m gotune`` lists the methods and the model plugins."""

import argparse
import importlib.util
import signal
import sys
import textwrap
from collections.abc import Sequence

from gotune._models import registry as models
from gotune._plugin import discovery
from gotune._plugin.registry import MethodInfo, methods

_METHOD_HEADINGS = ("method", "package", "max_dim", "accepts_any_point", "summary")
_MODEL_HEADINGS = ("models for", "package", "estimators")
_BROKEN = "Cannot be loaded: see below."


def main() -> None:
    """Print each method and each model plugin with its package, and then any load errors."""
    argparse.ArgumentParser(prog="python -m gotune", description=main.__doc__).parse_args()
    infos = list(methods().values())
    errors = [info.error for info in infos if info.error]
    _print_table([_METHOD_HEADINGS, *map(_method_row, infos)])
    rows = [_MODEL_HEADINGS]
    for claim in sorted(c for claims in discovery.rescan(models.MODELS).values() for c in claims):
        try:
            known = _estimators(claim)
        except ImportError as error:
            known = _BROKEN
            errors.append(str(error))
        first, *others = textwrap.wrap(known, 76) or [""]
        rows += [(claim.name, claim.package, first), *(("", "", line) for line in others)]
    _print("")
    _print_table(rows)
    for message in [*errors, *discovery.unreadable()]:
        _print(f"\n{message}")


def _method_row(info: MethodInfo) -> tuple[str, ...]:
    package = info.package or "(registered)"
    if info.error:
        return info.name, package, "?", "?", _BROKEN
    any_point = "yes" if info.accepts_any_point else "no"
    return info.name, package, str(info.max_dim or "any"), any_point, info.summary


def _estimators(claim: discovery.Claim) -> str:
    """An entry point is loaded only for the package that it is named after."""
    if not claim.name.isidentifier() or not (
        claim.name in sys.modules or importlib.util.find_spec(claim.name)
    ):
        return f"Not in use: there is no top-level package {claim.name!r}."
    known = {each.__name__ for kind in models.load(claim) for each in kind.estimators}
    return ", ".join(sorted(known))


def _print_table(rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        _print("  ".join(map(str.ljust, row, widths)).rstrip())


def _print(line: str) -> None:
    """Authors' names have accents that a console's encoding may lack."""
    encoding = sys.stdout.encoding or "utf-8"
    print(line.encode(encoding, "replace").decode(encoding))


if __name__ == "__main__":
    if hasattr(signal, "SIGPIPE"):  # End quietly when a reader such as `head` has had enough.
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    main()
