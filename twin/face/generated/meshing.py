"""Triangles over the average head: dense on the face, with rows of vertices along its lines. Millimetres.

Every ray from the head's centre leaves the skin once, so the convex hull of the vertices' directions triangulates it
with no hole or fold.
"""

import numpy as np
from scipy.spatial import ConvexHull, KDTree

from twin.arrays import Floats, Ints, Mask
from twin.face.generated import ear, features, form

CENTRE = np.array([0.0, -22.0, -65.0])
_MIRROR = np.array([-1.0, 1.0, 1.0])
_HALVINGS = 13
_LINE_CLEARANCE = 1.1  # other vertices keep this far from those of the features' lines


def average_mesh() -> tuple[Floats, Ints, Ints]:
    """Vertices (n, 3), outward faces (m, 3), and each vertex's ring of an ear (0 off the ears)."""
    root = _from_side(ear.root())
    lines = _from_front(_feature_lines())
    spread = _skin_towards(_spiral())
    spread = spread[_clear_of_lines(spread, lines) & _clear_of_ears(spread)]
    vertices = np.vstack([root, root * _MIRROR, lines, spread])
    for _ in range(2):
        vertices = np.vstack([vertices, _missed_detail(vertices, lines)])
    return _with_ears(features.carved(vertices.T).T, _triangles(vertices))


def _from_front(places: Floats) -> Floats:
    """The (n, 3) points of the plain form that are seen from the front at (n, 2) places x, y."""
    inside, outside = (np.column_stack([places, np.full(len(places), z)]) for z in (-50, 60))
    return _skin_between(inside, outside)


def _from_side(places: Floats) -> Floats:
    """As `_from_front`, from the left at (n, 2) places y, z."""
    inside, outside = (np.column_stack([np.full(len(places), x), places]) for x in (0, 100))
    return _skin_between(inside, outside)


def _skin_towards(directions: Floats) -> Floats:
    return _skin_between(CENTRE + 50 * directions, CENTRE + 170 * directions)


def _skin_between(inside: Floats, outside: Floats) -> Floats:
    """Where each segment crosses the skin: by bisection, and a last linear step."""
    near = inside.T.copy()
    span = (outside - inside).T.copy()
    for _ in range(_HALVINGS):
        span /= 2
        near += span * (form.head(near + span) < 0)
    below = form.head(near)
    above = form.head(near + span)
    crossing: Floats = (near + span * below / (below - above)).T
    return crossing


def _directions(points: Floats) -> Floats:
    unit: Floats = (points - CENTRE) / np.linalg.norm(points - CENTRE, axis=1, keepdims=True)
    return unit


def _spiral() -> Floats:
    """Directions on a sunflower spiral about the nose, ever further apart towards the back of the head."""
    angle = np.linspace(0, np.pi, 500)
    spacing = np.radians(np.interp(np.degrees(angle), [0, 35, 65, 100, 130, 180], [1.05, 1.25, 1.6, 2.6, 4, 4.5]))
    count = np.cumsum(2 * np.pi * np.sin(angle) * angle[1] / spacing**2)
    index = np.arange(0.5, count[-1])
    polar = np.interp(index, count, angle)
    turn = index * np.pi * (3 - np.sqrt(5))
    return np.column_stack([np.sin(polar) * np.cos(turn), np.sin(polar) * np.sin(turn), np.cos(polar)])


def _feature_lines() -> Floats:
    """(n, 2) places along the lashes, lids, brows and lips, so that their edges and colours are crisp."""
    eye = np.linspace(features.EYE_INNER, features.EYE_OUTER, 24)
    rows = [(eye, features.lash_line(eye) + step) for step in (0, -1.4, -0.7, 0.7, 1.5)]
    rows += [(eye[1:-1], features.lid_crease(eye[1:-1]) + step) for step in (-1.2, 0, 1.2)]
    brow = np.linspace(features.BROW_INNER, features.BROW_OUTER, 32)
    middle, half_height = features.brow(brow)
    rows += [(brow, middle + side * (half_height + step)) for side in (-1, 1) for step in (-0.3, 1.0)]
    mouth = np.linspace(0, features.MOUTH_CORNER, 21)
    lower, parting, upper = features.lips(mouth)
    rows += [
        (mouth, parting + share * (edge - parting))
        for share in (0, 1, 0.1, 0.25, 0.45, 0.65, 0.84)
        for edge in (lower, upper)
    ]
    rows += [(mouth, lower - 1.1), (mouth, upper + 1.0)]
    places = np.vstack([np.column_stack(row) for row in rows])
    # The two runs on the midline hold the tip of the nose and the chin.
    heights = np.r_[features.HAIRLINE, features.NOSE_ROOT, features.NOSE_FOOT, -33:-26:1.5, -104:-96:1.5]
    midline = np.column_stack([0 * heights, heights])
    return _thinned(np.vstack([places, places * [-1, 1], midline]), gap=0.45)


