"""`journal.csv`: a row for each pulse, on disk before that pulse is fired."""

import csv
import math
import os
import time
from pathlib import Path

import numpy as np

from twin.control.log import Trigger
from twin.errors import InputError
from twin.files.run_folder import JOINTS
from twin.geometry.frames import pose, rotation_vector
from twin.settings.treatment import REGIONS

_HEAD = [f"head_{axis}" for axis in ("x", "y", "z", "rx", "ry", "rz")]
_TARGET = ["target_x", "target_y", "target_z"]
COLUMNS = ["t", "unix_time", "region", "pass", "shot", *JOINTS, "x", "y", "z", *_HEAD, *_TARGET]
_HEADER = ",".join(COLUMNS).encode() + b"\n"
_LONGEST_BREAK = 60.0  # seconds on the record's clock. A longer one counts as this, which errs on the warm side


class FileJournal:
    """Opens a new journal or continues one, and holds it against other processes.

    `earlier` are the pulses that it already held, with their times on `time.monotonic`. The record's own clock is zero
    at `origin` on that one.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        try:
            self._file = os.open(path, os.O_RDWR | os.O_CREAT | os.O_APPEND, 0o666)
        except OSError as error:
            raise InputError(f"{path}: cannot be written ({error.strerror}). Choose another --out.") from error
        try:
            self._hold()
            self.earlier, self.origin = self._recovered()
        except BaseException:
            self.close()
            raise
        self._before_last = os.fstat(self._file).st_size

    def write(self, trigger: Trigger) -> None:
        head, target = trigger.base_from_scan, trigger.target
        numbers = [*trigger.joints, *trigger.spot, *head[:3, 3], *rotation_vector(head)]
        cells = [f"{trigger.time - self.origin:.6f}", f"{time.time():.3f}", trigger.region, str(trigger.pass_index)]
        cells += ["" if trigger.shot is None else str(trigger.shot), *(f"{number:.9f}" for number in numbers)]
        cells += [""] * 3 if target is None else [f"{number:.9f}" for number in target]
        self._before_last = os.fstat(self._file).st_size
        self._append(",".join(cells).encode() + b"\n")

    def withdraw(self) -> None:
        # It need not wait for the disk: a row that outlives a power cut only leaves one spot untreated.
        os.ftruncate(self._file, self._before_last)

    def close(self) -> None:
        os.close(self._file)

    def _append(self, line: bytes) -> None:
        try:
            while line:
                line = line[os.write(self._file, line) :]
            os.fsync(self._file)
        except OSError as error:
            raise InputError(f"{self._path}: cannot be written ({error.strerror}). Free some space.") from error

    def _hold(self) -> None:
        import fcntl

        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{self._path}: another `twin deploy` is writing it. Let that one end first.") from None

    def _recovered(self) -> tuple[list[Trigger], float]:
        """A last line with no end was being written when the program died, so its pulse was never fired."""
        stored = self._path.read_bytes()
        whole = stored[: stored.rfind(b"\n") + 1]
        rows = _rows(whole, self._path) if whole else []
        os.ftruncate(self._file, len(whole))
        if not whole:
            self._append(_HEADER)
        origin = time.monotonic()
        if rows:
            last, written = rows[-1]
            origin -= last.time + min(max(time.time() - written, 0.0), _LONGEST_BREAK)
        for trigger, _ in rows:
            trigger.time += origin
        return [trigger for trigger, _ in rows], origin


def _rows(whole: bytes, path: Path) -> list[tuple[Trigger, float]]:
    reader = csv.reader(whole.decode(errors="replace").splitlines())
    try:
        if next(reader) != COLUMNS:
            raise ValueError("it is not a journal's header")
        return [_parsed(dict(zip(COLUMNS, cells, strict=True))) for cells in reader]
    except (ValueError, csv.Error) as error:
        raise InputError(
            f"{path}: line {reader.line_num} is damaged ({error}), so it is not known which skin was treated. "
            "Do not resume this record."
        ) from None


def _parsed(row: dict[str, str]) -> tuple[Trigger, float]:
    numbers = [float(row[name]) for name in ("t", "unix_time", *JOINTS, "x", "y", "z", *_HEAD)]
    if not math.isfinite(sum(numbers)) or row["region"] not in REGIONS:
        raise ValueError("a number is not finite, or the region is unknown")
    (at, written), joints, spot, position, turn = np.split(np.array(numbers), [2, 8, 11, 14])
    shot = int(row["shot"]) if row["shot"] else None
    target = np.array([float(row[name]) for name in _TARGET]) if row["target_x"] else None
    return Trigger(
        float(at), joints, pose(position, turn), spot, row["region"], int(row["pass"]), shot, target
    ), written
