"""Refine a proposal with MediaPipe's face landmarker, on a picture of the scan. Needs the extra `landmarks`."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from twin.arrays import Floats
from twin.errors import InputError
from twin.face.landmarks.detection import Detection, on_skin
from twin.face.scan.cloud_cleaning import quick_tree
from twin.geometry.frames import apply, inverse, unit
from twin.geometry.surface import Surface, one_per_voxel

_MESH_POINTS = [263, 362, 133, 33, 4, 291, 61, 175]  # MediaPipe's numbers for all our landmarks but the hairline
_PIXELS = 400
_WIDTH = 0.3  # metres that the picture spans
_MIDDLE = np.array([0.0, -0.02])  # of the picture, in the head's frame
_SKIN = np.array([225.0, 180.0, 155.0])  # sRGB, for a scan with no colours
_LIGHT = unit(np.array([0.0, 0.45, 1.0]))


def seen_by_model(surface: Surface, fit: Detection, model: Path) -> Floats | None:
    """(9, 3) landmarks, or None if the model sees no face from the fit's front. The hairline stays the fit's."""
    found = _detect(_portrait(surface, fit.scan_from_head), model)
    if found is None:
        return None
    depths = apply(inverse(fit.scan_from_head), fit.points)[:-1, 2]
    places = (found - 0.5) * (_WIDTH, -_WIDTH) + _MIDDLE
    points = apply(fit.scan_from_head, np.column_stack([places, depths]))
    return np.vstack([on_skin(surface, points, fit.scan_from_head[:3, 2]), fit.points[-1]])


def _portrait(surface: Surface, scan_from_head: Floats) -> Floats:
    """(pixels, pixels, 3) from 0 to 255, seen from straight in front with parallel rays."""
    ticks = ((np.arange(_PIXELS) + 0.5) / _PIXELS - 0.5) * _WIDTH
    x, y = np.meshgrid(ticks + _MIDDLE[0], _MIDDLE[1] - ticks)
    starts = np.column_stack([x.ravel(), y.ravel(), np.full(x.size, 0.1)])
    points, normals = surface.cast(apply(scan_from_head, starts), -scan_from_head[:3, 2])
    hit = np.isfinite(points[:, 0])
    paint = _SKIN
    if surface.colours is not None:
        some = one_per_voxel(surface.vertices, 0.0007)[0]
        _, nearest = quick_tree(surface.vertices[some]).query(points[hit])
        paint = surface.colours[some[nearest]].astype(float)
    picture = np.full((x.size, 3), 60.0)
    lit = (normals[hit] @ scan_from_head[:3, :3] @ _LIGHT).clip(0)
    picture[hit] = paint * (0.2 + 0.8 * lit)[:, None]
    return picture.reshape(_PIXELS, _PIXELS, 3)


def _detect(picture: Floats, model: Path) -> Floats | None:
    """(8, 2) shares of the picture's width and height."""
    try:
        import mediapipe
    except ImportError as error:
        raise InputError(
            f"TWIN_FACE_MODEL is set, but MediaPipe does not load ({error}). Install the extra `landmarks`."
        ) from error
    vision: Any = mediapipe.tasks.vision
    try:
        options = vision.FaceLandmarkerOptions(mediapipe.tasks.BaseOptions(model_asset_buffer=model.read_bytes()))
        with _hushed(), vision.FaceLandmarker.create_from_options(options) as landmarker:
            faces = landmarker.detect(mediapipe.Image(mediapipe.ImageFormat.SRGB, picture.astype(np.uint8)))
    except (OSError, RuntimeError, ValueError) as error:
        raise InputError(
            f"TWIN_FACE_MODEL is {model}, which MediaPipe cannot run ({str(error)[:120]}). "
            "Give the path of its face_landmarker.task, or unset it."
        ) from error
    if not faces.face_landmarks:
        return None
    mesh = faces.face_landmarks[0]
    return np.array([(mesh[at].x, mesh[at].y) for at in _MESH_POINTS])


@contextmanager
def _hushed() -> Iterator[None]:
    """MediaPipe's native code logs to standard error, past Python."""
    kept = os.dup(2)
    try:
        with Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), 2)
            yield
    finally:
        os.dup2(kept, 2)
        os.close(kept)
