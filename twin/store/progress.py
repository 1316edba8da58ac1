"""The finished cases of a long job, one JSON line each, so that an interrupted job can go on."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from twin.errors import InputError
from twin.store.folders import has_progress
from twin.store.scratch import PRIVATE_FILE

FORMAT = 2
Row = dict[str, Any]


class OtherSettings(InputError):
    """A progress file is of another job."""


class ProgressFile:
    """The file of a job's finished cases. Its first line holds the `settings`, and one with others is refused.

    `sources` has a digest of what each row was computed from. A later line takes the place of an earlier one.
    """

    def __init__(self, path: Path, settings: dict[str, Any]) -> None:
        self._path = path
        self.rows: dict[str, Row] = {}
        self.sources: dict[str, str | None] = {}
        settings = json.loads(json.dumps(settings))
        with self._writing():
            path.touch(PRIVATE_FILE)
            if not has_progress(path):
                raise InputError(f"{path}: was not written by twin. Choose another --out.")
            content = path.read_bytes()
            whole = content[: content.rfind(b"\n") + 1]  # a line that was cut short is simply done again
            if whole:
                self._read(whole, settings)
            os.truncate(path, len(whole))
        if not whole:
            self._append({"format": FORMAT, "settings": settings})

    def add(self, key: str, row: Row, source: str | None) -> None:
        self._append({"key": key, "source": source, "row": row})
        self.rows[key] = json.loads(json.dumps(row))
        self.sources[key] = source

    def outdate(self, source: str) -> None:
        """Note that its rows are out of date after all, so that a job which is cut short again keeps none of them."""
        for key in reversed([key for key, its in self.sources.items() if its == source]):
            self.add(key, self.rows[key], None)

    def _read(self, content: bytes, settings: dict[str, Any]) -> None:
        try:
            first, *entries = map(json.loads, content.splitlines())
            newer = first["format"] > FORMAT
            if not newer:
                begun, entries = _upgrade(first, entries, settings)
                self.rows = {entry["key"]: entry["row"] for entry in entries}
                self.sources = {entry["key"]: entry["source"] for entry in entries}
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(f"{self._path}: is damaged ({error}). Choose another --out.") from error
        if newer:
            raise InputError(
                f"{self._path}: is format {first['format']}, and this version reads {FORMAT}. Upgrade twin."
            )
        if begun != settings:
            raise OtherSettings(
                f"{self._path}: was begun with other settings. Use those to resume, or choose another --out."
            )

    def _append(self, entry: dict[str, Any]) -> None:
        with self._writing(), self._path.open("a", encoding="utf-8") as file:
            file.write(json.dumps(entry) + "\n")
            file.flush()
            os.fsync(file.fileno())

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(
                f"{self._path}: cannot be written ({error.strerror}). Free some space, and run the same command with "
                f"--out {self._path.parent} to go on."
            ) from error


def _upgrade(first: dict[str, Any], entries: list[Row], settings: dict[str, Any]) -> tuple[dict[str, Any], list[Row]]:
    """Format 1 does not say what its rows came from. Its digest of the trials' geometry took in their plan too."""
    begun = first["settings"]
    if first["format"] > 1:
        return begun, entries
    if "fidelity" in settings:
        begun = {"fidelity": "full"} | begun
    if "geometry" in begun and "geometry" in settings:
        begun = begun | {"geometry": settings["geometry"]}
    return begun, [{"source": None} | entry for entry in entries]
