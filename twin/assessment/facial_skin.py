"""How much of all the facial skin a run reached, and why not the rest. It goes by the skin map, not by the regions."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from twin.arrays import Floats, Mask
from twin.dosing.fluence import Pulses, expose
from twin.face.face import Face
from twin.face.landmarks import template
from twin.face.regions.left_out import cause_of
from twin.face.regions.region import Skin
from twin.face.skin.skin_map import Label
from twin.geometry.polygons import resample
from twin.settings.regions import WHOLE_FACE
from twin.settings.scenario import Scenario

# Why skin that a spot could reach got none, in the order in which each cause is tried.
CAUSES = {
    "not_fired": "under shots that were not fired, or that strayed",
    "between_spots": "between spots",
    "beside_margin": "in the scallops along a margin",
    "not_asked": "outside the regions that were asked for",
    "out_of_reach": "too steep, creased or narrow for the tool, or facing the body",
}
_STRAYED = 0.4  # of a spot's radius from its target


@dataclass(frozen=True, eq=False)
class FacialSkin:
    """The skin between the hair, the ears and the line of the jaw.

    `treatable` is the m² that a spot could light while it keeps every margin. `reached`, `overlap` and each of the
    `missed` are shares of that. `untreatable` has the m² of the rest, by cause.
    """

    treatable: float
    reached: float
    overlap: float
    missed: dict[str, float]
    untreatable: dict[str, float]


def facial_skin(face: Face, scenario: Scenario, pulses: Pulses, targets: Floats) -> FacialSkin:
    """`targets` (n, 3) are those of the planned shots."""
    spot = scenario.laser.spot
    head = face.skin.head
    cells = _facial_cells(face)
    points = head.points[cells]
    room = face.room(points, 2 * spot.reach)
    to_a_centre = cKDTree(points[room >= spot.least_reach]).query(points, distance_upper_bound=spot.radius)[0]
    is_treatable = np.isfinite(to_a_centre) & (room > 0)

    normals = head.normals[cells] @ head.scan_from_middle[:3, :3].T
    areas = head.areas[cells]
    skin = Skin(points[is_treatable], normals[is_treatable], areas[is_treatable])
    counts = expose(skin, pulses, scenario.laser, face.shielded).counts()
    shares = skin.areas / max(skin.areas.sum(), 1e-12)
    missed = counts == 0
    causes = _causes(
        skin.points[missed], room[is_treatable][missed], face, scenario, _unfired(targets, pulses, spot.radius)
    )
    untreatable = np.array([cause_of(label, face.skin) for label in range(len(face.skin.names))])
    return FacialSkin(
        treatable=float(skin.areas.sum()),
        reached=float(shares @ (counts > 0)),
        overlap=float(shares @ (counts > 1)),
        missed=_summed(causes, shares[missed]),
        untreatable=_summed(untreatable[face.skin.labels[cells][~is_treatable]].tolist(), areas[~is_treatable]),
    )


def _facial_cells(face: Face) -> Mask:
    fitting = template.Fitting(face.surface, face.landmarks)
    rim = resample(fitting.from_around(fitting.in_head(template.FACE)), 0.002, closed=True)
    return np.asarray(face.skin.head.inside(rim) & (face.skin.labels != Label.UNSEEN))


def _unfired(targets: Floats, pulses: Pulses, radius: float) -> Floats:
    landed = cKDTree(pulses.spots[np.isfinite(pulses.spots[:, 0])])
    return np.asarray(targets[landed.query(targets)[0] > _STRAYED * radius])


def _causes(missed: Floats, room: Floats, face: Face, scenario: Scenario, unfired: Floats) -> list[str]:
    radius = scenario.laser.radius
    to_regions = np.min([region.beyond_edge(missed, radius) for region in face.regions.values()], axis=0)
    is_whole_face = WHOLE_FACE in scenario.treatment.regions
    tests = {
        "not_fired": cKDTree(unfired).query(missed)[0] < radius,
        "between_spots": to_regions < 0,
        "beside_margin": (to_regions < radius) & (room < radius),
        "not_asked": np.full(len(missed), not is_whole_face),
    }
    return list(np.select(list(tests.values()), list(tests), "out_of_reach").tolist())


def _summed(causes: list[str], amounts: Floats) -> dict[str, float]:
    """By cause, the largest first."""
    names, numbers = np.unique(np.array(causes, str), return_inverse=True)
    sums = np.bincount(numbers, amounts, len(names))
    return {str(names[number]): float(sums[number]) for number in np.argsort(-sums)}
