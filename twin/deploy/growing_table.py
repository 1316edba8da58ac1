"""A CSV file that grows a row at a time, and can be read back after its writer was killed."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from twin.errors import InputError

Row = TypeVar("Row")


def read_rows(path: Path, columns: list[str], parse: Callable[[dict[str, str]], Row]) -> list[Row]:
    """The whole rows of a table, whose last line may be torn."""
    rows: list[Row] = []
    try:
        whole_lines, _, _ = path.read_bytes().rpartition(b"\n")
        header, *lines = whole_lines.decode(errors="replace").splitlines()
        if header.split(",") != columns:
            raise ValueError("its header is not ours")
        for line in lines:
            rows.append(parse(dict(zip(columns, line.split(","), strict=True))))
    except (OSError, ValueError) as error:
        raise InputError(
            f"{path}: is damaged after {len(rows)} rows ({error}), so it is not known which skin was treated. "
            "Do not resume this record."
        ) from None
    return rows


class GrowingTable:
    """An append-only CSV file, whose cells hold no comma. `existed` says whether it had a header when opened."""

    def __init__(self, path: Path, columns: Sequence[str]) -> None:
        self._path = path
        self._columns = list(columns)
        with self._writing():
            self._file = path.open("ab", buffering=0)
            # A last line with no end was being written when the program died.
            self._size = self._before_last = path.read_bytes().rfind(b"\n") + 1
            self._file.truncate(self._size)
        self.existed = self._size > 0
        if not self.existed:
            self.append(columns)
            self.flush()

    def read(self, parse: Callable[[dict[str, str]], Row]) -> list[Row]:
        return read_rows(self._path, self._columns, parse)

    def append(self, cells: Sequence[str]) -> None:
        """From here the row outlives this process, and after `flush` also a power cut."""
        line = (",".join(cells) + "\n").encode()
        self._before_last = self._size
        self._size += len(line)
        with self._writing():
            while line:
                line = line[self._file.write(line) :]

    def flush(self) -> None:
        with self._writing():
            os.fsync(self._file.fileno())

    def drop_last(self) -> None:
        with self._writing():
            self._size = self._file.truncate(self._before_last)

    def close(self, without: Callable[[int], bool] = lambda row: False) -> None:
        """Leave out the rows whose index is named. The file is whole at every moment."""
        self._file.close()
        with self._writing():
            header, *lines = self._path.read_bytes().splitlines(keepends=True)
            kept = [line for row, line in enumerate(lines) if not without(row)]
            if len(kept) < len(lines):
                draft = self._path.with_suffix(".new")
                with draft.open("wb") as file:
                    file.write(b"".join([header, *kept]))
                    file.flush()
                    os.fsync(file.fileno())
                draft.replace(self._path)

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(f"{self._path}: cannot be written ({error.strerror}). Check the disk.") from error
