"""A deployment's folder. It holds the journal from the first move, and the report once the arm has stopped."""

import json
import os
import tempfile
from pathlib import Path

from twin.assessment.run import Run
from twin.errors import InputError
from twin.files.folders import check_free
from twin.files.journal import JOURNAL, FileJournal
from twin.files.run_folder import write_run
from twin.report.page import write_page

FORMAT = 1
_ORIGIN = "deployment.json"


class Record:
    """Refuses at once a folder that cannot be used, but makes nothing until `begin`. `seal` is the rehearsal's."""

    def __init__(self, folder: Path, seal: str, live: bool, resume: bool) -> None:
        self.folder, self._origin = folder, {"format": FORMAT, "rehearsal": seal, "live": live}
        self.journal: FileJournal | None = None
        if resume:
            self._check_origin()
            self.journal = FileJournal(folder)
        else:
            self._check_new()

    def begin(self) -> FileJournal:
        """Just before the arm moves. An earlier report would no longer be the whole story, so it goes."""
        try:
            if self.journal is None:
                self._check_new()
                self.folder.mkdir(parents=True, exist_ok=True)
                self.journal = FileJournal(self.folder)
                (self.folder / _ORIGIN).write_text(json.dumps(self._origin, indent=2) + "\n", encoding="utf-8")
            for name in ("report.json", "report.html"):
                (self.folder / name).unlink(missing_ok=True)
            for path in (self.folder / _ORIGIN, self.folder, self.folder.resolve().parent):
                _flush(path)
        except OSError as error:
            raise InputError(f"{self.folder}: cannot be written ({error.strerror}). Choose another --out.") from error
        return self.journal

    def finish(self, run: Run) -> None:
        """Each file appears whole, and the journal is never touched."""
        try:
            with tempfile.TemporaryDirectory(prefix=".", dir=self.folder) as scratch:
                write_run(run, Path(scratch))
                write_page(run, Path(scratch) / "report.html")
                for path in sorted(Path(scratch).iterdir(), key=lambda path: path.name == "report.json"):
                    path.replace(self.folder / path.name)
        except OSError as error:
            raise InputError(
                f"{self.folder}: the report cannot be written ({error.strerror}). {JOURNAL} lists every pulse."
            ) from error

    def close(self) -> None:
        if self.journal:
            self.journal.close()

    def _check_new(self) -> None:
        if self.folder.exists() and (not self.folder.is_dir() or any(self.folder.iterdir())):
            raise InputError(f"{self.folder}: exists. Choose another --out, or continue a live record with --resume.")
        check_free(self.folder)

    def _check_origin(self) -> None:
        try:
            origin = json.loads((self.folder / _ORIGIN).read_bytes())
            newer, rehearsal, live = origin["format"] > FORMAT, origin["rehearsal"], origin["live"]
            (self.folder / JOURNAL).stat()
        except (OSError, ValueError, KeyError, TypeError):
            raise InputError(f"{self.folder}: holds no record to resume. Give the stopped run's --out.") from None
        if newer:
            raise InputError(f"{self.folder}: is format {origin['format']}, newer than {FORMAT}. Upgrade twin.")
        if rehearsal != self._origin["rehearsal"]:
            raise InputError(f"{self.folder}: is the record of another rehearsal. Resume it with that one.")
        if not live:
            raise InputError(f"{self.folder}: is a dry run, which leaves nothing to resume. Choose another --out.")
        if not self._origin["live"]:
            raise InputError(f"{self.folder}: is a live record, which a dry run must not write over. Add --live.")


def _flush(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
