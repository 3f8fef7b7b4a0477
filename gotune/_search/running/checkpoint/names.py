"""The names under which a file keeps results: fingerprints, or the digests of earlier releases.

Such a digest misses some edits, so several programs may share it. The first that resumes its
results, and passes the spot check, becomes its owner. Any other starts afresh.
"""

from collections.abc import Callable
from typing import Any

from gotune._search.running.checkpoint.database import Database
from gotune._search.running.checkpoint.digest import digest
from gotune._search.running.checkpoint.rows import Row

MARK = "f-"  # It begins each name that comes from a fingerprint.
_SCOPE = "names"


def is_old(name: str) -> bool:
    return not name.startswith(MARK)


def derive(name: str, *parts: Any) -> str:
    """A name for something that belongs to `name`, and is as old or new as it."""
    derived = digest([name, *parts], "the search")
    return derived if is_old(name) else MARK + derived


class Names:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._known: dict[str, str] = database.read("settings", _SCOPE)
        self._unsaved: list[Row] = []
        self.has_old = any(map(is_old, database.scopes("results")))

    def find(self, new: str, old: Callable[[], str | None], *, claim: bool = True) -> str:
        """The old name, unless another owns it."""
        if f"name {new}" not in self._known:
            name = old()
            if name is None or name == new or self._known.get(f"owner {name}", new) != new:
                return new
            self._note(f"name {new}", name)
        if claim and f"owner {self._known[f'name {new}']}" not in self._known:
            self._note(f"owner {self._known[f'name {new}']}", new)
        return self._known[f"name {new}"]

    def restarted(self, new: str) -> str | None:
        """The name in use since a spot check last failed, if one has."""
        count = self._known.get(f"restarts {new}")
        return count and derive(new, count)

    def restart(self, new: str) -> str:
        count = str(int(self._known.get(f"restarts {new}", 0)) + 1)
        self._note(f"restarts {new}", count, replaces=True)
        return derive(new, count)

    def save(self) -> None:
        """Quietly, as a file that can only be read is still good for resuming."""
        if self._unsaved:
            self._database.write(self._unsaved, quiet=True)
            self._unsaved = []

    def _note(self, key: str, value: str, *, replaces: bool = False) -> None:
        self._known[key] = value
        self._unsaved.append(Row("settings", _SCOPE, key, value, replaces))


def old_digest(value: Any) -> str | None:
    """None if an earlier release would have refused the value."""
    try:
        return digest(value, "it")
    except Exception:  # Any object's own code may have run.
        return None
