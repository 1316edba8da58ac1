"""Colour a fused scan from the views that it was made of."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from twin.arrays import Floats, Ints
from twin.devices import DepthFrame
from twin.geometry.frames import apply, inverse, unit
from twin.geometry.surface import Surface
from twin.geometry.texture import UNPAINTED

_IN_SIGHT = 0.004  # m between a vertex and the depth that was seen there
_FEATHER = 0.03  # share of the image's width, over which a view fades out towards what it does not show
_FACING_POWER = 4
_BLACK = 4.0  # counts that are added, so that a logarithm stays finite


def coloured(surface: Surface, frames: Sequence[DepthFrame], base_from_cameras: Floats) -> Ints | None:
    """(n, 3) for the vertices, or None if no frame has colours. A view counts most where it faces the skin.

    The light and the exposure differ from view to view, so each view is first brought to the others' brightness.
    """
    normals = surface.vertex_normals()
    views = [
        _sampled(surface.vertices, normals, frame, frame.colours(), base_from_camera)
        for frame, base_from_camera in zip(frames, base_from_cameras, strict=True)
        if frame.colours
    ]
    if not views:
        return None
    logs, weights = map(np.array, zip(*views, strict=True))
    total = weights.sum(axis=0)
    shares = weights / np.maximum(total, 1e-12)
    # Least squares for each view's gain, with each vertex's colour eliminated.
    blend = np.einsum("vn,vnc->nc", shares, logs)
    coupling = np.diag(weights.sum(axis=1)) - weights @ shares.T
    gains = np.linalg.lstsq(coupling, np.einsum("vn,vnc->vc", weights, logs - blend), rcond=1e-6)[0]
    colours = np.exp(blend - shares.T @ gains) - _BLACK
    colours[total == 0] = UNPAINTED
    return np.asarray(np.rint(np.clip(colours, 0, 255)), np.uint8)


def _sampled(
    vertices: Floats, normals: Floats, frame: DepthFrame, image: Ints, base_from_camera: Floats
) -> tuple[Floats, Floats]:
    """The (n, 3) logarithms of what one view shows at the vertices, and the (n,) weight of each."""
    lens = frame.lens
    x, y, z = apply(inverse(base_from_camera), vertices).T
    at = np.array([lens.fy * y / z + lens.cy, lens.fx * x / z + lens.cx])
    nearest = tuple(np.clip(np.rint(at).astype(int).T, 0, (lens.height - 1, lens.width - 1)).T)
    in_sight = np.abs(frame.depth[nearest] - z) < _IN_SIGHT
    within_head_depth = np.abs(frame.depth - np.median(z)) < np.ptp(z) / 2 + _IN_SIGHT
    shows_skin = ndimage.binary_closing(within_head_depth, iterations=2)
    feather = np.minimum(ndimage.distance_transform_edt(shows_skin) / (_FEATHER * lens.width), 1)[nearest]
    facing = np.maximum(np.einsum("ij,ij->i", normals, unit(base_from_camera[:3, 3] - vertices)), 0)
    channels = [ndimage.map_coordinates(image[..., channel].astype(float), at, order=1) for channel in range(3)]
    return np.log(np.column_stack(channels) + _BLACK), in_sight * feather * facing**_FACING_POWER
