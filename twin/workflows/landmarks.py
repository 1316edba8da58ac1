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

_SCENES = (0.1, 30.0)  # metres across a scan that may hold a face
_LARGEST_MESH = 1.9  # so that a head in cm or mm is not also searched as a room
_BUSTS = (0.45, 0.35, 0.58, 0.27, 0.75, 0.21)  # metres across, from the likeliest
_SPACINGS = (0.00005, 0.0045)
_USUAL_EYE_WIDTH = 0.09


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
        """In each likely unit, and then at the sizes that a scan of a head may have, until a face is found."""
        units, guesses = self._trial_scales()
        first = [*units, *guesses][0]
        try:
            shape = self.in_metres(first) if len(self.raw.faces) else scene_of_cloud(self.in_metres(first))
        except InputError as error:
            raise InputError(f"{self.path}: no face was found in it, as it {error}") from error

        def searched(scale: float) -> Search:
            surface = replace(shape, vertices=shape.vertices * scale / first)
            fit = fit_head(surface)
            return Search(surface, scale, fit if fit and fit.misfit < MOST_MISFIT else None)

        for scale in [*units, *guesses]:
            if (found := searched(scale)).fit and scale in units:
                return found
            if found.fit:  # A guess may be a fifth out, and the fit is better at the average head's size.
                closer = searched(scale * _USUAL_EYE_WIDTH / Landmarks(found.fit.points).eye_width)
                return closer if closer.fit else found
        return Search(shape, first, None)

    def _trial_scales(self) -> tuple[list[float], list[float]]:
        """Metres per unit: of the units that the scan may be in, and guesses for a scan in none."""
        across = float(np.linalg.norm(np.ptp(np.quantile(self.raw.vertices, (0.01, 0.99), axis=0), axis=0))) or 1e-9
        if known := self.scale.metres_per_unit:
            if not _SCENES[0] < across * known < _SCENES[1]:
                raise InputError(f"{self.path}: no face fits a scan {across * known:.3g} m across. Check its unit.")
            return [known], []
        units = [metres for metres in METRES_PER_UNIT.values() if _SCENES[0] < across * metres < _SCENES[1]]
        guesses = [size / across for size in _BUSTS]
        if len(self.raw.faces):
            return [metres for metres in units if across * metres < _LARGEST_MESH], guesses
        spacing = spacing_of(self.raw)
        sampled = [metres for metres in units if _SPACINGS[0] < spacing * metres < _SPACINGS[1]]
        return sampled[:1], [] if sampled and self.scale.eye_width is None else guesses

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
    in_metres = path.suffix.lower() in (*CAMERA_RECORDINGS, ".png") and scale == Scale()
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
