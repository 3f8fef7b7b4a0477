"""A checkpoint's rows, and where they wait while a reader keeps writers out of the file.

SQLite's write-ahead log would also let a search write beside a reader. But a file cannot be
switched to it while a reader is there, and it works neither between machines nor in a read-only
folder.
"""

import base64
import json
import os
import time
import uuid
import zlib
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple


class Row(NamedTuple):
    table: str
    scope: str
    key: str
    value: str | bytes
    replaces: bool = False  # Otherwise the first value of a key stands.


def checksum(scope: object, key: object, value: object) -> int:
    data = value if isinstance(value, bytes) else str(value).encode()
    return zlib.crc32(data, zlib.crc32(f"{scope}\n{key}\n".encode()))


class Backlog:
    """A folder beside the checkpoint, with a file for each write. So it needs no lock."""

    def __init__(self, checkpoint: Path) -> None:
        target = checkpoint.resolve()
        self._folder = target.with_name(f"{target.name}-backlog")
        self._clock = 0
        files = self._files()
        if not target.exists():  # Whoever deleted the checkpoint meant to lose these too.
            self.remove(files)

    def exists(self) -> bool:
        return self._folder.exists()

    def add(self, rows: Sequence[Row]) -> None:
        if not rows:
            return
        self._clock = max(time.time_ns(), self._clock + 1)
        draft = self._folder / f"{self._clock:020}-{uuid.uuid4().hex[:8]}.draft"
        try:
            self._publish(draft, json.dumps([_pack(row) for row in rows]))
        except FileNotFoundError:  # Another search has just emptied the folder, and removed it.
            self._publish(draft, json.dumps([_pack(row) for row in rows]))

    def read(self) -> tuple[list[Row], list[Path]]:
        """The rows, oldest first, and the files that they came from."""
        rows, files = [], []
        for file in self._files():
            with suppress(OSError):  # It has moved into the checkpoint, or is not ours to read.
                rows += _unpack(file.read_bytes())
                files.append(file)
        return rows, files

    def remove(self, files: Sequence[Path]) -> None:
        with suppress(OSError):
            for file in files:
                file.unlink(missing_ok=True)
            if files:
                self._folder.rmdir()

    def _files(self) -> list[Path]:
        return sorted(self._folder.glob(f"{'[0-9]' * 20}-*.json"))

    def _publish(self, draft: Path, text: str) -> None:
        """A kill or a full disk leaves the whole file or none."""
        self._folder.mkdir(exist_ok=True)
        try:
            with open(draft, "w") as file:
                file.write(text)
                file.flush()
                os.fsync(file.fileno())
            draft.rename(draft.with_suffix(".json"))
        finally:
            draft.unlink(missing_ok=True)


def _pack(row: Row) -> dict[str, object]:
    packed = {**row._asdict(), "crc": checksum(row.scope, row.key, row.value)}
    if isinstance(row.value, bytes):
        packed["value"] = {"base64": base64.b64encode(row.value).decode()}
    return packed


def _unpack(data: bytes) -> list[Row]:
    """Nothing of a damaged file is used, so its fits are made again."""
    rows = []
    try:
        for packed in json.loads(data):
            if isinstance(packed["value"], dict):
                packed["value"] = base64.b64decode(packed["value"]["base64"])
            crc = packed.pop("crc")
            rows.append(row := Row(**packed))
            if crc != checksum(row.scope, row.key, row.value):
                return []
    except (ValueError, KeyError, TypeError):
        return []
    return rows
