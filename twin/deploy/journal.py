"""The files that say which pulses a deployment has fired, however it ended.

`journal.csv` has a row for each pulse, on disk before that pulse is fired. A disk can take longer than a tick, so a
planned shot's row is written while the tool is still on its way there. `triggers.csv` gets the pose at the last
moment before the trigger, in the kernel's cache: it outlives the process, but perhaps not a power cut. A thread of its
own does all the writing.
`seen.csv` has the time and the energy of each that a sensor saw.
`stuck.txt` says that the trigger stuck or a pulse came unasked, so that there may have been pulses which none lists.
"""

import math
import os
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from twin.arrays import Floats
from twin.deploy.growing_table import GrowingTable, read_rows
from twin.errors import InputError
from twin.geometry.frames import pose, rotation_vector
from twin.hardware.clock import hurry
from twin.log import Trigger, Wish
from twin.settings.regions import REGIONS, area_of, is_own_name
from twin.store.folders import write_durably
from twin.store.run.columns import HEAD, JOINTS

JOURNAL = "journal.csv"
TRIGGERS = "triggers.csv"
SEEN = "seen.csv"
STUCK = "stuck.txt"
_WHICH = ["unix_time", "region", "pass", "shot"]
_MEASURED = ["t", *JOINTS, "x", "y", "z", *HEAD]
_JOURNAL_COLUMNS = [*_WHICH, "x", "y", "z", "boot"]
_TRIGGER_COLUMNS = [*_WHICH, *_MEASURED]
_SEEN_COLUMNS = [*_WHICH, "t", "energy_share"]
_BOOT = Path("/proc/sys/kernel/random/boot_id")
_APPENDING = 0.001  # seconds that a trigger waits for its row in `triggers.csv`
_LONGEST_BREAK = 60.0  # seconds on the record's clock. A longer one counts as this, which errs on the warm side
_STUCK_WORDS = "The trigger stuck, or a pulse came unasked. There may be more that no file lists. Do not resume.\n"


class JournalRow(NamedTuple):
    """A row of `journal.csv`: the plan's shot, if any, the computer's boot, the Unix time, and the target."""

    shot: int | None
    boot: str
    written: float
    region: str
    pass_index: int
    spot: tuple[float, ...]


def read_journal(folder: Path) -> list[JournalRow]:
    """Without changing or holding the folder."""
    return read_rows(folder / JOURNAL, _JOURNAL_COLUMNS, _row)


