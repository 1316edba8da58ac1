"""Find the face in a scan of any pose and unit, and propose its landmarks."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from twin.arrays import Floats
from twin.errors import InputError
from twin.face.cloud import scene_of_cloud, spacing_of
from twin.face.detection import MOST_MISFIT, Fit, fit_head
from twin.face.detection_model import seen_by_model
from twin.face.landmarks import NAMES, Landmarks
from twin.face.surface import Surface
from twin.files.landmarks import read_picks, write_landmarks
from twin.files.landmarks.subject import unit_of_face
from twin.files.scans import CAMERA_RECORDINGS, read_scan
from twin.files.text import naming
from twin.files.units import METRES_PER_UNIT

_SCENES = (0.1, 12.0)  # metres across a scan that may hold a face
_BUSTS = np.geomspace(0.2, 0.9, 7)  # the sizes tried for a scan of no known unit, from a mask to a bust
_USUAL_SPACING = 0.0012


@dataclass(frozen=True)
class Scale:
    """What the user knows of a scan's size, if anything: its unit, or the subject's eye width in metres."""

    metres_per_unit: float | None = None
    eye_width: float | None = None

    def of(self, points: Floats) -> float:
        """Metres per unit, given the (9, 3) landmarks in the scan's unit."""
        width = Landmarks(points).eye_width
        if self.eye_width is not None and width > 0:
            return self.eye_width / width
        return self.metres_per_unit or METRES_PER_UNIT[unit_of_face(width)]


@dataclass(frozen=True, eq=False)
class Proposal:
    landmarks: Landmarks
    metres_per_unit: float
    method: str


@dataclass(frozen=True, eq=False)
class Search:
    """The scan as a mesh at a trial scale, and the face in it if there is one."""

    surface: Surface
    metres_per_unit: float
    fit: Fit | None


@dataclass(frozen=True, eq=False)
class Scan:
    """`raw` is in the file's unit. `model` is MediaPipe's face landmarker, if the user has it."""

    path: Path
    raw: Surface
    scale: Scale
    model: Path | None

    def in_metres(self, metres_per_unit: float) -> Surface:
        return replace(self.raw, vertices=self.raw.vertices * metres_per_unit)

    @cached_property
    def search(self) -> Search:
        """At the likely scales, and then at any, until a face is found."""
        likely, others = self._trial_scales()
        with naming(self.path):
            first = self.in_metres(likely[0])
            shape = first if len(first.faces) else scene_of_cloud(first)
        for scales in (likely, others):
            surfaces = {scale: replace(shape, vertices=shape.vertices * scale / likely[0]) for scale in scales}
            fits = {scale: fit for scale in scales if (fit := fit_head(surfaces[scale])) and fit.misfit < MOST_MISFIT}
            if fits:
                best = min(fits, key=lambda scale: fits[scale].misfit)
                return Search(surfaces[best], best, fits[best])
        return Search(shape, likely[0], None)

    def _trial_scales(self) -> tuple[list[float], list[float]]:
        across = float(np.linalg.norm(np.ptp(np.quantile(self.raw.vertices, (0.01, 0.99), axis=0), axis=0))) or 1e-9
        if known := self.scale.metres_per_unit:
            if not _SCENES[0] < across * known < _SCENES[1] * 5:
                raise InputError(f"{self.path}: no face fits a scan {across * known:.3g} m across. Check its unit.")
            return [known], []
        busts = (_BUSTS / across).tolist()
        units = [metres for metres in METRES_PER_UNIT.values() if _SCENES[0] < across * metres < _SCENES[1]]
        if len(self.raw.faces) == 0:
            spacing = spacing_of(self.raw)
            units = sorted(units, key=lambda metres: abs(np.log(spacing * metres / _USUAL_SPACING)))[:1]
            return (units, busts) if units and spacing * units[0] < 0.006 else ([_USUAL_SPACING / spacing], busts)
        # A mesh of a whole room is rare, and slow to search.
        return [metres for metres in units if across * metres < 1.5] or units or busts[3:4], busts

    def proposed(self) -> tuple[Floats, str]:
        """(9, 3) landmarks in the scan's unit, and how they were found."""
        found = self.search
        if found.fit is None:
            raise InputError(
                f"{self.path}: no face was found in it. Check the scan and its unit, or pick by hand without --auto."
            )
        if self.model and (seen := seen_by_model(found.surface, found.fit, self.model)) is not None:
            return seen / found.metres_per_unit, "MediaPipe"
        aside = " (MediaPipe saw no face there)" if self.model else ""
        return found.fit.points / found.metres_per_unit, f"fitting an average head{aside}"


def open_scan(path: Path, scale: Scale, model: Path | None = None) -> Scan:
    if model is not None and not model.is_file():
        raise InputError(f"TWIN_FACE_MODEL is {model}, which is no file. Give face_landmarker.task, or unset it.")
    in_metres = path.suffix.lower() in CAMERA_RECORDINGS and scale == Scale()
    return Scan(path, read_scan(path), Scale(1.0) if in_metres else scale, model)


def write_proposal(scan: Scan, out: Path, overwrite: bool = False) -> Proposal:
    """Marked as unconfirmed. It replaces an earlier proposal, but nothing else unasked."""
    check_out(scan, out)
    if out.exists() and not overwrite and not _is_proposal(out):
        raise InputError(f"{out}: already exists. Choose another --out, or pass --overwrite.")
    points, method = scan.proposed()
    with naming(scan.path):
        metres_per_unit = scan.scale.of(points)
        landmarks = Landmarks.named(dict(zip(NAMES, points * metres_per_unit, strict=True)))
    write_landmarks(landmarks, out, confirmed=False, metres_per_unit=metres_per_unit)
    return Proposal(landmarks, metres_per_unit, method)


def check_out(scan: Scan, out: Path) -> None:
    if out.is_dir() or (out.exists() and out.samefile(scan.path)):
        raise InputError(f"{out}: is a folder, or the scan itself. Give --out a file such as face.landmarks.json.")


def _is_proposal(path: Path) -> bool:
    try:
        picks = read_picks(path)
    except InputError:
        return False
    return not picks.confirmed and not picks.keep_outs
