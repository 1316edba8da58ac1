"""Policies side by side."""

from dataclasses import dataclass
from typing import Any

from twin.assessment.intervals import Estimate, mean_of, share_of


@dataclass(frozen=True)
class Figure:
    """A column of the episodes' table, and how people read it."""

    key: str
    title: str
    scale: float = 1.0
    digits: int = 1

    def text(self, estimate: Estimate) -> str:
        mean, low, high = (f"{value * self.scale:.{self.digits}f}" for value in estimate)
        return mean if low == "nan" else f"{mean} ({low} to {high})"


FIGURES = (
    Figure("coverage", "covered, %", 100),
    Figure("overlap", "hit twice, %", 100),
    Figure("time", "time, s"),
    Figure("peak_temperature", "peak, °C", digits=2),
    Figure("violations", "episodes with a violation, %", 100),
    Figure("return", "return"),
)


def compare(rows: list[dict[str, Any]]) -> dict[str, dict[str, Estimate]]:
    """Each figure of each policy, from a row per episode."""
    table = {}
    for policy in dict.fromkeys(row["policy"] for row in rows):
        columns = {figure.key: [row[figure.key] for row in rows if row["policy"] == policy] for figure in FIGURES}
        table[policy] = {key: (share_of if key == "violations" else mean_of)(column) for key, column in columns.items()}
    return table
