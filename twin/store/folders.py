"""Folders and files that appear whole or not at all, and replace only what twin wrote."""

import itertools
import json
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from twin.errors import InputError
from twin.store.scratch import PRIVATE_FILE, PRIVATE_FOLDER, scratch_folder

ORIGIN = "deployment.json"  # makes a folder a record
SEAL = "seal.json"
CONFIRMATION = "confirmation.json"
TRIALS = "trials.jsonl"
_UNSEALED = (SEAL, CONFIRMATION, "report.html", "replay.mp4", "records.jsonl")  # of a run, by any release
RUNS = Path("runs")


def fresh_folder(stem: str, parent: Path = RUNS) -> Path:
    """`parent/stem-N` for the first N that is free."""
    paths = (parent / f"{stem}-{number}" for number in itertools.count(1))
    return next(path for path in paths if not path.exists())


def check_free(folder: Path, overwrite: bool = False) -> None:
    """Refuse a folder that holds anything, unless it holds a run that may be overwritten. A record never may."""
    try:
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            check_no_record(folder)
            if not overwrite:
                raise InputError(f"{folder}: already exists. Choose another --out, or pass --overwrite.")
            if not _ours_in(folder):
                raise InputError(f"{folder}: holds no run, so it is not ours to overwrite. Choose another --out.")
        parent = folder.resolve().parent
        parent.mkdir(parents=True, exist_ok=True)
        Path(tempfile.mkdtemp(dir=parent)).rmdir()
    except OSError as error:
        raise InputError(f"{folder}: cannot be written ({error.strerror}). Choose another --out.") from error


def check_no_record(path: Path) -> None:
    """Refuse to replace a deployment's record, or anything in one."""
    for folder in (path.resolve(), *path.resolve().parents):
        if (folder / ORIGIN).is_file() and (folder / "journal.csv").exists():
            raise InputError(f"{path}: exists in a deployment's record, which is never replaced. Choose another --out.")


@contextmanager
def building(folder: Path, overwrite: bool = False) -> Iterator[Path]:
    """A scratch folder for a sealed run, which becomes `folder` when the block ends well, and is private.

    It takes the place of an earlier run's files. Whatever else is there stays.
    """
    check_free(folder, overwrite)
    try:
        with scratch_folder(folder.resolve().parent) as scratch:
            new = scratch / "run"
            new.mkdir(PRIVATE_FOLDER)
            yield new
            check_free(folder, overwrite)
            for file in new.iterdir():
                file.chmod(PRIVATE_FILE)
            if folder.exists() and any(folder.iterdir()):
                _move_in(new, folder)
            else:
                new.replace(folder.resolve())
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be written ({error.strerror}). Free some space, or choose another --out."
        ) from error


@contextmanager
def building_anew(folder: Path) -> Iterator[Path]:
    """A private scratch folder, which becomes `folder` when the block ends well. Nothing may be there yet."""
    try:
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise InputError(f"{folder}: already exists. Choose another --out.")
        folder.resolve().parent.mkdir(parents=True, exist_ok=True)
        with scratch_folder(folder.resolve().parent) as scratch:
            (new := scratch / "new").mkdir(PRIVATE_FOLDER)
            yield new
            new.replace(folder.resolve())
    except OSError as error:
        raise InputError(f"{folder}: cannot be written ({error.strerror or error}). Choose another --out.") from error


def _move_in(new: Path, folder: Path) -> None:
    """The seal goes first, so that at every moment it lists what is ours, and shows a folder that is half replaced."""
    ours = _ours_in(folder)
    names = {file.name for file in new.iterdir()}
    if theirs := sorted(name for name in names - ours if os.path.lexists(folder / name)):
        raise InputError(f"{folder}: has a {theirs[0]} that twin did not write. Move it, or choose another --out.")
    for name in ours - names:
        (folder / name).unlink(missing_ok=True)
    for name in sorted(names, key=lambda name: name != SEAL):
        (new / name).replace(folder / name)


def _ours_in(folder: Path) -> set[str]:
    """The names that twin has written there, or may have: those of a sealed run, and the progress of trials."""
    names = set()
    if has_progress(folder / TRIALS):
        names.add(TRIALS)
    try:
        sealed = json.loads((folder / SEAL).read_bytes())["sha256"].keys()
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return names
    return names | {*_UNSEALED, *(name for name in sealed if Path(name).name == name)}


def has_progress(path: Path) -> bool:
    """Whether a file starts as a job's progress does, even if it was cut short."""
    start = b'{"format": '
    return path.is_file() and start.startswith(path.read_bytes()[: len(start)])


def write_durably(path: Path, text: str) -> None:
    """Replace a file, so that even after a power cut it is either the old one or the new."""
    draft = path.with_name(f".{path.name}.new")
    draft.write_text(text, encoding="utf-8")
    flush(draft)
    draft.replace(path)
    flush(path.parent)


def flush(path: Path) -> None:
    """Wait until a file, or a folder's list of names, is on disk."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
