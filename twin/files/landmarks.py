"""Landmark files, and the scan that goes with them."""

import json
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from twin.errors import InputError
from twin.face.landmarks import NAMES, Landmarks
from twin.face.surface import Surface
from twin.files.scans import read_scan
from twin.files.units import METRES_PER_UNIT
from twin.settings.treatment import KeepOutSettings

FORMAT = 1


@dataclass(frozen=True, eq=False)
class Subject:
    """A scan and its landmarks, in metres. `confirmed` is false for a detector's proposal that nobody has checked."""

    surface: Surface
    landmarks: Landmarks
    keep_outs: tuple[KeepOutSettings, ...] = ()
    confirmed: bool = True
    notes: tuple[str, ...] = ()


def read_subject(scan: Path, landmark_file: Path, units: str | None = None) -> Subject:
    """The scan, scaled by the landmark file's unit and rid of loose fragments."""
    try:
        given = json.loads(landmark_file.read_bytes())
        if given.get("format", FORMAT) > FORMAT:
            raise InputError(f"is format {given['format']}, and this version reads up to {FORMAT}. Upgrade twin.")
        scale = METRES_PER_UNIT[units] if units else float(given["metres_per_unit"])
        landmarks = Landmarks.named({name: np.array(at, float) * scale for name, at in given["landmarks"].items()})
    except InputError as error:
        raise InputError(f"{landmark_file}: {error}") from error
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{landmark_file}: is no JSON with `metres_per_unit` and `landmarks` ({error}).") from error
    surface = read_scan(scan)
    surface, dropped = replace(surface, vertices=surface.vertices * scale).without_fragments(landmarks.points)
    notes = (f"{dropped} loose pieces of the scan, which touch no skin, were ignored.",) if dropped else ()
    return Subject(surface, landmarks, confirmed=given.get("confirmed", True) is True, notes=notes)


def write_landmarks(landmarks: Landmarks, path: Path, confirmed: bool = True) -> None:
    """Our JSON, in metres."""
    named = dict(zip(NAMES, landmarks.points.tolist(), strict=True))
    content = {"format": FORMAT, "metres_per_unit": 1.0, "confirmed": confirmed, "landmarks": named}
    path.write_text(json.dumps(content, indent=2) + "\n", encoding="utf-8")
