"""The left ear, as rings from its root on the skull, over its rim, to its canal. Millimetres."""

import numpy as np
from scipy.interpolate import CubicSpline

from twin.arrays import Floats

SPOKES = 40
CANAL = np.array([-17.0, -80.0])  # y, z

# One row every 45°, from the front over the top. The bowl is the concha; the ridge around it is the antihelix.
_SPOKE_TABLE = np.array(
    [  # reach of the root, of the rim and of the bowl; height of the rim and of the ridge; depth of the rim's groove
        [14, 12, 3.5, 0.8, 4.0, 0.0],
        [17, 16, 8.0, 3.0, 1.5, 1.5],
        [21, 28, 11, 10.0, 6.5, 4.0],
        [18, 28, 13, 15.0, 13.0, 5.0],
        [13, 21, 11, 15.0, 13.5, 3.5],
        [14, 22, 9.0, 12.0, 11.5, 2.0],
        [22, 28, 12, 8.5, 8.5, 0.3],
        [18, 17, 10, 2.5, 2.0, 0.0],
    ]
)
_LEAN = np.radians(12)


def _spokes() -> tuple[Floats, Floats]:
    """Each spoke's (y, z) direction, (SPOKES, 2), and its figures, (6, SPOKES)."""
    turn = np.linspace(0, 2 * np.pi, SPOKES, endpoint=False)
    table = CubicSpline(np.linspace(0, 2 * np.pi, 9), np.vstack([_SPOKE_TABLE, _SPOKE_TABLE[:1]]), bc_type="periodic")
    return np.column_stack([np.sin(turn + _LEAN), np.cos(turn + _LEAN)]), table(turn).T


def root() -> Floats:
    """Where the ear leaves the skull: (SPOKES, 2) of y and z."""
    directions, figures = _spokes()
    places: Floats = CANAL + directions * figures[0][:, None]
    return places


def rings() -> Floats:
    """(rings, SPOKES, 3) of height above the skull, y and z, from just past the root to the canal."""
    directions, (foot, rim, bowl, rim_height, ridge_height, groove) = _spokes()
    flat = rim - bowl
    zero = np.zeros(SPOKES)
    section = [  # reach and height
        (foot, zero),
        (0.55 * foot + 0.45 * rim, 0.42 * rim_height),
        (rim, 0.72 * rim_height),
        (rim - 0.08 * flat, rim_height + 0.6),
        (rim - 0.26 * flat, rim_height + 0.4),
        (rim - 0.35 * flat, 0.8 * rim_height + 0.2 * ridge_height + 0.6 - 0.8 * groove),
        (rim - 0.52 * flat, 0.4 * rim_height + 0.6 * ridge_height + 0.6 - 0.6 * groove),
        (bowl + 0.2 * flat, ridge_height + 0.5),
        (bowl, 0.8 * ridge_height),
        (0.75 * bowl, 0.2 * ridge_height - 1),
        (zero + 1.5, zero - 4),
    ]
    steps = np.arange(len(section))
    half_steps = np.arange(0.5, steps[-1] + 0.1, 0.5)
    reach, height = CubicSpline(steps, np.array(section), axis=0)(half_steps).swapaxes(0, 1)
    return np.dstack([height, CANAL + directions * reach[..., None]])