class FileJournal:
    """The journal of a deployment's pulses, on disk.

    Begins or continues the files in a folder, and holds it against other processes.

    `earlier` are the pulses already triggered, timed on `time.monotonic`, where the record's own clock is zero at
    `origin`. `doubtful` are the shots that may have been. `given` is both: none of them may be fired again.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._boot = _BOOT.read_text().strip()[:8]
        self._rows: list[int | None] = []  # the shot of each
        self._unfired: dict[int, Future[None]] = {}  # by row, with its way to the disk
        self._copies: dict[Path, GrowingTable] = {}
        self._noted_stuck = False
        self._announced: int | None = None  # the row of a policy's next pulse
        self._work: deque[tuple[float, Future[None]]] = deque()  # that may be unfinished, with when it was given
        self._last: tuple[int, Future[None]] | None = None
        with ExitStack() as opened:
            opened.callback(os.close, _held(folder))
            self._triggers = GrowingTable(folder / TRIGGERS, _TRIGGER_COLUMNS)
            opened.callback(self._triggers.close)
            self._seen = GrowingTable(folder / SEEN, _SEEN_COLUMNS)
            opened.callback(self._seen.close)
            self._journal = GrowingTable(folder / JOURNAL, _JOURNAL_COLUMNS)
            opened.callback(self._journal.close, self._unfired.__contains__)
            opened.callback(self._close_copies)
            self._disk = opened.enter_context(ThreadPoolExecutor(1, "journal"))
            self._recover()
            self.close = opened.pop_all().close

    def copy_to(self, folder: Path) -> None:
        """From now on each row is also on disk in that folder's journal before its pulse is fired."""
        self._copies[folder] = GrowingTable(folder / JOURNAL, _JOURNAL_COLUMNS)

    def begin(self) -> None:
        """The treatment begins. A new record's clock starts here."""
        self._disk.submit(hurry).result()
        if not self.earlier:
            self.origin = time.monotonic()

    def expect(self, wish: Wish) -> None:
        if wish.target is not None:
            self._announced = None
            self._announced = self._row_for(wish.shot, wish.region, wish.pass_index, wish.target)

    def write(self, trigger: Trigger) -> bool:
        row = self._row_for(trigger.shot, trigger.region, trigger.pass_index, trigger.spot)
        if self.waited() or not self._unfired[row].done():
            return False
        appended = self._submit(self._append, replace(trigger, time=trigger.time - self.origin))
        self._last = row, self._unfired.pop(row)
        try:
            appended.result(_APPENDING)
        except TimeoutError:
            self.withdraw()
            return False
        return True

    def withdraw(self) -> None:
        if self._last:
            self._submit(self._triggers.drop_last)
            row, stored = self._last
            self._last = None
            self._unfired[row] = stored

    def saw(self, trigger: Trigger) -> None:
        cells = _cells([trigger.time - self.origin, trigger.energy])
        self._submit(self._seen.append, [*_which(trigger.shot, trigger.region, trigger.pass_index), *cells])

    def waited(self) -> float:
        """Raises if the disk has failed."""
        while self._work and self._work[0][1].done():
            self._work.popleft()[1].result()
        return time.monotonic() - self._work[0][0] if self._work else 0.0

    def note_stuck(self) -> None:
        """Does not wait for the disk, but `close` does."""
        if not self._noted_stuck:
            self._noted_stuck = True
            for folder in (self._folder, *self._copies):
                self._disk.submit(write_durably, folder / STUCK, _STUCK_WORDS)

    def _row_for(self, shot: int | None, region: str, pass_index: int, spot: Floats) -> int:
        for row in self._unfired:
            if row == self._announced if shot is None else self._rows[row] == shot:
                return row
        self._rows.append(shot)
        cells = [*_which(shot, region, pass_index), *_cells(spot.tolist()), self._boot]
        self._unfired[len(self._rows) - 1] = self._submit(self._store, cells)
        return len(self._rows) - 1

    def _submit(self, work: Callable[..., None], *arguments: object) -> Future[None]:
        self._work.append((time.monotonic(), self._disk.submit(work, *arguments)))
        return self._work[-1][1]

    def _append(self, trigger: Trigger) -> None:
        head = trigger.base_from_scan
        numbers = [trigger.time, *trigger.joints, *trigger.spot, *head[:3, 3], *rotation_vector(head)]
        self._triggers.append([*_which(trigger.shot, trigger.region, trigger.pass_index), *_cells(numbers)])

    def _store(self, cells: list[str]) -> None:
        for table in (self._journal, *self._copies.values()):
            table.append(cells)
            table.flush()
        self._triggers.flush()

    def _close_copies(self) -> None:
        for table in self._copies.values():
            table.close(self._unfired.__contains__)

    def _recover(self) -> None:
        rows = self._journal.read(_row)
        triggers = self._triggers.read(_trigger)
        self._rows = [row.shot for row in rows]
        self.earlier = [trigger for trigger, _ in triggers]
        seen = dict(self._seen.read(lambda row: (_shot(row), _finite(row, "t", "energy_share"))))
        for trigger in self.earlier:
            if trigger.shot is not None and trigger.shot in seen:
                trigger.time, trigger.energy = seen[trigger.shot]
                trigger.is_seen = True
        fired = {trigger.shot for trigger in self.earlier}
        doubtful = set(self._rows) - fired
        for last_row in rows[-1:]:
            never_triggered = self._triggers.existed and last_row.shot is not None and last_row.shot in doubtful
            log_is_complete = last_row.boot == self._boot  # a restart may have lost rows that were never flushed
            if never_triggered and log_is_complete:
                doubtful.remove(last_row.shot)
                self._unfired[len(rows) - 1] = self._submit(self._journal.flush)
        self.doubtful = {shot for shot in doubtful if shot is not None}
        self.given = {shot for shot in fired | doubtful if shot is not None}
        self.origin = time.monotonic()
        for last, written in triggers[-1:]:
            self.origin -= last.time + min(max(time.time() - written, 0.0), _LONGEST_BREAK)
        for trigger in self.earlier:
            trigger.time += self.origin


def _held(folder: Path) -> int:
    import fcntl  # here, so that the package still imports where there is none

    descriptor = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(descriptor)
        raise InputError(f"{folder}: another `twin deploy` is writing it. Let that one end first.") from None
    return descriptor


def _which(shot: int | None, region: str, pass_index: int) -> list[str]:
    return [f"{time.time():.3f}", region, str(pass_index), "" if shot is None else str(shot)]


def _cells(numbers: list[float]) -> list[str]:
    return [f"{number:.9f}" for number in numbers]


def _shot(row: dict[str, str]) -> int | None:
    return int(row["shot"]) if row["shot"] else None


def _row(row: dict[str, str]) -> JournalRow:
    written, *spot = _finite(row, "unix_time", *"xyz")
    return JournalRow(_shot(row), row["boot"], written, _region(row), int(row["pass"]), tuple(spot))


def _finite(row: dict[str, str], *names: str) -> list[float]:
    numbers = [float(row[name]) for name in names]
    if not math.isfinite(sum(numbers)):
        raise ValueError("a number is not finite")
    return numbers


def _region(row: dict[str, str]) -> str:
    area = area_of(row["region"])
    if not (area in REGIONS or is_own_name(area)):
        raise ValueError("the region is unknown")
    return row["region"]


def _trigger(row: dict[str, str]) -> tuple[Trigger, float]:
    """With the Unix time at which it was written."""
    written, at, *numbers = _finite(row, "unix_time", *_MEASURED)
    joints, spot, position, turn = np.split(np.array(numbers), [6, 9, 12])
    return Trigger(at, joints, pose(position, turn), spot, _region(row), int(row["pass"]), _shot(row)), written
