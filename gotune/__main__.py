"""``python -m gotune`` lists the methods."""

import argparse
import sys

from gotune._plugin.registry import MethodInfo, methods

_HEADINGS = ("method", "package", "max_dim", "accepts_any_point", "summary")


def main() -> None:
    """Print each method with its package and capabilities, and then any load errors."""
    argparse.ArgumentParser(prog="python -m gotune", description=main.__doc__).parse_args()
    infos = list(methods().values())
    rows = [_HEADINGS, *map(_row, infos)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        _print("  ".join(map(str.ljust, row, widths)).rstrip())
    for info in infos:
        if info.error:
            _print(f"\n{info.error}")


def _row(info: MethodInfo) -> tuple[str, ...]:
    package = info.package or "(registered)"
    if info.error:
        return info.name, package, "?", "?", "Cannot be loaded: see below."
    any_point = "yes" if info.accepts_any_point else "no"
    return info.name, package, str(info.max_dim or "any"), any_point, info.summary


def _print(line: str) -> None:
    """Authors' names have accents that a console's encoding may lack."""
    encoding = sys.stdout.encoding or "utf-8"
    print(line.encode(encoding, "replace").decode(encoding))


if __name__ == "__main__":
    main()
