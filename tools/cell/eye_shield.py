"""The eye shield."""

import numpy as np

from twin.robot.solids import Solid, lathe


def eye_shield() -> list[Solid]:
    """A dome 36 × 24 mm with its rim at z = 0, 5 mm high, on a skirt that sinks 6 mm into the socket."""
    dome = [(np.cos(angle), 0.005 * np.sin(angle)) for angle in np.radians([0, 25, 48, 70])]
    unit = lathe([(1, -0.006), *dome], "aluminium", sides=20)
    vertices = unit.vertices * (0.018, 0.012, 1)
    vertices[-1, 2] = 0.005
    return [Solid(vertices, unit.faces, unit.paint)]
