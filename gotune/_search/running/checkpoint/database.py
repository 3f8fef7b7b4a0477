"""The checkpoint file: opening it safely, and writing to it without ever ending the search."""

import os
import sqlite3
import zlib
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from gotune._warn import warn

FORMAT = 1
_APPLICATION_ID = int.from_bytes(b"gotu")
_HEADER_BYTES = 100
_BUSY_SECONDS = 60.0

# Every table maps (scope, key) to a value, with a checksum of all three.
_TABLES = ("settings", "splits", "candidates", "results")
_COLUMNS = "scope TEXT NOT NULL, key TEXT NOT NULL, value NOT NULL, crc INTEGER NOT NULL"

Value = str | bytes
Row = tuple[str, str, str, Value]  # The table, scope, key and value.


class Database:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path = Path(path).expanduser().absolute()
        self._unsaved: list[tuple[str, Row]] = []
        self._has_warned = self._exists = False
        self._check_place()
        self._check_owner()
        try:
            self._connection = sqlite3.connect(self._path, _BUSY_SECONDS, isolation_level=None)
        except sqlite3.Error as error:
            raise OSError(f"checkpoint {str(self._path)!r} cannot be opened: {error}.") from error
        try:
            self._check_content()
        except BaseException:
            self._connection.close()
            raise

    def read(self, table: str, scope: str) -> dict[str, Any]:
        """The rows of one scope, oldest first."""
        if not self._exists:
            return {}
        query = f"SELECT key, value, crc FROM {table} WHERE scope = ? ORDER BY rowid"
        try:
            rows = self._connection.execute(query, (scope,)).fetchall()
        except sqlite3.Error as error:
            raise self._refusal(f"is damaged ({error})") from error
        if any(crc != _checksum(scope, key, value) for key, value, crc in rows):
            raise self._refusal("is damaged (a row does not match its checksum)")
        return {key: value for key, value, _ in rows}

    def write(self, rows: Sequence[Row], *, replace: bool = True) -> None:
        """All or none of the rows. What cannot be written is tried again with the next."""
        self._unsaved += [("REPLACE" if replace else "IGNORE", row) for row in rows]
        try:
            self._commit()
        except sqlite3.Error as error:
            if not self._has_warned:
                self._has_warned = True
                warn(
                    f"The checkpoint {str(self._path)!r} cannot be written ({error}). The search "
                    "goes on, and stores its results if writing becomes possible again."
                )
        else:
            self._unsaved, self._exists = [], True

    def settle(self, scope: str, key: str, value: str) -> str:
        """The first value that any process gave this setting."""
        if key not in (settings := self.read("settings", scope)):
            self.write([("settings", scope, key, value)], replace=False)
            settings = self.read("settings", scope)
        return str(settings.get(key, value))

    def close(self) -> None:
        if self._unsaved:
            self.write([])
        self._connection.close()

    def _commit(self) -> None:
        with self._connection as transaction:
            transaction.execute("BEGIN IMMEDIATE")
            if not self._exists:
                self._create()
            for on_conflict, (table, *row) in self._unsaved:
                query = f"INSERT OR {on_conflict} INTO {table} VALUES (?, ?, ?, ?)"
                transaction.execute(query, (*row, _checksum(*row)))

    def _create(self) -> None:
        self._connection.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
        self._connection.execute(f"PRAGMA user_version = {FORMAT}")
        for table in _TABLES:
            self._connection.execute(
                f"CREATE TABLE IF NOT EXISTS {table} ({_COLUMNS}, PRIMARY KEY (scope, key))"
            )

    def _check_place(self) -> None:
        if self._path.is_dir():
            raise IsADirectoryError(
                f"checkpoint must be a file, got the folder {str(self._path)!r}."
            )
        if not self._path.parent.is_dir():
            raise FileNotFoundError(
                f"checkpoint must be in a folder that exists, got {str(self._path)!r}."
            )

    def _check_owner(self) -> None:
        """Look without locks or recovery, either of which could change another program's file."""
        size = self._path.stat().st_size if self._path.exists() else 0
        if not size:
            return
        try:
            with closing(sqlite3.connect(f"{self._path.as_uri()}?immutable=1", uri=True)) as peek:
                is_ours = (
                    size >= _HEADER_BYTES and _pragma(peek, "application_id") == _APPLICATION_ID
                )
        except sqlite3.Error as error:
            # Our own file looks damaged from here while a write to it is unfinished.
            is_ours = error.sqlite_errorcode != sqlite3.SQLITE_NOTADB
        if not is_ours and self._path.stat().st_size:
            raise self._refusal("is not a gotune checkpoint")

    def _check_content(self) -> None:
        connection = self._connection
        try:
            with connection:
                connection.execute("BEGIN")
                if not _pragma(connection, "page_count"):
                    return
                owner, version = (
                    _pragma(connection, p) for p in ("application_id", "user_version")
                )
                tables = {name for (name,) in connection.execute("SELECT name FROM sqlite_master")}
                verdict = _pragma(connection, "integrity_check(1)")
        except (sqlite3.Error, UnicodeDecodeError) as error:
            if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY:
                raise TimeoutError(f"checkpoint {str(self._path)!r} stays locked.") from error
            raise self._refusal(f"is damaged ({error})") from error
        if owner != _APPLICATION_ID:
            raise self._refusal("is not a gotune checkpoint")
        if version > FORMAT:
            raise self._refusal(f"has format {version}, newer than this gotune's {FORMAT}")
        if version < 1 or verdict != "ok" or not tables.issuperset(_TABLES):
            raise self._refusal("is damaged")
        self._exists = True

    def _refusal(self, reason: str) -> ValueError:
        return ValueError(
            f"checkpoint {str(self._path)!r} {reason}. It was left untouched; give another path."
        )


def _pragma(connection: sqlite3.Connection, name: str) -> Any:
    return connection.execute(f"PRAGMA {name}").fetchone()[0]


def _checksum(scope: object, key: object, value: object) -> int:
    data = value if isinstance(value, bytes) else str(value).encode()
    return zlib.crc32(data, zlib.crc32(f"{scope}\n{key}\n".encode()))
