"""What a UR5 looks like. Joint axes and tube offsets are true; the castings' outlines are drawn to resemble it."""

import numpy as np

from twin.robot.models import Robot
from twin.robot.shape import TUBE_OFFSETS
from twin.robot.solids import Solid, X, Y, Z, lathe, rod

# Radii, in metres, of the two sizes of joint and of the two tubes.
LARGE = 0.058
SMALL = 0.038
UPPER_TUBE = 0.043
FORE_TUBE = 0.036
SEAM = 0.068  # from a large joint's centre to the face on which the next link turns


def links(robot: Robot) -> dict[str, list[Solid]]:
    """The base and the six links by name, each in its DH frame."""
    _, _, _, d4, d5, d6 = robot.d
    upper, fore = TUBE_OFFSETS[robot.name]
    wrist_1_seam = (d4 - fore) / 2 + 0.003
    wrist_2_seam = d5 / 2 + 0.003
    wrist_3_seam = d6 - 0.034
    return {
        "base": _base(robot.d[0] - SEAM),
        "shoulder": [*_housing(LARGE, SEAM, Y), rod(LARGE - 0.001, 0, SEAM, "grey")],
        "upper_arm": _upper_arm(-robot.a[1], upper),
        "forearm": _forearm(-robot.a[2], fore, upper - SEAM, wrist_1_seam),
        "wrist_1": [*_housing(SMALL, wrist_2_seam, -Z), rod(SMALL - 0.001, 0, d4 - fore - wrist_1_seam, "grey", -Y)],
        "wrist_2": [*_housing(SMALL, wrist_3_seam, -Z), rod(SMALL - 0.001, 0, d5 - wrist_2_seam, "grey", Y)],
        "wrist_3": [lathe([(0.037, -0.034), (0.037, -0.012), (0.0315, -0.007), (0.0315, 0)], "aluminium")],
    }


def _housing(radius: float, seam: float, axis: np.ndarray, centre=(0, 0, 0)) -> list[Solid]:
    """A joint's motor: a black ring at the seam behind its centre, a grey body, and a blue cap along `axis`."""
    lid = radius + 0.002
    cap = [(radius * share, lid + rise) for share, rise in ((1, 0), (0.98, 0.008), (0.9, 0.013), (0.72, 0.016))]
    return [
        rod(radius + 0.0006, -seam, 0.005 - seam, "black", axis, centre),
        rod(radius, 0.005 - seam, lid - 0.002, "grey", axis, centre),
        rod(radius - 0.001, lid - 0.002, lid, "black", axis, centre),
        lathe(cap, "blue", axis, centre),
    ]


def _socket(mouth: float, tube: float, length: float, axis: np.ndarray, centre) -> list[Solid]:
    """The neck that leaves a housing and grips a tube."""
    neck = [(mouth, 0), (mouth, 0.65 * length), (tube + 0.003, 0.85 * length), (tube + 0.003, length)]
    return [lathe(neck, "grey", axis, centre), rod(tube + 0.002, length, length + 0.006, "black", axis, centre)]


def _base(height: float) -> list[Solid]:
    skirt = [
        (0.0745, 0),
        (0.0745, 0.009),
        (0.064, 0.013 + 0.2 * height),
        (LARGE, 0.4 * height + 0.011),
        (LARGE, height),
    ]
    return [lathe(skirt, "grey")]


def _upper_arm(length: float, offset: float) -> list[Solid]:
    shoulder = (length, 0, offset)
    elbow = (0, 0, offset)
    return [
        *_housing(LARGE, offset - SEAM, Z, shoulder),
        *_socket(0.051, UPPER_TUBE, 0.088, -X, shoulder),
        rod(UPPER_TUBE, 0.09, length - 0.09, "aluminium", X, elbow),
        *_socket(0.051, UPPER_TUBE, 0.088, X, elbow),
        *_housing(LARGE, SEAM, Z, elbow),
    ]


def _forearm(length: float, offset: float, elbow_seam: float, wrist_seam: float) -> list[Solid]:
    elbow = (length, 0, offset)
    wrist = (0, 0, offset)
    knuckle = [(0.018, -0.05), (0.036, -0.043), (0.049, -0.028), (0.056, -0.006), (LARGE - 0.001, elbow_seam - offset)]
    return [
        lathe(knuckle, "grey", Z, elbow),
        *_socket(0.042, FORE_TUBE, 0.085, -X, elbow),
        rod(FORE_TUBE, 0.06, length - 0.088, "aluminium", X, wrist),
        *_socket(SMALL - 0.003, FORE_TUBE - 0.001, 0.058, X, wrist),
        *_housing(SMALL, wrist_seam, -Z, wrist),
    ]
