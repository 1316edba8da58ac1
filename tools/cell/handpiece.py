"""The laser handpiece and its camera, in the tool frame, and the eye shield."""

import numpy as np

from tools.cell.solids import Solid, Z, lathe, rod, slab
from twin.robot.shape import TOOL_FROM_CAMERA

MASS = 0.6  # kg, with the camera


def body() -> list[Solid]:
    """All but the camera itself."""
    arm = slab((-0.046, -0.011, -0.029), (0.018, 0.011, -0.023), 0.006, 0.001, "slate")
    return [
        lathe([(0.032, -0.18), (0.032, -0.167), (0.03, -0.165)], "slate"),
        rod(0.016, -0.165, -0.145, "slate"),
        rod(0.016, -0.145, -0.088, "white"),
        rod(0.016, -0.088, -0.08, "amber"),
        lathe([(0.016, -0.08), (0.0065, -0.04)], "white"),
        rod(0.0065, -0.04, -0.004, "aluminium"),
        rod(0.0065, -0.004, 0, "black"),
        arm.moved(TOOL_FROM_CAMERA),
    ]


def camera() -> list[Solid]:
    """A RealSense D405: 42 × 42 × 23 mm, with two lenses 18 mm apart. Nothing stands proud of its front."""
    parts = [
        slab((-0.021, -0.021, -0.023), (0.021, 0.021, -0.0008), 0.007, 0.0015, "aluminium"),
        slab((-0.018, -0.018, -0.002), (0.018, 0.018, -0.0004), 0.005, 0.0002, "black"),
        *(lathe([(0.004, -0.001), (0.004, 0)], "slate", Z, (x, 0, 0), sides=12) for x in (-0.009, 0.009)),
    ]
    return [part.moved(TOOL_FROM_CAMERA) for part in parts]


def eye_shield() -> list[Solid]:
    """A dome 36 × 24 mm with its rim at z = 0, 5 mm high, on a skirt that sinks 6 mm into the socket."""
    dome = [(np.cos(angle), 0.005 * np.sin(angle)) for angle in np.radians([0, 25, 48, 70])]
    unit = lathe([(1, -0.006), *dome], "aluminium", sides=20)
    vertices = unit.vertices * (0.018, 0.012, 1)
    vertices[-1, 2] = 0.005
    return [Solid(vertices, unit.faces, unit.paint)]
