"""Sound and wrong sets of landmarks on a scan, made from its true ones. Each lies on the skin."""

import numpy as np

from twin.errors import InputError
from twin.face.landmarks.check import check_on_face
from twin.face.landmarks.points import NAMES, Landmarks
from twin.geometry.frames import apply, pose

SKULL = np.array([0.0, 0.0, -0.075])  # on the axis that a head turns about
NEAR_MISSES = ("shifted 10 mm up or down",)  # which may be accepted


def on_the_skin(surface, scan_from_head, in_head):
    """The points as clicked from the front of that frame; one that misses goes to the nearest vertex."""
    wanted = apply(scan_from_head, in_head)
    outwards = scan_from_head[:3, 2]
    points = surface.cast(wanted + 0.06 * outwards, -outwards)[0]
    for at in np.flatnonzero(~(np.linalg.norm(points - wanted, axis=1) < 0.04)):
        points[at] = surface.vertices[np.square(surface.vertices - wanted[at]).sum(axis=1).argmin()]
    return Landmarks(points)


def clicked(surface, truth, off, seed):
    """Every point `off` metres from its place, each in a direction of its own."""
    angles = np.random.default_rng(seed).uniform(0, 2 * np.pi, len(NAMES))
    errors = off * np.column_stack([np.cos(angles), np.sin(angles), np.zeros(len(NAMES))])
    return on_the_skin(surface, truth.scan_from_head, truth.in_head + errors)


def shifted(surface, truth, up, rows=slice(None)):
    in_head = truth.in_head.copy()
    in_head[rows, 1] += up
    return on_the_skin(surface, truth.scan_from_head, in_head)


def turned(surface, truth, degrees):
    """Round the head."""
    turn = pose(SKULL) @ pose(rotation_vector=(0, np.radians(degrees), 0)) @ pose(-SKULL)
    return on_the_skin(surface, truth.scan_from_head @ turn, truth.in_head)


def rolled(surface, truth, degrees):
    """About the nose. Half a turn is upside down."""
    nose = truth.in_head[NAMES.index("nose_tip")]
    roll = pose(nose) @ pose(rotation_vector=(0, 0, np.radians(degrees))) @ pose(-nose)
    return on_the_skin(surface, truth.scan_from_head @ roll, truth.in_head)


def mirrored(surface, truth, axes):
    """Flipped about the nose: (-1, 1, 1) swaps the sides, and (1, -1, 1) the top and the bottom."""
    nose = truth.in_head[NAMES.index("nose_tip")]
    return on_the_skin(surface, truth.scan_from_head, nose + (truth.in_head - nose) * axes)


def wrong_sets(surface, truth):
    """Lists of sets, by the kind of mistake."""
    return {
        "turned 10° round the head": [turned(surface, truth, side * 10) for side in (1, -1)],
        "turned 15° to 180°": [
            turned(surface, truth, side * degrees) for degrees in (15, 20, 30, 40, 60, 90, 135, 180) for side in (1, -1)
        ],
        "shifted 10 mm up or down": [shifted(surface, truth, side * 0.01) for side in (1, -1)],
        "shifted 15 mm": [shifted(surface, truth, side * 0.015) for side in (1, -1)],
        "shifted 20 to 60 mm": [
            shifted(surface, truth, side * up) for up in (0.02, 0.03, 0.04, 0.06) for side in (1, -1)
        ],
        "eyes alone 20 mm up or down": [shifted(surface, truth, side * 0.02, slice(4)) for side in (1, -1)],
        "rolled 30° to upside down": [rolled(surface, truth, degrees) for degrees in (30, -30, 90, -90, 180)],
        "mirrored": [mirrored(surface, truth, axes) for axes in ((-1, 1, 1), (1, -1, 1))],
    }


def is_accepted(landmarks, surface):
    """By the checks on the nine points alone, and then by the one against the scan."""
    try:
        check_on_face(Landmarks.named(dict(zip(NAMES, landmarks.points, strict=True))), surface)
    except InputError:
        return False
    return True
