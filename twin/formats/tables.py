"""Rows and numbers of a text table, whichever program or country saved it."""

import csv
import math
import re
import unicodedata
from array import array
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from twin.arrays import Floats
from twin.errors import InputError
from twin.formats.text import quoted
from twin.formats.units import unit_named

MOST_CELLS = 100_000_000
_GAPS = frozenset(("", "nan", "-nan", "-nan(ind)", "na", "n/a", "#n/a", "null", "none"))
_NUMBER = re.compile(r"[-+]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?")
# Groups of thousands are taken only where they cannot be decimals.
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}(?:([ '’\xa0\u202f])[0-9]{3})+(?:[.,][0-9]+)?")
_BOTH_MARKS = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,])[0-9]{3}(?:\1[0-9]{3})*(?!\1)[.,][0-9]+")
_THOUSANDS_OR_DECIMALS = re.compile(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}")
_PLAIN = re.compile(r"[-+0-9.eE]*")
_AMBIGUOUS_COMMA = "?"  # stands for the mark of a cell such as 1,234
_BRACKETED_AXIS = re.compile(r" ?[(\[] ?(q?[xyz]|qw) ?[)\]]")
_HEADING = re.compile(r"(.*?)(?:\s*[(\[]\s*(?:in )?([^()\[\]]*?)\s*[)\]]|[\s_/]+(?:in[ _])?([cm]?m|[mun]?s|sec|in))?")


class Row(NamedTuple):
    """One row of a table: the number of its line in the file, and its cells."""

    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        """Spreadsheets leave out the empty cells at the end of a row."""
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def is_comment(self) -> bool:
        """A spreadsheet's error, such as #VALUE!, is none."""
        return self.cells[0].startswith(("#", "//")) and not re.fullmatch(r"#[A-Z/0]+[!?]|#N/A|#+", self.cells[0])

    @property
    def width(self) -> int:
        """Up to the last cell that holds anything."""
        return next((at for at in range(len(self.cells), 0, -1) if self.cells[at - 1]), 0)


def rows_of(text: str) -> Iterator[Row]:
    """The rows that hold anything, with their cells trimmed."""
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    delimiter = declared[1] if declared and declared[1] != '"' else _delimiter(text)
    lines = (found[0] for found in re.finditer(r"[^\n]*\n|[^\n]+", text))
    if delimiter == " ":
        lines = (re.sub(r"^(#|//) +", r"\1", line.replace("\t", " ").strip()) for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            cells = [cell.strip() for cell in cells]
            is_declaration = declared and reader.line_num == 1
            if any(cells) and not is_declaration:
                yield Row(reader.line_num, cells)
    except csv.Error as error:
        raise InputError(f"line {reader.line_num} is no row of a table ({error}). Check its quotes.") from error


def _delimiter(text: str) -> str:
    """Judged by the last rows, since titles and headers hold any punctuation."""
    unquoted = re.sub(r'"[^"\n]*"', "0", text[-200_000:])
    lines = [line for line in unquoted.split("\n") if re.search(r"\d", line)][-21:]
    for mark in "\t;|":
        if 2 * sum(line.count(mark) >= 2 for line in lines) > len(lines):
            return mark
    spaced = sum(map(_ends_in_spaced_numbers, lines))
    return " " if 2 * spaced > len(lines) else ","


def _ends_in_spaced_numbers(line: str) -> bool:
    words = line.split()
    return len(words) >= 3 and all(map(is_number, words[-3:])) and ", " not in line


def heading(cell: str) -> tuple[str, str | None]:
    """A column's name in lower case, and the unit in `X (mm)`, `x [mm]`, `x/mm` or `x_mm`. `Tip (x)` is `tip x`."""
    words = unicodedata.normalize("NFKC", cell[:200]).lower().lstrip("#/ ").split()
    found = _HEADING.fullmatch(_BRACKETED_AXIS.sub(r" \1", " ".join(words)).strip())
    return (found[1], found[2] or found[3]) if found else ("", None)


def position_columns(row: Row) -> tuple[list[int], str | None]:
    """Where a header has x, y and z, and their unit. No columns, if the row is no such header."""
    headings = [heading(cell) for cell in row.cells]
    names = [re.sub(r"^(?:position|pos|p)[ _.]?(?=[xyz]$)", "", name) for name, _ in headings]
    if not {"x", "y", "z"} <= set(names):
        return [], None
    if sum(name in ("x", "y", "z") for name in names) > 3:
        raise InputError(f"line {row.line} has several columns named x, y or z. Keep one of each.")
    columns = [names.index(axis) for axis in "xyz"]
    return columns, shared_unit(row, columns)


def shared_unit(header: Row, columns: Sequence[int]) -> str | None:
    """The unit of length in the headings of x, y and z, if they name one."""
    units = {unit_named(unit) for column in columns if (unit := heading(header.cell(column))[1])}
    if len(units) > 1:
        raise InputError(f"line {header.line} gives x, y and z in different units. Use one.")
    return units.pop() if units else None


def is_number(cell: str) -> bool:
    """Whether the cell is one, with either decimal mark and any groups of thousands."""
    return len(cell) < 400 and bool(_NUMBER.fullmatch(_ungrouped(cell)))


def number(cell: str, what: str) -> float:
    """One number that stands alone, as in a header."""
    value = float(_ungrouped(cell).replace(",", ".")) if is_number(cell) else math.nan
    if not math.isfinite(value):
        raise InputError(f"{what} is {quoted(cell)}, which is not a number. Export the file again.")
    return value


def _ungrouped(cell: str) -> str:
    cell = cell.replace("−", "-")
    grouped = _GROUPED.fullmatch(cell) or _BOTH_MARKS.fullmatch(cell)
    return cell.replace(grouped[1], "") if grouped else cell


def numbers(rows: Iterable[Row], columns: Sequence[int], width: int) -> Floats:
    """(rows, columns), NaN for a gap. No row may be wider than `width`, and all must use one decimal mark."""
    values = array("d")
    marks = _DecimalMarks()
    needed = max(columns) + 1
    for row in rows:
        if any(row.cells[width:]):
            raise InputError(
                f"line {row.line} has {row.width} cells, and the table {width} columns. "
                "If its decimals are commas, save it with semicolons between the cells."
            )
        cells = row.cells + [""] * (needed - len(row.cells))
        values.extend(marks.read([cells[column] for column in columns], row.line))
        if len(values) > MOST_CELLS:
            raise InputError(f"has more than {MOST_CELLS:,} numbers, which is the limit. Export less.")
    marks.check()
    table = np.frombuffer(values).reshape(-1, len(columns))
    if (np.abs(table) > 1e30).any():
        raise InputError("holds a number too large to be a measurement. Export it again.")
    return table


class _DecimalMarks:
    """Reads cells, and remembers the first that showed each decimal mark."""

    def __init__(self) -> None:
        self._first: dict[str, str] = {}

    def read(self, cells: list[str], line: int) -> list[float]:
        if "." in self._first and _PLAIN.fullmatch("".join(cells)):
            try:
                return [float(cell) if cell else math.nan for cell in cells]
            except ValueError:
                pass  # Cell by cell, the one at fault is named.
        return [self._one(cell, line) for cell in cells]

    def _one(self, cell: str, line: int) -> float:
        if cell.lower() in _GAPS:
            return math.nan
        if not is_number(cell):
            spoilt = re.fullmatch(r"-?\d+([.,]\d{3}){2,}", cell)
            cause = "a spreadsheet took its decimals for thousands" if spoilt else "it is not a number"
            raise InputError(f"line {line} holds {quoted(cell)}: {cause}. Use the file as it was first exported.")
        plain = _ungrouped(cell)
        if "." in plain or "," in plain:
            if "." in plain:
                mark = "."
            elif _THOUSANDS_OR_DECIMALS.fullmatch(cell):
                mark = _AMBIGUOUS_COMMA
            else:
                mark = ","
            self._first.setdefault(mark, f"{quoted(cell)} on line {line}")
        return float(plain.replace(",", "."))

    def check(self) -> None:
        comma = self._first.get(",") or self._first.get(_AMBIGUOUS_COMMA)
        if comma and "." in self._first:
            raise InputError(
                f"has both {self._first['.']} and {comma}, so one mark may stand for thousands. "
                "Save it with one decimal mark, and no thousands separator."
            )
        if comma and "," not in self._first:
            raise InputError(f"the comma in {comma} may mark decimals or thousands. Save it with decimal points.")
