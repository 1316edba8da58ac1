"""A deployment's folder. It holds the journal from the first move, and the report once the arm has stopped."""

import json
import shutil
from pathlib import Path

from twin.assessment.run import Run
from twin.deploy.history.entry import Facts, write_entry
from twin.deploy.history.likeness import Likeness
from twin.deploy.journal import JOURNAL, FileJournal
from twin.deploy.origin import Origin, read_origin, write_origin
from twin.errors import InputError
from twin.report.heading import Heading
from twin.report.page import write_page
from twin.settings.cell_file import CellFile
from twin.store.folders import CONFIRMATION, SEAL, check_free, flush
from twin.store.inputs.cell_file import write_cell
from twin.store.inputs.handpiece_file import carry_handpiece_mesh
from twin.store.run.folder import write_run
from twin.store.scratch import PRIVATE_FOLDER, scratch_folder
from twin.store.single import keep_copy

REHEARSAL = "rehearsal"
_REPORTS = ("report.json", "report.html")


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

    def __init__(self, folder: Path, seal: str, live: bool, resume: bool, heading: Heading | None = None) -> None:
        self.folder = folder
        self._heading = heading
        self.origin = Origin.new(seal, live)
        self.journal: FileJournal | None = None
        self._entry: tuple[Path, Facts, Likeness] | None = None
        if resume:
            self.origin = self._resumed(seal, live)
            self.journal = FileJournal(folder)
        else:
            self._check_new()

    def begin(self) -> FileJournal:
        """Just before the arm moves. An earlier sitting's report stays until there is a later one."""
        try:
            if self.journal is None:
                self._check_new()
                self.folder.mkdir(PRIVATE_FOLDER, parents=True, exist_ok=True)
                self.journal = FileJournal(self.folder)
            self.origin = self.origin._replace(finished=False, sittings=self.origin.sittings + 1)
            write_origin(self.folder, self.origin)
            flush(self.folder.resolve().parent)
        except OSError as error:
            raise InputError(f"{self.folder}: cannot be written ({error.strerror}). Choose another --out.") from error
        return self.journal

    def enter_in(self, history: Path, facts: Facts, likeness: Likeness) -> None:
        """After `begin`. From here the history has each pulse before it is fired, whatever becomes of this folder."""
        self._entry = history / self.origin.treatment, facts, likeness
        self._write_entry()
        if self.journal:
            self.journal.copy_to(self._entry[0])

    def new_flight(self, rehearsal: Path, cell: CellFile) -> Path:
        """Keep all else that a replay of this sitting needs, and return the path for its recording."""
        sitting = max(recorded_sittings(self.folder), default=0) + 1
        try:
            (self.folder / REHEARSAL).mkdir(exist_ok=True)
            for name in (SEAL, CONFIRMATION, *json.loads((rehearsal / SEAL).read_bytes())["sha256"]):
                if Path(name).name == name and (rehearsal / name).exists():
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
        if self._entry and run.measured_skin:
            folder, facts, likeness = self._entry
            self._entry = folder, facts.model_copy(update={"melanin": run.measured_skin.melanin}), likeness
        try:
            self.origin = self.origin._replace(finished=run.log.stopped is None)
            write_origin(self.folder, self.origin)
            with scratch_folder(self.folder) as scratch:
                write_run(run, scratch)
                write_page(run, scratch / "report.html", recording, self._heading)
                for name in _REPORTS:
                    if (self.folder / name).exists():
                        keep_copy(self.folder / name)
                for path in sorted(scratch.iterdir(), key=lambda path: path.name == "report.json"):
                    path.replace(self.folder / path.name)
        except OSError as error:
            raise InputError(
                f"{self.folder}: the report cannot be written ({error.strerror}). {JOURNAL} lists every pulse."
            ) from error

    def close(self) -> None:
        if self.journal:
            self.journal.close()
        self._write_entry()

    def _write_entry(self) -> None:
        if self._entry:
            folder, facts, likeness = self._entry
            state = {"sittings": self.origin.sittings, "finished": self.origin.finished}
            write_entry(folder, facts.model_copy(update=state), likeness, self.folder)

    def _check_new(self) -> None:
        if self.folder.exists() and (not self.folder.is_dir() or any(self.folder.iterdir())):
            raise InputError(f"{self.folder}: exists. Choose another --out, or continue a live record with --resume.")
        check_free(self.folder)

    def _resumed(self, seal: str, live: bool) -> Origin:
        origin = read_origin(self.folder)
        if origin is None:
            raise InputError(f"{self.folder}: holds no record to resume. Give the stopped run's --out.")
        if origin.rehearsal != seal:
            raise InputError(
                f"{self.folder}: is the record of another rehearsal. Resume it with that one, which it keeps as "
                f"{self.folder / REHEARSAL}."
            )
        if not origin.live:
            raise InputError(f"{self.folder}: is a dry run, which leaves nothing to resume. Choose another --out.")
        if not live:
            raise InputError(f"{self.folder}: is a live record, which a dry run must not write over. Add --live.")
        if origin.stuck:
            raise InputError(
                f"{self.folder}: cannot be resumed: the trigger stuck or a pulse came unasked, so there may be pulses "
                "that no journal lists. Mend the relays, and have the skin examined before any more treatment."
            )
        return origin
