"""Folders and files that appear whole or not at all."""

import itertools
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from twin.errors import InputError

RUNS = Path("runs")


def fresh_folder(stem: str, parent: Path = RUNS) -> Path:
    """`parent/stem-N` for the first N that is free."""
    paths = (parent / f"{stem}-{number}" for number in itertools.count(1))
    return next(path for path in paths if not path.exists())


def check_free(folder: Path, overwrite: bool = False, marker: str = "report.json") -> None:
    """Refuse a folder that holds anything, unless it is one of ours (it has `marker`) and may be overwritten."""
    try:
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            if not overwrite:
                raise InputError(f"{folder}: already exists. Choose another --out, or pass --overwrite.")
            if not (folder / marker).is_file():
                raise InputError(f"{folder}: holds no {marker}, so it is not ours to overwrite. Choose another --out.")
        parent = folder.resolve().parent
        parent.mkdir(parents=True, exist_ok=True)
        Path(tempfile.mkdtemp(dir=parent)).rmdir()
    except OSError as error:
        raise InputError(f"{folder}: cannot be written ({error.strerror}). Choose another --out.") from error


@contextmanager
def building(folder: Path, overwrite: bool = False, marker: str = "report.json") -> Iterator[Path]:
    """A scratch folder that takes the place of `folder` when the block ends well. Until then the old one is intact."""
    check_free(folder, overwrite, marker)
    folder = folder.resolve()
    scratch = Path(tempfile.mkdtemp(prefix=f".{folder.name}.", dir=folder.parent))
    try:
        new = scratch / "new"
        new.mkdir()
        yield new
        check_free(folder, overwrite, marker)
        if folder.exists():
            folder.rename(scratch / "old")
        new.rename(folder)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be written ({error.strerror}). Free some space, or choose another --out."
        ) from error
    finally:
        if (scratch / "old").exists() and not folder.exists():
            (scratch / "old").rename(folder)
        shutil.rmtree(scratch, ignore_errors=True)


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
