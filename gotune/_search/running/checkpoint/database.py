"""The checkpoint file: opening it safely, and writing to it without ever ending the search."""

import os
import sqlite3
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from gotune._search.running.checkpoint.rows import Backlog, Row, checksum
from gotune._warn import warn

FORMAT = 1
_APPLICATION_ID = int.from_bytes(b"gotu")
_HEADER_BYTES = 100
_READ_SECONDS = 60.0  # How long a read waits for a lock. Only a writer can make it wait.
_WRITE_SECONDS = 0.1  # Enough for another search's write. A reader may stay for hours.

# Every table maps (scope, key) to a value, with a checksum of all three.
_TABLES = ("settings", "splits", "candidates", "results")
_COLUMNS = "scope TEXT NOT NULL, key TEXT NOT NULL, value NOT NULL, crc INTEGER NOT NULL"


class Database:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path = Path(path).expanduser().absolute()
        self._unsaved: list[Row] = []
        self._has_warned = self._exists = self._is_locked = self._is_refused = False
        self._check_place()
        self._check_owner()
        self._backlog = Backlog(self._path)
        try:
            self._connection = sqlite3.connect(
                self._path, timeout=_READ_SECONDS, isolation_level=None
            )
        except sqlite3.Error as error:
            raise OSError(f"checkpoint {str(self._path)!r} cannot be opened: {error}.") from error
        try:
            self._check_content()
        except BaseException:
            self._connection.close()
            raise

    def read(self, table: str, scope: str) -> dict[str, Any]:
        """The rows of one scope, oldest first."""
        # The backlog comes first, as another search may be moving it into the file.
        waiting = [*self._backlog.read()[0], *self._unsaved]
        query = f"SELECT key, value, crc FROM {table} WHERE scope = ? ORDER BY rowid"
        rows = self._select(query, scope)
        if any(crc != checksum(scope, key, value) for key, value, crc in rows):
            raise self._refusal("is damaged (a row does not match its checksum)")
        found = {key: value for key, value, _ in rows}
        for row in waiting:
            if (row.table, row.scope) == (table, scope) and (row.replaces or row.key not in found):
                found[row.key] = row.value
        return found

    def scopes(self, table: str) -> list[str]:
        """Those in the file itself."""
        return [str(scope) for (scope,) in self._select(f"SELECT DISTINCT scope FROM {table}")]

    def write(self, rows: Sequence[Row], *, quiet: bool = False) -> None:
        """All or none of the rows. What cannot be written is tried again with the next."""
        self._unsaved += rows
        try:
            if not self._commit():
                self._backlog.add(self._unsaved)
        except (sqlite3.Error, OSError) as error:
            if not (self._has_warned or quiet):
                self._has_warned = True
                warn(
                    f"The checkpoint {str(self._path)!r} cannot be written ({error}). The search "
                    "goes on, and stores its results if writing becomes possible again."
                )
        else:
            self._unsaved = []

    def settle(self, scope: str, key: str, value: str) -> str:
        """The first value that any process gave this setting."""
        if key not in (settings := self.read("settings", scope)):
            self.write([Row("settings", scope, key, value)])
            settings = self.read("settings", scope)
        return str(settings.get(key, value))

    def close(self) -> None:
        if (self._unsaved or self._backlog.exists()) and not self._is_refused:
            self._is_locked = False  # Worth one more short wait.
            self.write([], quiet=True)
        self._connection.close()

    def _select(self, query: str, *arguments: str) -> list[Any]:
        try:
            # Another search may have made the tables since we last looked.
            self._exists = self._exists or bool(_pragma(self._connection, "page_count"))
            return self._connection.execute(query, arguments).fetchall() if self._exists else []
        except sqlite3.Error as error:
            raise self._unreadable(error) from error

    def _commit(self) -> bool:
        """Put the backlog and the unsaved rows into the file. False if someone else has it."""
        with self._connection as transaction:
            if not self._lock():
                return False
            if not self._exists:
                self._create()
            waiting, files = self._backlog.read()
            for table, scope, key, value, replaces in [*waiting, *self._unsaved]:
                if table in _TABLES:
                    verb = "INSERT OR REPLACE" if replaces else "INSERT OR IGNORE"
                    row = scope, key, value, checksum(scope, key, value)
                    transaction.execute(f"{verb} INTO {table} VALUES (?, ?, ?, ?)", row)
        self._exists = True
        self._backlog.remove(files)
        return True

    def _lock(self) -> bool:
        """Any lesser lock would be granted beside a reader, and leave the commit to wait."""
        self._wait_up_to(0 if self._is_locked else _WRITE_SECONDS)
        try:
            self._connection.execute("BEGIN EXCLUSIVE")
        except sqlite3.Error as error:
            if not _is_busy(error):
                raise
        finally:
            self._wait_up_to(_READ_SECONDS)
        self._is_locked = not self._connection.in_transaction
        return not self._is_locked

    def _wait_up_to(self, seconds: float) -> None:
        self._connection.execute(f"PRAGMA busy_timeout = {round(1000 * seconds)}")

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
            raise self._unreadable(error) from error
        if owner != _APPLICATION_ID:
            raise self._refusal("is not a gotune checkpoint")
        if version > FORMAT:
            raise self._refusal(f"has format {version}, newer than this gotune's {FORMAT}")
        if version < 1 or verdict != "ok" or not tables.issuperset(_TABLES):
            raise self._refusal("is damaged")
        self._exists = True

    def _unreadable(self, error: Exception) -> Exception:
        if _is_busy(error):
            return TimeoutError(f"checkpoint {str(self._path)!r} stays locked.")
        return self._refusal(f"is damaged ({error})")

    def _refusal(self, reason: str) -> ValueError:
        self._is_refused = True
        return ValueError(
            f"checkpoint {str(self._path)!r} {reason}. It was left untouched; give another path."
        )


def _pragma(connection: sqlite3.Connection, name: str) -> Any:
    return connection.execute(f"PRAGMA {name}").fetchone()[0]


def _is_busy(error: Exception) -> bool:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF == sqlite3.SQLITE_BUSY
