"""A treatment in the history: a folder with `treatment.json`, `likeness.npz` and a copy of the record's journal."""

import json
import shutil
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs
from pydantic import BaseModel, Field

from twin.deploy.history.likeness import Likeness
from twin.deploy.journal import JOURNAL, STUCK, JournalRow, read_journal
from twin.errors import InputError
from twin.settings.cell_file import CellFile
from twin.settings.regions import area_of
from twin.store.folders import flush, write_durably
from twin.store.scratch import PRIVATE_FOLDER

FORMAT = 1
_FACTS = "treatment.json"
_LIKENESS = "likeness.npz"


class Facts(BaseModel, frozen=True):
    """`treatment.json`. `rehearsal` is the seal, `joules` a pulse's energy by area, and `reach` the spot's, in metres.

    `record` is where the record lay at its last sitting, of which there have been so many `sittings`. `melanin` is the
    fraction of the epidermis that a thermal camera measured, if one did.
    """

    subject: str | None
    record: str
    rehearsal: str
    resumable: bool
    joules: dict[str, float]
    reach: float
    sittings: int = 0
    finished: bool = False
    melanin: float | None = Field(default=None, gt=0, allow_inf_nan=False)


@dataclass(frozen=True, eq=False)
class Entry:
    """One treatment. Its folder's name is its id. Each of the `rows` is a pulse that left, or may have."""

    folder: Path
    facts: Facts
    rows: list[JournalRow]
    stuck: bool

    @property
    def time(self) -> float:
        """The Unix time of its last pulse."""
        return max(row.written for row in self.rows) if self.rows else (self.folder / _FACTS).stat().st_mtime

    @property
    def when(self) -> str:
        return f"{datetime.fromtimestamp(self.time):%Y-%m-%d %H:%M}"

    @property
    def areas(self) -> list[str]:
        return list(dict.fromkeys(area_of(row.region) for row in self.rows))

    @cached_property
    def likeness(self) -> Likeness:
        with _reading(self.folder), np.load(self.folder / _LIKENESS, allow_pickle=False) as stored:
            return Likeness(**{name: stored[name].astype(float) for name in stored})

    def is_of(self, subject: str | None) -> bool:
        """By name, however it is spaced or capitalised."""
        ours = self.facts.subject
        return bool(subject and ours and subject.casefold().split() == ours.casefold().split())

    def as_json(self) -> dict[str, Any]:
        return {
            "id": self.folder.name,
            "subject": self.facts.subject,
            "time": datetime.fromtimestamp(self.time).astimezone().isoformat(timespec="seconds"),
            "pulses": len(self.rows),
            "finished": self.facts.finished,
            "stuck": self.stuck,
            "regions": self.areas,
            "record": self.facts.record,
            "melanin": self.facts.melanin,
        }


def history_folder(cell: CellFile) -> Path:
    return Path(cell.history) if cell.history else platformdirs.user_state_path("twin") / "history"


def folders_in(history: Path) -> list[Path]:
    """A history that does not exist yet is empty. One that cannot be read is not."""
    try:
        return [folder for folder in history.iterdir() if (folder / _FACTS).exists()]
    except FileNotFoundError:
        return []
    except OSError as error:
        raise InputError(f"{history}: the history cannot be read ({error.strerror}). Check `history`.") from error


def entries_in(history: Path) -> list[Entry]:
    """Those that fired, or may have, the oldest first."""
    entries = [read_entry(folder) for folder in folders_in(history)]
    return sorted((entry for entry in entries if entry.rows or entry.stuck), key=lambda entry: entry.time)


def read_entry(folder: Path) -> Entry:
    with _reading(folder):
        content = json.loads((folder / _FACTS).read_bytes())
        if content["format"] <= FORMAT:
            return Entry(folder, Facts.model_validate(content), read_journal(folder), (folder / STUCK).exists())
    raise InputError(f"{folder}: is format {content['format']}, newer than {FORMAT}. Upgrade twin.")


def write_entry(folder: Path, facts: Facts, likeness: Likeness, record: Path) -> None:
    """With the record's journal as it stands. The facts come last, since they make the folder an entry."""
    try:
        folder.parent.mkdir(PRIVATE_FOLDER, parents=True, exist_ok=True)
        folder.mkdir(PRIVATE_FOLDER, exist_ok=True)
        if not (folder / _FACTS).exists():
            arrays: dict[str, Any] = {name: array.astype(np.float32) for name, array in vars(likeness).items()}
            np.savez(folder / _LIKENESS, **arrays)
            flush(folder / _LIKENESS)
        write_durably(folder / JOURNAL, (record / JOURNAL).read_text(encoding="utf-8"))
        write_durably(folder / _FACTS, json.dumps({"format": FORMAT} | facts.model_dump(), indent=2) + "\n")
        flush(folder.parent)
    except OSError as error:
        raise InputError(
            f"{folder.parent}: the history cannot be written ({error.strerror}). Check the disk, and `history` in the "
            "cell file."
        ) from error


def erase(folder: Path) -> None:
    try:
        shutil.rmtree(folder)
    except OSError as error:
        raise InputError(f"{folder}: cannot be erased ({error.strerror}).") from error


@contextmanager
def _reading(folder: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, InputError) as error:
        raise InputError(
            f"{folder}: this treatment in the history is damaged, so it is not known whose skin it treated. Restore "
            f"it, or find out from its record, and then give `twin history` --forget {folder.name}."
        ) from error
