"""Text as people save it: in Unicode or a Western code page, with any line ending."""

import json
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from twin.errors import InputError

MEGABYTE = 10**6
SMALL_FILE = 20 * MEGABYTE  # settings, landmarks and skills
LARGE_FILE = 1000 * MEGABYTE  # scans and recordings
ANY_SIZE = 1000 * LARGE_FILE  # bags, which are never read whole
_MOST_LISTED = 12
_PACKED = (b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0", b"7z\xbc\xaf")  # how ZIP, gzip, XLS and 7z begin


@contextmanager
def naming(path: Path | str) -> Iterator[None]:
    """Put the file's name, once, before any complaint about it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {str(error).removeprefix(f'{path}: ')}") from error


def read_bytes(path: Path, limit: int = SMALL_FILE, first: int = -1, may_be_packed: bool = False) -> bytes:
    """The file, or its `first` bytes, unless it is empty, packed or larger than `limit`."""
    try:
        if not path.exists():
            raise InputError("cannot read it: no such file. Check the path.")
        if not path.is_file():
            raise InputError("is a folder or a device. Give a file.")
        size = path.stat().st_size
        if size > limit:
            raise InputError(f"is {size / MEGABYTE:,.0f} MB, and the limit is {limit // MEGABYTE:,}. Export less.")
        with path.open("rb") as file:
            raw = file.read(first)
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}). Check the path and its permissions.") from error
    if not raw:
        raise InputError("is empty. Export it again.")
    if raw.startswith(_PACKED) and not may_be_packed:
        raise InputError("is an archive or a workbook. Unpack it, or save the sheet as CSV.")
    if raw.startswith(b"version https://git-lfs"):
        raise InputError("is a Git LFS pointer, not the file itself. Run `git lfs pull`.")
    return raw


def read_text(path: Path, limit: int = SMALL_FILE) -> str:
    """The file as text, with lines that end in LF."""
    return decode(read_bytes(path, limit))


def decode(raw: bytes) -> str:
    """By its byte-order mark, or else as UTF-8 or a Western code page. A wrong one spoils a name, never a number."""
    from bs4.dammit import UnicodeDammit  # it keeps to this order, where a statistical detector misreads short tables

    text = UnicodeDammit(raw, user_encodings=["utf-8", "windows-1252", "latin-1"]).unicode_markup or ""
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\0\x1a")
    if "\0" in text:
        raise InputError("is not text, or is UTF-16 with no byte-order mark. Check the file, and save it as UTF-8.")
    return text


def parse_json(text: str) -> Any:
    """Unlike `json.loads`, refuses a key that is given twice, where the last would silently win."""
    try:
        return json.loads(text, object_pairs_hook=_once_each, parse_int=_integer)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"is not valid JSON ({error}). Mend that place, or export it again.") from error


def _integer(digits: str) -> float:
    return int(digits) if len(digits) < 300 else math.inf  # a longer one overflows a float


def _once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content: dict[str, Any] = {}
    for key, value in pairs:
        if content.setdefault(key, value) != value and content[key] is not value:
            raise InputError(f"gives {quoted(key)} twice, with different values. Remove one.")
    return content


def listed(names: Sequence[str]) -> str:
    """The first few of some names from a user's file, for a message."""
    more = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(map(quoted, names[:_MOST_LISTED])) + more


def quoted(value: object) -> str:
    """Something from a user's file, short and on one line, for a message."""
    shown = repr(value)
    return shown if len(shown) <= 60 else f"{shown[:57]}..."
