"""The files that a scan names, such as its textures and buffers: in its folder, or in the archive that it came in."""

import io
import posixpath
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PureWindowsPath
from typing import IO, Protocol

from twin.errors import InputError
from twin.formats.text import LARGE_FILE, MEGABYTE, naming, quoted, read_bytes


class SideFiles(Protocol):
    """The place in which the files that a scan names are looked for."""

    def read(self, name: str) -> bytes | None:
        """The file that the scan calls so, or None if it is not there."""


class Folder:
    """A scan's folder. Exporters write their own computer's paths, but nothing outside the folder is opened."""

    def __init__(self, path: Path) -> None:
        self._path = path.resolve()

    def read(self, name: str) -> bytes | None:
        try:
            found = next(filter(None, map(self._find, _tails(name))), None)
        except (OSError, ValueError):  # a name that no file can have
            return None
        if found is None:
            return None
        with naming(found.name):
            return read_bytes(found, LARGE_FILE, may_be_packed=True)

    def _find(self, parts: tuple[str, ...]) -> Path | None:
        """As Windows would, which minds no case."""
        path = self._path
        for part in parts:
            if not (path / part).exists() and path.is_dir():
                part = next((each.name for each in sorted(path.iterdir()) if each.name.lower() == part.lower()), part)
            path = (path / part).resolve()
            if not path.is_relative_to(self._path):
                return None
        return path if path.is_file() else None


class Archive:
    """A ZIP file. It is read in memory, and nothing of it is written to disk. Names count from its `folder`."""

    def __init__(self, raw: bytes) -> None:
        with _unpacking():
            self._zip = zipfile.ZipFile(io.BytesIO(raw))
        members = [member for member in self._zip.infolist() if not _is_clutter(member.filename)]
        size = sum(member.file_size for member in members)
        if size > LARGE_FILE:
            raise InputError(
                f"unpacks to {size / MEGABYTE:,.0f} MB, and the limit is {LARGE_FILE // MEGABYTE:,}. Export less."
            )
        self._members = {member.filename.replace("\\", "/"): member for member in members}
        self.names = sorted(self._members)
        self.folder = ""

    def read(self, name: str) -> bytes | None:
        """From where the name says, or else the one file of that name anywhere in the archive."""
        tails = list(_tails(name.lower()))
        paths = [posixpath.normpath(posixpath.join(self.folder.lower(), *parts)) for parts in tails]
        found = [member for path in paths for member in self.names if member.lower() == path]
        namesakes = [member for member in self.names if (posixpath.basename(member).lower(),) in tails]
        if not found and len(namesakes) != 1:
            return None
        return self.member((found or namesakes)[0])

    def member(self, name: str) -> bytes:
        """One of `names`. No more is unpacked than the archive declares for it."""
        with self.open(name) as file:
            return file.read(self._members[name].file_size)

    @contextmanager
    def open(self, name: str) -> Iterator[IO[bytes]]:
        with _unpacking(), self._zip.open(self._members[name]) as file:
            yield file


def _tails(name: str) -> Iterator[tuple[str, ...]]:
    """The parts of a path, then all but the first, and so on down to the file's own name."""
    parts = PureWindowsPath(name.strip().strip('"')).parts
    return (parts[start:] for start in range(len(parts)))


def _is_clutter(name: str) -> bool:
    """A folder, or what macOS adds to an archive."""
    return name.endswith("/") or name.startswith("__MACOSX/") or posixpath.basename(name).startswith("._")


@contextmanager
def _unpacking() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # zipfile and each of its decompressors raise their own
        raise InputError(f"cannot be unpacked ({quoted(str(error))}). Unpack it yourself, or copy it again.") from error
