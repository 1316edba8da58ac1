"""Read a run folder's `shots.csv` and `joints.csv` back."""

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np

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

    def block(self, *headings: str) -> Floats:
        """(rows, headings) numbers."""
        return np.column_stack([self.column(heading) for heading in headings])
