"""The finished cases of a long job, one JSON line each, so that an interrupted job can go on."""

import json
import os
from pathlib import Path
from typing import Any

from twin.errors import InputError

FORMAT = 1
Row = dict[str, Any]


class OtherSettings(InputError):
    """A progress file is of another job."""


class ProgressFile:
    """The file of a job's finished cases. Its first line holds the `settings`, and one with others is refused."""

    def __init__(self, path: Path, settings: dict[str, Any]) -> None:
        self._path = path
        self.rows: dict[str, Row] = {}
        header = json.loads(json.dumps({"format": FORMAT, "settings": settings}))
        content = path.read_bytes() if path.exists() else b""
        whole = content[: content.rfind(b"\n") + 1]  # a line that was cut short is simply done again
        if whole:
            self._read(whole, header)
        with path.open("ab") as file:
            file.truncate(len(whole))
        if not whole:
            self._append(header)

    def add(self, key: str, row: Row) -> None:
        self._append({"key": key, "row": row})
        self.rows[key] = json.loads(json.dumps(row))

    def _read(self, content: bytes, header: dict[str, Any]) -> None:
        try:
            first, *entries = map(json.loads, content.splitlines())
            newer = first["format"] > FORMAT
            self.rows = {entry["key"]: entry["row"] for entry in entries}
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(f"{self._path}: is damaged ({error}). Choose another --out.") from error
        if newer:
            raise InputError(
                f"{self._path}: is format {first['format']}, and this version reads {FORMAT}. Upgrade twin."
            )
        if first != header:
            raise OtherSettings(
                f"{self._path}: was begun with other settings. Use those to resume, or choose another --out."
            )

    def _append(self, entry: dict[str, Any]) -> None:
        with self._path.open("a", encoding="utf-8") as file:
            file.write(json.dumps(entry) + "\n")
            file.flush()
            os.fsync(file.fileno())
