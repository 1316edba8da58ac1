"""Policies side by side."""

import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from twin.assessment.intervals import Estimate, mean_of, share_of

Estimates = dict[str, Estimate]


@dataclass(frozen=True)
class Figure:
    """A column of the episodes' table, and how people read it. It cannot be under `least` or over `most`.

    One that `is_event` is told as the share of the episodes in which it is not zero.
    """

    key: str
    title: str
    scale: float = 1.0
    digits: int = 1
    least: float = 0.0
    most: float = math.inf
    is_event: bool = False

    def text(self, estimate: Estimate, sign: str = "-") -> str:
        mean, low, high = (f"{value * self.scale:{sign}z.{self.digits}f}" for value in estimate)
        return mean if math.isnan(estimate.low) else f"{mean} ({low} to {high})"

    def of(self, column: list[float]) -> Estimate:
        if self.is_event:
            return share_of([bool(value) for value in column])
        return mean_of(column).within(self.least, self.most)


_RETURN = Figure("return", "return", least=-math.inf)
_OF_ANY_TASK = (
    Figure("peak_temperature", "peak, °C", digits=2),
    Figure("refusals", "forbidden pulses"),
    Figure("violations", "episodes with a violation, %", 100, is_event=True),
    _RETURN,
)
TREATING = (
    Figure("coverage", "covered, %", 100, most=1),
    Figure("overlap", "hit twice, %", 100, most=1),
    Figure("time", "time, s"),
    *_OF_ANY_TASK,
)
HEATING = (
    Figure("held_share", "held, %", 100, most=1),
    Figure("overheated", "overheated, %", 100, most=1),
    *_OF_ANY_TASK,
)


@dataclass(frozen=True)
class Comparison:
    """Of policies that met the same episodes, from a row for each policy in each."""

    figures: tuple[Figure, ...]
    rows: list[dict[str, Any]]

    @property
    def policies(self) -> list[str]:
        return list(dict.fromkeys(row["policy"] for row in self.rows))

    @property
    def episodes(self) -> int:
        return len(self.rows) // len(self.policies)

    @property
    def paired_figures(self) -> list[Figure]:
        return [figure for figure in self.figures if not figure.is_event]

    def column(self, policy: str, key: str) -> list[float]:
        """In the order of the episodes."""
        return [row[key] for row in self.rows if row["policy"] == policy]

    @property
    def table(self) -> dict[str, Estimates]:
        """Each figure of each policy."""
        return {
            policy: {figure.key: figure.of(self.column(policy, figure.key)) for figure in self.figures}
            for policy in self.policies
        }

    @property
    def pairs(self) -> dict[tuple[str, str], Estimates]:
        """Each policy less each earlier one, episode by episode. That takes out how much the episodes differ.

        `wins` is the share of the episodes in which it earned more.
        """
        return {(one, other): self._less(one, other) for other, one in itertools.combinations(self.policies, 2)}

    def lines(self) -> list[list[str]]:
        """The table in words, under its headings."""
        headings = ["policy", *(figure.title for figure in self.figures)]
        table = self.table.items()
        return [headings, *([name, *(one.text(found[one.key]) for one in self.figures)] for name, found in table)]

    def paired_lines(self) -> list[list[str]]:
        """The same of the others less the first policy."""
        first, *others = self.policies
        figures = self.paired_figures
        lines = [[f"less {first}", *(figure.title for figure in figures), "earned more in"]]
        for name in others:
            found = self._less(name, first)
            wins = f"{found['wins'].mean * self.episodes:.0f} of {self.episodes}"
            lines.append([name, *(figure.text(found[figure.key], "+") for figure in figures), wins])
        return lines

    def _less(self, one: str, other: str) -> Estimates:
        found = {}
        for figure in self.paired_figures:
            gaps = np.subtract(self.column(one, figure.key), self.column(other, figure.key))
            widest = figure.most - figure.least
            found[figure.key] = mean_of(gaps.tolist()).within(-widest, widest)
        wins = np.greater(self.column(one, _RETURN.key), self.column(other, _RETURN.key))
        return found | {"wins": share_of(wins.tolist())}
