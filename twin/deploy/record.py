"""A deployment's folder. It holds the journal from the first move, and the report once the arm has stopped."""

import json
import shutil
import tempfile
from pathlib import Path
from typing import NamedTuple

from twin.assessment.run import Run
from twin.deploy.journal import JOURNAL, STUCK, FileJournal
from twin.errors import InputError
from twin.report.page import write_page
from twin.settings.cell_file import CellFile
from twin.store.folders import check_free, flush, write_durably
from twin.store.inputs.cell_file import write_cell
from twin.store.inputs.handpiece_file import carry_handpiece_mesh
from twin.store.run.folder import write_run
from twin.store.single import keep_copy

FORMAT = 1
ORIGIN = "deployment.json"
REHEARSAL = "rehearsal"
_REPORTS = ("report.json", "report.html")
_STUCK_REASON = "the trigger contact is stuck"


class Origin(NamedTuple):
    """What `deployment.json` says: the seal of the `rehearsal`, and whether the last sitting came to its end."""

    rehearsal: str
    live: bool
    finished: bool


def read_origin(folder: Path) -> Origin | None:
    """None if the folder holds no record."""
    try:
        origin = json.loads((folder / ORIGIN).read_bytes())
        is_newer = origin["format"] > FORMAT
        rehearsal = origin["rehearsal"]
        live = origin["live"]
        (folder / JOURNAL).stat()
    except (OSError, ValueError, KeyError, TypeError):
        return None
    if is_newer:
        raise InputError(f"{folder}: is format {origin['format']}, newer than {FORMAT}. Upgrade twin.")
    if "finished" in origin:
        return Origin(rehearsal, live, origin["finished"])
    reasons = _reasons(folder)  # a record from before that key has a report only of its last sitting
    return Origin(rehearsal, live, reasons is not None and "The run was stopped" not in reasons)


def trigger_stuck(folder: Path) -> bool:
    """A record from before `stuck.txt` says so only in its report."""
    return (folder / STUCK).exists() or _STUCK_REASON in (_reasons(folder) or "")


def flight_path(folder: Path, sitting: int) -> Path:
    return folder / f"flight-{sitting}.mcap"


def cell_path(folder: Path, sitting: int) -> Path:
    return folder / f"cell-{sitting}.toml"


def recorded_sittings(folder: Path) -> list[int]:
    numbers = (path.stem.removeprefix("flight-") for path in folder.glob("flight-*.mcap"))
    return sorted(int(number) for number in numbers if number.isdecimal())


class Record:
    """A deployment's folder.

    Refuses at once a folder that cannot be used, but makes nothing until `begin`. `seal` is the rehearsal's.
    """

    def __init__(self, folder: Path, seal: str, live: bool, resume: bool) -> None:
        self.folder = folder
        self._seal = seal
        self._live = live
        self.journal: FileJournal | None = None
        if resume:
            self._check_origin()
            self.journal = FileJournal(folder)
        else:
            self._check_new()

    def begin(self) -> FileJournal:
        """Just before the arm moves. An earlier sitting's report stays until there is a later one."""
        try:
            if self.journal is None:
                self._check_new()
                self.folder.mkdir(parents=True, exist_ok=True)
                self.journal = FileJournal(self.folder)
            self._write_origin(finished=False)
            flush(self.folder.resolve().parent)
        except OSError as error:
            raise InputError(f"{self.folder}: cannot be written ({error.strerror}). Choose another --out.") from error
        return self.journal

    def new_flight(self, rehearsal: Path, cell: CellFile) -> Path:
        """Keep all else that a replay of this sitting needs, and return the path for its recording."""
        sitting = max(recorded_sittings(self.folder), default=0) + 1
        try:
            (self.folder / REHEARSAL).mkdir(exist_ok=True)
            for name in ("seal.json", *json.loads((rehearsal / "seal.json").read_bytes())["sha256"]):
                if Path(name).name == name:
                    shutil.copyfile(rehearsal / name, self.folder / REHEARSAL / name)
        except shutil.SameFileError:
            pass  # the record is being resumed from its own copy
        except OSError as error:
            raise InputError(f"{self.folder}: cannot take a copy of {rehearsal} ({error.strerror}).") from error
        carried = cell.model_copy(update={"tool": carry_handpiece_mesh(cell.tool, self.folder)})
        write_cell(carried, cell_path(self.folder, sitting))
        return flight_path(self.folder, sitting)

    def finish(self, run: Run, recording: str) -> None:
        """Each file appears whole, and the journal is never touched. `recording` is what to say of that."""
        try:
            self._write_origin(finished=run.log.stopped is None)
            with tempfile.TemporaryDirectory(prefix=".", dir=self.folder) as scratch:
                write_run(run, Path(scratch))
                write_page(run, Path(scratch) / "report.html", recording)
                for name in _REPORTS:
                    if (self.folder / name).exists():
                        keep_copy(self.folder / name)
                for path in sorted(Path(scratch).iterdir(), key=lambda path: path.name == "report.json"):
                    path.replace(self.folder / path.name)
        except OSError as error:
            raise InputError(
                f"{self.folder}: the report cannot be written ({error.strerror}). {JOURNAL} lists every pulse."
            ) from error

    def close(self) -> None:
        if self.journal:
            self.journal.close()

    def _write_origin(self, finished: bool) -> None:
        origin = {"format": FORMAT} | Origin(self._seal, self._live, finished)._asdict()
        write_durably(self.folder / ORIGIN, json.dumps(origin, indent=2) + "\n")

    def _check_new(self) -> None:
        if self.folder.exists() and (not self.folder.is_dir() or any(self.folder.iterdir())):
            raise InputError(f"{self.folder}: exists. Choose another --out, or continue a live record with --resume.")
        check_free(self.folder)

    def _check_origin(self) -> None:
        origin = read_origin(self.folder)
        if origin is None:
            raise InputError(f"{self.folder}: holds no record to resume. Give the stopped run's --out.")
        if origin.rehearsal != self._seal:
            raise InputError(f"{self.folder}: is the record of another rehearsal. Resume it with that one.")
        if not origin.live:
            raise InputError(f"{self.folder}: is a dry run, which leaves nothing to resume. Choose another --out.")
        if not self._live:
            raise InputError(f"{self.folder}: is a live record, which a dry run must not write over. Add --live.")
        if trigger_stuck(self.folder):
            raise InputError(
                f"{self.folder}: cannot be resumed: the trigger stuck, so the laser may have fired pulses that no "
                "journal lists. Replace the relay, and have the skin examined before any more treatment."
            )


def _reasons(folder: Path) -> str | None:
    """Why its report is a fail, or None if it has no report."""
    try:
        return " ".join(json.loads((folder / "report.json").read_bytes())["reasons"])
    except (OSError, ValueError, KeyError, TypeError):
        return None
