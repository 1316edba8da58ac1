"""Single files that appear whole or not at all, and never cost an older one. They are private."""

import itertools
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from twin.errors import InputError
from twin.store.folders import check_no_record
from twin.store.scratch import PRIVATE_FILE, scratch_folder


def check_free_file(path: Path, overwrite: bool = False) -> None:
    """Before the work that is to fill it."""
    with _writing(path):
        if path.is_dir():
            raise InputError(f"{path}: is a folder. Give --out the name of a file.")
        if path.exists():
            check_no_record(path)
        if path.exists() and not overwrite:
            raise InputError(f"{path}: already exists. Choose another --out, or pass --overwrite.")
        path.parent.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path.parent).close()


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft of the same name, which takes the place of `path` when the block ends well."""
    with _writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        with scratch_folder(path.parent) as scratch:
            draft = scratch / path.name
            draft.touch(PRIVATE_FILE)
            yield draft
            draft.replace(path)


def write_whole(path: Path, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8")


def keep_copy(path: Path) -> Path:
    """Copy it to `STEM.old-N.SUFFIX`, for the first N that is free."""
    names = (path.with_stem(f"{path.stem}.old-{number}") for number in itertools.count(1))
    copy = next(name for name in names if not name.exists())
    with replacing(copy) as draft:
        shutil.copyfile(path, draft)
    return copy


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}). Choose another path.") from error
