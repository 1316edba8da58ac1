"""The directions from which the tool can come at the skin: off the body, and with its nozzle clear of the face."""

import numpy as np
from scipy.spatial import cKDTree

from twin.arrays import Floats
from twin.geometry.frames import unit
from twin.settings.cell import Cell

# Within `_MOST_TOWARDS_BODY` of this direction in the head's frame, the default tool has its wrist some 20 mm or more
# from the chest and the shoulders of a lying person, over skin that is at most `_USUAL_JAW` below the eyes.
_AWAY_FROM_BODY = np.array([0, np.sin(np.radians(40)), np.cos(np.radians(40))])
_MOST_TOWARDS_BODY = np.radians(76)
_USUAL_JAW = 0.092  # m
_TO_THE_WRIST = 0.2  # m from the skin
MOST_LEAN = 0.82  # share of the allowed incidence that may be spent on staying clear
_NOZZLE_RESERVE = 0.004  # m beyond the least clearance, for the path between shots and for a head that drifts
_ALONG_NOZZLE = np.array([0, 0.5, 1])


def off_the_body(skin: Floats, scan_from_head: Floats) -> tuple[Floats, Floats]:
    """The cone in which the tool may stand over (..., 3) skin: its (3,) axis, and (..., 1) radians.

    It is narrower low on a long face, which lies nearer to the chest.
    """
    below_the_eyes = (scan_from_head[:3, 3] - skin) @ scan_from_head[:3, 1:2]
    narrowing = np.maximum(below_the_eyes - _USUAL_JAW, 0) / _TO_THE_WRIST
    return scan_from_head[:3, :3] @ _AWAY_FROM_BODY, _MOST_TOWARDS_BODY - narrowing


def within(directions: Floats, axes: Floats, angle: Floats | float) -> Floats:
    """The directions, each turned towards its axis until it is at most `angle` from it."""
    cosine = np.sum(directions * axes, axis=-1, keepdims=True)
    at_rim = np.cos(angle) * axes + np.sin(angle) * unit(directions - cosine * axes)
    return np.where(cosine < np.cos(angle), at_rim, directions)


def nozzle_room(head: cKDTree, skin: Floats, outwards: Floats, cell: Cell) -> Floats:
    """(n,) metres, up to a few millimetres, by which the nozzle over each point has more room than it needs."""
    tool = cell.tool
    needed = tool.nozzle_radius + cell.safety.least_clearance + _NOZZLE_RESERVE
    heights = tool.standoff + tool.nozzle_length * _ALONG_NOZZLE
    on_axis = skin[:, None] + heights[:, None] * outwards[:, None]
    limit = needed + _NOZZLE_RESERVE
    distances = np.minimum(head.query(on_axis, distance_upper_bound=limit)[0], limit).min(axis=1)
    # A nozzle so wide, or a standoff so short, that flat skin leaves no more is the plan's own problem to report.
    return np.asarray(distances - min(needed, tool.standoff - _NOZZLE_RESERVE))


def leant_clear(head: cKDTree, skin: Floats, outwards: Floats, normals: Floats, forwards: Floats, cell: Cell) -> Floats:
    """The (n, 3) directions, leant `forwards` where the nozzle lacks room, as over a cheek when it faces the nose."""
    furthest = within(np.broadcast_to(forwards, normals.shape), normals, MOST_LEAN * cell.tool.max_incidence)
    lack = np.clip(1 - nozzle_room(head, skin, outwards, cell) / _NOZZLE_RESERVE, 0, 1)
    return unit(outwards + lack[:, None] * (furthest - outwards))
