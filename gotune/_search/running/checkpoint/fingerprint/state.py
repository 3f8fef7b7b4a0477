"""Telling a function's inputs from the state that fits leave behind: logs, counters and caches.

What is only ever added to is no input. What is also read is one, but it no longer looks the same
after a search has run. So for as long as the process lives, it counts as it was first seen.
"""

import weakref
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from typing import Any

from gotune._search.running.checkpoint.fingerprint.bytecode import ANY_ITEM, Call, Item, Link, Use
from gotune._search.running.checkpoint.fingerprint.lookup import ADDERS, CHANGERS, CONTAINERS

LOG_KINDS = (int, float, *CONTAINERS)
USED_UP = "reading it changes it"  # Stands among the ids of an `Input` with a stream or generator.

_first_seen: "weakref.WeakKeyDictionary[Any, dict[Hashable, tuple[int | None, str]]]"
_first_seen = weakref.WeakKeyDictionary()


@dataclass
class Input:
    """A value that the user's code finds around it."""

    reader: Any  # The function, class or module.
    label: str
    value: Any
    trail: list[tuple[Any, Hashable]]  # Each object on the way to it, and the link taken.
    digest: str = ""
    inside: set[Hashable] = field(default_factory=set)  # The ids of the objects that it holds.


class Changes:
    """What the code that has been read so far may change."""

    def __init__(self) -> None:
        self._links: set[tuple[int, Hashable]] = set()
        self._objects: set[Hashable] = {USED_UP}
        # Of a chain from `self` or `type(self)`, only the names of the attributes are known.
        self._changed_names: set[str] = set()
        self._added_names: set[str] = set()
        self._read_names: set[str] = set()

    def note(self, owner: Any, link: Link = ANY_ITEM) -> None:
        self._links.add((id(owner), link))
        self._objects.add(id(owner))

    def note_attribute(self, use: Use) -> None:
        if not use.path or not isinstance(name := use.path[0], str):
            return
        rest = [link for link in use.path[1:] if not isinstance(link, Item | Call)]
        is_whole = len(use.path) == 1
        if use.action != "read" and not rest:
            if not (is_whole and use.root == "self"):  # That would leave the class as it is.
                self._changed_names.add(name)
                if use.action == "update" or not is_whole:
                    self._added_names.add(name)
            elif use.action == "update":
                self._read_names.add(name)
            return
        if len(rest) == 1 and rest[0] in CHANGERS:
            self._changed_names.add(name)
        is_added = len(rest) == 1 and rest[0] in ADDERS
        (self._added_names if is_added else self._read_names).add(name)

    def note_reads(self, names: Iterable[str]) -> None:
        self._read_names.update(names)

    def is_only_added_to(self, attribute: str) -> bool:
        return attribute in self._added_names and attribute not in self._read_names

    def digest_at_first_sight(self, found: Input) -> str:
        is_rebound = any(self._is_rebound(owner, link) for owner, link in found.trail)
        if not is_rebound and self._objects.isdisjoint(found.inside):
            return found.digest
        # A new object in its place is the user's doing, unless the code itself puts one there.
        identity = None if is_rebound else id(found.value)
        seen = _first_seen.setdefault(found.reader, {})
        key = found.label, id(found.trail[0][0]) if found.trail else None
        if key not in seen or seen[key][0] != identity:
            seen[key] = identity, found.digest
        return seen[key][1]

    def _is_rebound(self, owner: Any, link: Hashable) -> bool:
        if callable(owner) and link in self._changed_names:
            return True
        return (id(owner), link) in self._links or (id(owner), ANY_ITEM) in self._links
