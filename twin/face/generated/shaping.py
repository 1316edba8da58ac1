"""From the average head to one subject's shape, by a weighted sum of smooth displacements. Millimetres."""

from functools import cache

import numpy as np

from twin.arrays import Floats
from twin.face.generated.average import average_head
from twin.face.generated.measures import Measures, deviations
from twin.face.generated.signed_distance import bell, smoothstep

X, Y, Z = range(3)

# Each measure runs along one axis, from one named point to another, which makes it linear in the vertices.
_CALIPERS = {
    "eye_width": (X, "eye_outer_right", "eye_outer_left"),
    "face_width": (X, "arch_right", "arch_left"),
    "face_height": (Y, "chin", "hairline"),
    "forehead_height": (Y, "eye_outer_left", "hairline"),
    "nose_length": (Y, "nose_foot", "nose_root"),
    "nose_width": (X, "wing_right", "wing_left"),
    "nose_protrusion": (Z, "eye_outer_left", "nose_tip"),
    "mouth_width": (X, "mouth_right", "mouth_left"),
}


def shaped(measures: Measures, seed: int) -> Floats:
    """One subject's (n, 3) vertices: the seed's traits first, then whatever makes the measures exact."""
    head = average_head()
    traits = _traits()
    stretches = _stretches()
    vertices = head.vertices + np.tensordot(deviations(seed, "traits", len(traits)), traits, 1)
    wanted = np.array([1000 * getattr(measures, name) for name in _CALIPERS])
    amounts = np.linalg.solve(_measured(stretches), wanted - _measured(vertices))
    vertices += np.tensordot(amounts, stretches, 1)
    eye_corners = vertices[[head.points["eye_outer_left"], head.points["eye_outer_right"]]]
    centred: Floats = vertices - eye_corners.mean(axis=0)
    return centred


def _measured(vertices: Floats) -> Floats:
    """The measures, (measures, ...), of vertices or displacements (..., n, 3)."""
    at = average_head().points
    return np.array(
        [vertices[..., at[end], axis] - vertices[..., at[start], axis] for axis, start, end in _CALIPERS.values()]
    )


def _along(axis: int, field: Floats) -> Floats:
    return np.outer(field, np.eye(3)[axis])


@cache
def _stretches() -> Floats:
    """(measures, n, 3): for each measure, a displacement that changes it and little else."""
    x, y, z = average_head().vertices.T
    front = smoothstep(z, -70, -10)
    nose = bell(x, 0, 22) * smoothstep(y, 15, -30) * smoothstep(y, -54, -38)
    midface = bell(x, 0, 35) * smoothstep(y, 40, -30) * front
    stretches = {
        "eye_width": _along(X, np.tanh(x / 45) * bell(y, 5, 50) * front),
        "face_width": _along(X, x),
        "face_height": _along(Y, _eased(-y, 44, 120)),
        "forehead_height": _along(Y, _eased(y, 15, 90)),
        "nose_length": _along(Y, _eased(-y, 0, 44)),
        "nose_width": _along(X, x * bell(x, 0, 26) * bell(y, -34, 18) * front),
        "nose_protrusion": _along(Z, nose * smoothstep(z, 5, 48) + 0.7 * midface),
        "mouth_width": _along(X, x * bell(x, 0, 40) * bell(y, -68, 22) * front),
    }
    return np.array([stretches[name] for name in _CALIPERS])


def _eased(value: Floats, start: float, end: float) -> Floats:
    """Rises evenly from `start` to `end`, with both corners well rounded."""
    return np.logaddexp(0, (value - start) / 6) - np.logaddexp(0, (value - end) / 6)


@cache
def _traits() -> Floats:
    """(traits, n, 3): one standard deviation of each way in which faces of the same measures differ."""
    head = average_head()
    x, y, z = head.vertices.T
    front = smoothstep(z, -70, -10)
    side = np.abs(x)
    mouth = bell(x, 0, 28) * bell(y, -66, 13) * front
    off_eye_line = smoothstep(np.abs(y), 5, 100)  # asymmetry spares the eye corners, which fix the axes
    traits = {
        "skull length": _along(Z, 4.5 * smoothstep(z, -20, -170)),
        "skull breadth": _along(X, 0.02 * x * smoothstep(y, -10, 60)),
        "forehead slope": _along(Z, 2.5 * smoothstep(y, 10, 100) * smoothstep(z, -120, -10)),
        "brow ridge": _along(Z, 1.1 * bell(y, 21, 14) * bell(x, 0, 50) * front),
        "brow height": _along(Y, 1.2 * bell(y, 22, 13) * front),
        "eye spacing": _along(X, 0.08 * x * bell(x, 0, 24) * bell(y, 0, 20) * front),
        "cheekbones": _along(Z, 1.4 * bell(side, 48, 20) * bell(y, -24, 18) * front),
        "cheek fullness": _along(X, 0.028 * x * bell(y, -58, 28) * smoothstep(z, -100, -50)),
        "jaw breadth": _along(X, 0.04 * x * smoothstep(y, -35, -105)),
        "jaw thrust": _along(Z, 2.2 * smoothstep(y, -35, -110) * smoothstep(z, -100, -10)),
        "chin": _along(Z, 1.0 * bell(x, 0, 25) * bell(y, -102, 18) * front),
        "nose bridge": _along(Z, 1.2 * bell(x, 0, 11) * bell(y, -6, 16) * front),
        "nose tilt": _along(Y, 1.3 * smoothstep(z, 22, 45) * bell(y, -30, 16)),
        "lip fullness": _along(Y, 0.13 * (y + 66) * mouth),
        "lip thrust": _along(Z, 1.1 * bell(x, 0, 30) * bell(y, -64, 20) * front),
        "mouth corners": _along(Y, 0.0016 * x**2 * mouth),
        "ear flare": _along(X, 0.15 * np.sign(x) * np.maximum(side - 75, 0) * (head.ear_ring > 0)),
        "crooked nose": _along(X, 0.6 * smoothstep(z, 15, 45) * bell(y, -28, 25)),
        "crooked jaw": _along(X, 0.7 * smoothstep(y, -20, -120) * front),
        "uneven height": _along(Y, 0.012 * x * off_eye_line),
        "uneven depth": _along(Z, 0.012 * x * off_eye_line),
    }
    return np.array(list(traits.values()))
