"""Find the other live records of a rehearsal, so that repeating a command cannot treat the same skin twice."""

import json
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from twin.deploy.journal import JOURNAL, read_journal
from twin.deploy.record import ORIGIN, read_origin, trigger_stuck
from twin.errors import InputError
from twin.store.folders import RUNS

RECORDS = "records.jsonl"  # in a run folder, outside its seal: a line for each live record that was begun from it


class EarlierRecord(NamedTuple):
    """A live record with pulses. `pulses` counts its journal's rows, and is None if that is damaged.

    `written` is the Unix time of the last of them.
    """

    folder: Path
    pulses: int | None
    written: float
    finished: bool
    stuck: bool


def note_record(run: Path, record: Path) -> None:
    """A run folder that cannot be written is left alone: the search still looks in the usual places."""
    with suppress(OSError), (run / RECORDS).open("a", encoding="utf-8") as file:
        file.write(json.dumps({"format": 1, "record": str(record.resolve())}) + "\n")


def earlier_records(run: Path, seal: str, out: Path | None) -> list[EarlierRecord]:
    """The oldest first: those that the run folder lists, and those here, in runs/, and beside the run or `out`."""
    places = [Path(), RUNS, run.resolve().parent, *([out.resolve().parent] if out else [])]
    folders = {*_listed(run), *(folder for place in places for folder in _records_in(place))}
    found = [record for folder in folders if (record := _record_of(folder, seal))]
    return sorted(found, key=lambda record: record.written)


def _listed(run: Path) -> Iterator[Path]:
    with suppress(OSError):
        for line in (run / RECORDS).read_bytes().splitlines():
            with suppress(ValueError, KeyError, TypeError):
                yield Path(json.loads(line)["record"]).resolve()


def _records_in(place: Path) -> Iterator[Path]:
    with suppress(OSError):
        for folder in place.iterdir():
            with suppress(OSError):  # somebody else's folder must not end the search
                if (folder / ORIGIN).is_file():
                    yield folder.resolve()


def _record_of(folder: Path, seal: str) -> EarlierRecord | None:
    origin = read_origin(folder)
    if origin is None or origin.rehearsal != seal or not origin.live:
        return None
    stuck = trigger_stuck(folder)
    try:
        rows = read_journal(folder)
    except InputError:
        return EarlierRecord(folder, None, (folder / JOURNAL).stat().st_mtime, origin.finished, stuck)
    if not rows and not stuck:
        return None
    return EarlierRecord(folder, len(rows), max((row.written for row in rows), default=0.0), origin.finished, stuck)
