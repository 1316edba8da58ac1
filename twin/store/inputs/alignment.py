"""Where a capture volume lies in a scan, as JSON: the pose itself, or landmarks touched in that volume."""

from pathlib import Path
from typing import Any

import numpy as np

from twin.arrays import Floats
from twin.errors import InputError
from twin.face.landmarks.points import Landmarks
from twin.formats.tables import number
from twin.formats.text import naming, parse_json, read_text
from twin.geometry.checks import as_numbers
from twin.learning.capture import fit_alignment

FORMAT = 1


def read_alignment(path: Path, landmarks: Landmarks) -> tuple[Floats, float | None]:
    """`scan_from_capture`, and the fit's RMS error if it came from landmarks."""
    with naming(path):
        given = parse_json(read_text(path))
        if not isinstance(given, dict):
            raise InputError('is not a JSON object. Write it as {"scan_from_capture": [...]}.')
        if number(str(given.get("format", FORMAT)), "format") > FORMAT:
            raise InputError(f"is format {given['format']}, and this version reads up to {FORMAT}. Upgrade twin.")
        if "scan_from_capture" in given:
            return _rigid(given["scan_from_capture"]), None
        if not isinstance(given.get("landmarks"), dict) or "metres_per_unit" not in given:
            raise InputError("holds no alignment. Give `scan_from_capture`, or `metres_per_unit` and `landmarks`.")
        touched = as_numbers(list(given["landmarks"].values()), "landmarks")
        scale = as_numbers(given["metres_per_unit"], "metres_per_unit")
        if touched.shape[1:] != (3,) or scale.ndim or scale <= 0:
            raise InputError("needs [x, y, z] for each landmark, and one `metres_per_unit` above 0.")
        return fit_alignment(touched * scale, landmarks.only(list(given["landmarks"])))


def _rigid(rows: Any) -> Floats:
    matrix = as_numbers(rows, "scan_from_capture")
    if matrix.shape != (4, 4) or not np.allclose(matrix[3], [0, 0, 0, 1]):
        raise InputError("scan_from_capture must be four rows of four numbers, the last being 0, 0, 0, 1.")
    turn = matrix[:3, :3]
    if not np.allclose(turn @ turn.T, np.eye(3), atol=5e-3) or np.linalg.det(turn) < 0:
        raise InputError("scan_from_capture scales or mirrors. Give a rotation, and a shift in metres.")
    return matrix
