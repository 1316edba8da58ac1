"""Give courses their shots, and draw each path through them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from twin.arrays import Floats
from twin.face.face import Face
from twin.planning.path.course import Course
from twin.planning.path.fairing import faired
from twin.planning.shots.atlas import Atlas
from twin.planning.shots.choice import choose_shots
from twin.planning.shots.shot_area import ShotArea
from twin.planning.shots.skin_to_cover import SkinToCover
from twin.settings.scenario import Scenario


def with_shared_shots(
    courses: Sequence[Course], face: Face, scenario: Scenario, earlier: Floats, overlap: float, seed: int
) -> list[Course]:
    """Neighbouring courses with their shots, which are chosen together so that no seam is missed or doubled.

    `earlier` (m, 4, 4) are the tool's poses at the spots of this pass so far, and `overlap` is the share to hit twice.
    """
    regions = [course.tool_field.region for course in courses]
    areas = [
        ShotArea(face, course.tool_field, course.skin, scenario, [other for other in regions if other is not region])
        for course, region in zip(courses, regions, strict=True)
    ]
    skin = SkinToCover.over(regions, face, scenario, earlier)
    shots = choose_shots(Atlas(areas, scenario, earlier), skin, overlap, seed)
    return [
        _through(course, *course.tool_field.aims(shots.flat[shots.areas == number]), face, scenario)
        for number, course in enumerate(courses)
    ]


def at_lesion(course: Course, face: Face, scenario: Scenario) -> Course:
    """A lesion's course, with its one shot square on its middle."""
    lesion = course.tool_field.region
    return _through(course, lesion.anchors, lesion.chart.scan_from_chart[None, :3, 2], face, scenario)


def _through(course: Course, targets: Floats, outwards: Floats, face: Face, scenario: Scenario) -> Course:
    """The course, passing over the (n, 3) targets with the tool in the (n, 3) directions from them."""
    if not len(targets):
        return replace(course, nodes=np.empty(0, int), spots=targets)
    return faired(course, targets, outwards, face, scenario)