def _thinned(points: Floats, gap: float) -> Floats:
    """The points without any that comes within `gap` of an earlier one."""
    return np.delete(points, KDTree(points).query_pairs(gap, output_type="ndarray")[:, 1], axis=0)


def _clear_of_lines(points: Floats, lines: Floats) -> Mask:
    distances, _ = KDTree(lines).query(points)
    return np.asarray(distances > _LINE_CLEARANCE)


def _clear_of_ears(points: Floats) -> Mask:
    root = ear.root()
    hull = ConvexHull(root).equations
    clear: Mask = (points[:, 1:] @ hull[:, :2].T + hull[:, 2]).max(axis=1) > 1.5
    return clear


def _triangles(vertices: Floats) -> Ints:
    directions = _directions(vertices)
    faces = ConvexHull(directions).simplices
    wound_outwards = np.linalg.det(directions[faces]) > 0
    return np.where(wound_outwards[:, None], faces, faces[:, ::-1])


def _missed_detail(vertices: Floats, lines: Floats) -> Floats:
    """New vertices for the edges that cut a corner of the form, or cross the hair's edge in a long stride."""
    edges = _triangles(vertices)[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
    start, end = vertices[edges[edges[:, 0] < edges[:, 1]].T]
    middle = (start + end) / 2
    length = np.linalg.norm(end - start, axis=1)
    tolerance = np.where(middle[:, 2] > 5, 0.07, 0.2)
    above_neck_end = middle[:, 1] > form.NECK_END + 0.3
    cuts_corner = (np.abs(form.head(middle.T)) > tolerance) & (length > 1.6) & above_neck_end
    crosses_hair_edge = (np.abs(features.into_hair(middle.T)) < 3) & (length > 4.5)
    crosses_nostril = (features.in_nostril(middle.T) > 0.05) & (length > 1.3)
    too_long = cuts_corner | crosses_hair_edge | crosses_nostril
    added = _skin_towards(_directions(middle[too_long & _clear_of_ears(middle)]))
    return _thinned(added[_clear_of_lines(added, lines)], gap=0.4)


def _with_ears(vertices: Floats, faces: Ints) -> tuple[Floats, Ints, Ints]:
    """Stitch an ear into each of the two root rings, which are the first vertices."""
    rings = ear.rings()
    left = rings.reshape(-1, 3).copy()
    left[:, 0] += _from_side(left[:, 1:])[:, 0]
    faces = faces[(faces >= 2 * ear.SPOKES).any(axis=1)]
    own = len(vertices) + np.arange(len(left)).reshape(-1, ear.SPOKES)
    left_faces = _closed_tube(np.vstack([np.arange(ear.SPOKES), own]))
    right_faces = _closed_tube(np.vstack([np.arange(ear.SPOKES) + ear.SPOKES, own + len(left)]))
    ring = np.repeat(np.arange(len(rings)) + 1, ear.SPOKES)
    return (
        np.vstack([vertices, left, left * _MIRROR]),
        np.vstack([faces, left_faces, right_faces[:, ::-1]]),
        np.concatenate([np.zeros(len(vertices), int), ring, ring]),
    )


def _closed_tube(rings: Ints) -> Ints:
    """Triangles between successive rings of vertex numbers, and a fan over the last ring."""
    turned = np.roll(rings, -1, axis=1)
    wall = np.stack([rings[:-1], rings[1:], turned[1:], rings[:-1], turned[1:], turned[:-1]], axis=-1)
    last = rings[-1]
    fan = np.column_stack([np.full(len(last) - 2, last[0]), last[2:], last[1:-1]])
    return np.vstack([wall.reshape(-1, 3), fan])
