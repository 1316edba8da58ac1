"""A run folder's face, as it was planned on: this version neither looks at it again nor redraws its regions."""

from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
import shapely

from twin.dosing.limits import with_dark_skin_spared
from twin.face.face import Face, without_regions
from twin.face.regions.outlines import whole_regions
from twin.face.regions.region import Region, WholeRegion
from twin.face.skin.skin_map import SkinMap
from twin.settings.scenario import Scenario
from twin.store.landmarks import Subject


def stored_face(subject: Subject, seen: SkinMap, scenario: Scenario, report: dict[str, Any]) -> Face:
    """`report` is the content of `report.json`."""
    surface = subject.surface
    landmarks = subject.landmarks
    told = {patch["name"]: patch for patch in _patches(report["regions"])}
    treated = [whole for whole in whole_regions(surface, landmarks, scenario) if whole.name in told]
    return replace(
        without_regions(surface, landmarks, scenario, with_dark_skin_spared(seen, scenario)),
        regions={whole.name: _region(whole, told[whole.name]) for whole in treated},
        left_out=report["left_out"],
        notes=tuple(report["face_notes"]),
    )


def _patches(regions: list[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    for region in regions:
        yield from _patches(region["parts"]) if "parts" in region else [region]


def _region(whole: WholeRegion, told: dict[str, Any]) -> Region:
    rings = [*told.get("pieces", [told["outline"]]), *told["holes"]]
    areas = [shapely.Polygon(whole.chart.flatten(np.array(ring))).buffer(0) for ring in rings]
    return whole.cut_to(reduce(shapely.symmetric_difference, areas))
