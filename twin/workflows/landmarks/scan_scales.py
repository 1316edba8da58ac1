"""The scales at which a scan of unknown unit might hold a face."""

from dataclasses import dataclass

import numpy as np

from twin.arrays import Floats
from twin.errors import InputError
from twin.face.scan.cloud_cleaning import neighbours, quick_tree
from twin.formats.units import METRES_PER_UNIT
from twin.geometry.surface import Surface

_SCENES = (0.1, 30.0)  # metres across a scan that may hold a face
_LARGEST_BUST = 1.9  # so that a head in mm is not first searched as a room in cm
_BUSTS = (0.45, 0.35, 0.58, 0.27, 0.75, 0.21)  # metres across, from the likeliest
_SPACINGS = (0.00005, 0.0045)  # metres between the points of a cloud that can be meshed
_USUAL_SPACING = 0.001
_SPARSE = 8  # times a cloud's finest spacing: such points are the far background
_FAR = 10  # times the median distance from a mesh's middle: likewise


@dataclass(frozen=True)
class TrialScale:
    """Metres per unit of a scan. A guess is no unit of length, and may be a fifth out."""

    metres_per_unit: float
    is_guess: bool = False


def trial_scales(scan: Surface, known: float | None, is_measured: bool) -> list[TrialScale]:
    """From the likeliest. `known` is metres per unit, and `is_measured` says that the user gave the face's size."""
    is_mesh = len(scan.faces) > 0
    foreground, spacing = (_near_middle(scan.vertices), 0.0) if is_mesh else _finely_sampled(scan.vertices)
    across = float(np.linalg.norm(np.ptp(np.quantile(foreground, (0.01, 0.99), axis=0), axis=0))) or 1e-9
    if known:
        if not _SCENES[0] < across * known < _SCENES[1]:
            raise InputError(f"no face fits a scan {across * known:.3g} m across. Check its unit.")
        return [TrialScale(known)]
    units = [metres for metres in METRES_PER_UNIT.values() if _SCENES[0] < across * metres < _SCENES[1]]
    guesses = [TrialScale(size / across, is_guess=True) for size in _BUSTS]
    if is_mesh:
        as_bust = [TrialScale(metres) for metres in units if across * metres < _LARGEST_BUST]
        as_room = [TrialScale(metres) for metres in units if across * metres >= _LARGEST_BUST]
        return [*as_bust, *guesses, *as_room]
    sampled = [metres for metres in units if _SPACINGS[0] < spacing * metres < _SPACINGS[1]]
    sampled.sort(key=lambda metres: abs(np.log(spacing * metres / _USUAL_SPACING)))
    return [*map(TrialScale, sampled), *(guesses if is_measured or not sampled else [])]


def _near_middle(points: Floats) -> Floats:
    distances = np.linalg.norm(points - np.median(points, axis=0), axis=1)
    return np.asarray(points[distances <= _FAR * np.median(distances)])


def _finely_sampled(points: Floats) -> tuple[Floats, float]:
    """Some of the points that are not sparse, and the spacing of the finest. A camera samples what is near finely."""
    some = points[:: max(len(points) // 4000, 1)]
    spacings = neighbours(quick_tree(points), some, min(13, len(points)))[0][:, -1] / 2
    is_apart = spacings > 0  # a camera may put all its failed readings in one place
    if not is_apart.any():
        return some, 0.0
    finest = float(np.quantile(spacings[is_apart], 0.02))
    return some[is_apart & (spacings <= _SPARSE * finest)], finest
