"""Motion capture recordings."""

import csv
from dataclasses import dataclass
from pathlib import Path

import ezc3d
import numpy as np
from scipy.spatial.transform import Rotation

from twin.arrays import Floats
from twin.errors import InputError
from twin.files.units import METRES_PER_UNIT


@dataclass(frozen=True, eq=False)
class Track:
    """(n, 3) positions in metres, and for a rigid body (n, 3, 3) rotations. Both are NaN in a gap."""

    positions: Floats
    rotations: Floats | None = None


@dataclass(frozen=True, eq=False)
class Recording:
    times: Floats
    rate: float
    tracks: dict[str, Track]
    synthetic: bool = False

    def track(self, name: str | None) -> Track:
        """The named track, or else the only rigid body or the only track."""
        choices = [key for key, track in self.tracks.items() if track.rotations is not None] or list(self.tracks)
        if name is None and len(choices) == 1:
            name = choices[0]
        if name not in self.tracks:
            cause = "has several tracks" if name is None else f"has no track {name!r}"
            raise InputError(f"{cause}. Pass --body with one of: {', '.join(choices[:20])}.")
        return self.tracks[name]


def read_recording(path: Path, units: str | None = None) -> Recording:
    """A Motive CSV or a C3D."""
    try:
        return _read_c3d(path) if path.suffix.lower() == ".c3d" else _read_motive(path, units)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except (OSError, ValueError, KeyError, IndexError, StopIteration) as error:
        raise InputError(f"{path}: cannot be read as a Motive CSV or a C3D ({error}). Export it again.") from error


def _read_c3d(path: Path) -> Recording:
    file = ezc3d.c3d(str(path))
    point = file["parameters"]["POINT"]
    rate, points = float(point["RATE"]["value"][0]), file["data"]["points"][:3].transpose(1, 2, 0)
    scale = METRES_PER_UNIT[point["UNITS"]["value"][0]]
    tracks = {name: Track(at * scale) for name, at in zip(point["LABELS"]["value"], points, strict=False)}
    return Recording(np.arange(points.shape[1]) / rate, rate, tracks)


def _read_motive(path: Path, units: str | None) -> Recording:
    rows = [row for row in csv.reader(path.read_text(encoding="utf-8-sig").splitlines()) if any(row)]
    header = dict(zip(rows[0][::2], rows[0][1::2], strict=False))
    units = {"Meters": "m", "Centimeters": "cm", "Millimeters": "mm"}.get(header.get("Length Units", ""), units)
    if units is None:
        raise InputError("names no unit of length. Pass --units m, cm or mm.")
    axes = next(index for index, row in enumerate(rows) if row[0] == "Frame")
    table = np.array([[float(cell or "nan") for cell in row] for row in rows[axes + 1 :]])
    columns: dict[str, dict[str, list[int]]] = {}
    for index, (name, quantity) in list(enumerate(zip(rows[2], rows[axes - 1], strict=False)))[2:]:
        columns.setdefault(name, {}).setdefault(quantity, []).append(index)
    tracks = {
        name: Track(
            table[:, found["Position"][:3]] * METRES_PER_UNIT[units], _rotations(table[:, found.get("Rotation", [])])
        )
        for name, found in columns.items()
        if "Position" in found
    }
    if not tracks:
        raise InputError("holds no track. Export it again with its rigid bodies or markers.")
    synthetic = "synthetic" in header.get("Take Notes", "").lower()
    return Recording(table[:, 1], float(header["Export Frame Rate"]), tracks, synthetic)


def _rotations(quaternions: Floats) -> Floats | None:
    if quaternions.shape[1] != 4:
        return None
    rotations, seen = np.full((len(quaternions), 3, 3), np.nan), np.isfinite(quaternions).all(axis=1)
    rotations[seen] = Rotation.from_quat(quaternions[seen]).as_matrix()
    return rotations
