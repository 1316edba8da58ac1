"""One plan in many worlds: how often it passes, where it is weak, and which unknown matters most."""

import base64
import math
import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from twin.arrays import Floats, Mask
from twin.assessment.findings import Findings
from twin.assessment.intervals import Estimate, share_of
from twin.assessment.unknowns import Influence, influences
from twin.dosing.fluence import expose
from twin.face.face import Face
from twin.face.regions.region import Region, Skin
from twin.settings.scenario import Scenario

LEAST_PASSING = 0.9
_LEAST_TO_EXPLAIN = 3  # trials that fail, and that pass, before failures are set against the unknowns

Trial = dict[str, Any]  # a row of trials.csv, with `harm`, `reason`, `patches` and `histograms`


class Chances(NamedTuple):
    """The chance of each patch of a region's chart being `missed`, and hit `thrice` or more in a pass. NaN outside."""

    missed: Floats
    thrice: Floats


def patches_hit(findings: Findings, face: Face, scenario: Scenario) -> dict[str, str]:
    """For each region, which patches were missed and which were hit three times, as text for a progress file."""
    packed = {}
    for name, region in face.regions.items():
        inside = _patches(region)
        points = region.chart.lift(region.chart.grid[inside])
        skin = Skin(points, region.chart.normals[inside], np.ones(len(points)))
        exposure = expose(skin, findings.pulses, scenario.laser, face.shielded)
        by_pass = [exposure.counts(findings.passes == index) for index in range(scenario.most_passes)]
        bits = np.packbits([exposure.counts() == 0, np.max(by_pass, axis=0) >= 3])
        packed[name] = base64.b64encode(zlib.compress(bits.tobytes())).decode()
    return packed


@dataclass(frozen=True, eq=False)
class Trials:
    """The finished trials of one plan, in the order of their seeds."""

    rows: Sequence[Trial]
    scenario: Scenario

    @property
    def failed(self) -> list[Trial]:
        return [row for row in self.rows if row["verdict"] != "pass"]

    @property
    def harmful(self) -> list[Trial]:
        return [row for row in self.rows if row["harm"]]

    @property
    def passing(self) -> Estimate:
        return share_of([row["verdict"] == "pass" for row in self.rows])

    @property
    def reasons(self) -> tuple[str, ...]:
        """To fail: any harm in any trial, or too few that pass."""
        return tuple(self._reasons())

    @property
    def shown(self) -> Trial:
        """The one that the run folder holds in full: the first that did harm, or else that shows the verdict."""
        if self.reasons:
            return (self.harmful or self.failed)[0]
        return next(row for row in self.rows if row["verdict"] == "pass")

    @property
    def explains_failures(self) -> bool:
        """Whether `influences` are on failing. With too few failures to tell, they are on the error of aim."""
        return _LEAST_TO_EXPLAIN <= len(self.failed) <= len(self.rows) - _LEAST_TO_EXPLAIN

    @cached_property
    def influences(self) -> list[Influence]:
        """Of each unknown that differed between the trials, the greatest first."""
        if self.explains_failures:
            return influences(self.rows, [row["verdict"] != "pass" for row in self.rows], self.scenario)
        aimed = [row for row in self.rows if row["aim_error_95"] is not None]
        return influences(aimed, [row["aim_error_95"] for row in aimed], self.scenario)

    @property
    def advice(self) -> str:
        """Which unknown matters most, and what to do about it."""
        outcome = "whether a trial fails" if self.explains_failures else "the error of aim"
        if not self.influences:
            return "These trials cannot tell which unknown matters most: they are too few, or their worlds are alike."
        first = self.influences[0]
        if not first.is_clear:
            return f"No unknown stands out from chance for {outcome}, though {first.key} leads. More trials would tell."
        return f"{first.key} matters most for {outcome}. {first.remedy}."

    def chances(self, region: Region) -> Chances:
        inside = _patches(region)
        count = int(inside.sum())
        totals = np.zeros(2 * count)
        for row in self.rows:
            bits = np.frombuffer(zlib.decompress(base64.b64decode(row["patches"][region.name])), np.uint8)
            totals += np.unpackbits(bits, count=2 * count)
        maps = np.full((2, *inside.shape), math.nan)
        maps[:, inside] = totals.reshape(2, count) / len(self.rows)
        return Chances(*maps)

    def band(self, name: str) -> Floats | None:
        """(2, shares) the lowest and the highest of a region's histograms. An earlier release's trials have none."""
        curves = [row["histograms"][name] for row in self.rows if "histograms" in row]
        return np.array([np.min(curves, axis=0), np.max(curves, axis=0)]) if curves else None

    def _reasons(self) -> Iterator[str]:
        count = len(self.rows)
        if self.harmful:
            first = self.harmful[0]
            yield f"{len(self.harmful)} of the {count} trials did harm. With seed {first['seed']}: {first['harm']}"
        if self.passing.mean < LEAST_PASSING:
            # Reasons that differ only in their figures are one kind.
            kinds = [row["reason"].translate(dict.fromkeys(b"0123456789")) for row in self.failed]
            commonest, times = Counter(kinds).most_common(1)[0]
            example = self.failed[kinds.index(commonest)]
            yield (
                f"Only {count - len(self.failed)} of the {count} trials pass, and nine in ten must. "
                f"{times} fail as seed {example['seed']} does: {example['reason']}"
            )


def _patches(region: Region) -> Mask:
    """Which points of the region's chart, a millimetre apart, are inside it."""
    return region.chart.cells_in(region.shape)
