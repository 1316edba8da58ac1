"""Read a run folder's tables back."""

import csv
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twin.arrays import Floats


@dataclass(frozen=True, eq=False)
class RunTable:
    """One of our own CSV files: the text of each column, by its heading."""

    columns: dict[str, list[str]]

    @classmethod
    def read(cls, path: Path) -> "RunTable":
        """The file is trusted to be well formed, so check the folder's seal first."""
        with path.open(newline="", encoding="utf-8") as file:
            headings, *rows = csv.reader(file)
        return cls({heading: [row[at] for row in rows] for at, heading in enumerate(headings)})

    def column(self, heading: str) -> Floats:
        """(rows,) numbers."""
        return np.array(self.columns[heading], float)

    def arrays(self) -> dict[str, NDArray[Any]]:
        """Each column as whole numbers, numbers or text, whichever it holds. An empty cell among numbers is NaN."""
        return {heading: _typed(cells) for heading, cells in self.columns.items()}

    def block(self, *headings: str) -> Floats:
        """(rows, headings) numbers."""
        return np.column_stack([self.column(heading) for heading in headings])


def _typed(cells: list[str]) -> NDArray[Any]:
    with suppress(ValueError, OverflowError):
        return np.array(cells, int)
    with suppress(ValueError):
        return np.array([cell or "nan" for cell in cells] if any(cells) else cells, float)
    return np.array(cells, np.str_)
