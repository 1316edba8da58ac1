"""Find the face in a scan of any pose and unit, and propose its landmarks."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from twin.arrays import Floats
from twin.errors import InputError
from twin.face.cloud import scene_of_cloud, skin_of_cloud
from twin.face.detection import Detection, fit_head
from twin.face.detection_model import seen_by_model
from twin.face.landmark_check import check_on_face
from twin.face.landmarks import NAMES, Landmarks
from twin.face.sureness import Sureness, sureness_of
from twin.face.surface import Surface
from twin.files.landmarks import read_picks, write_landmarks
from twin.files.landmarks.subject import unit_of_face
from twin.files.scans import CAMERA_RECORDINGS, read_scan
from twin.files.text import naming
from twin.files.units import METRES_PER_UNIT
from twin.workflows.scan_scales import TrialScale, trial_scales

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
    """Landmarks that nobody has confirmed. `sureness` is of the fit, before any model refined it."""

    landmarks: Landmarks
    metres_per_unit: float
    method: str
    sureness: Sureness


@dataclass(frozen=True, eq=False)
class Search:
    """The scan as a mesh at a trial scale, and the face in it if there is one."""

    surface: Surface
    metres_per_unit: float
    fit: Detection | None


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
        with naming(self.path):
            trials = trial_scales(self.raw, self.scale.metres_per_unit, self.scale.eye_width is not None)
        faceless: list[Search] = []
        failures: list[InputError] = []
        for trial in trials:
            try:
                found = self._searched(trial.metres_per_unit)
            except InputError as error:
                failures.append(error)
                continue
            if found.fit is not None:
                return self._closer(found, found.fit, trial)
            faceless = faceless or [found]
        if not faceless:
            raise InputError(f"{self.path}: no face was found in it, as it {failures[0]}") from failures[0]
        return faceless[0]

    def _searched(self, metres_per_unit: float) -> Search:
        scan = self.in_metres(metres_per_unit)
        surface = scan if len(scan.faces) else scene_of_cloud(scan)
        return Search(surface, metres_per_unit, fit_head(surface))

    def _closer(self, found: Search, fit: Detection, trial: TrialScale) -> Search:
        """A second look: at the average face's size if the scale was a guess, and at a cloud as it will be meshed."""
        is_mesh = len(self.raw.faces) > 0
        if is_mesh and not trial.is_guess:
            return found
        growth = _USUAL_EYE_WIDTH / Landmarks(fit.points).eye_width if trial.is_guess else 1.0
        scan = self.in_metres(trial.metres_per_unit * growth)
        with naming(self.path):
            surface = scan if is_mesh else skin_of_cloud(scan, Landmarks(fit.points * growth))
        closer = fit_head(surface)
        return found if closer is None else Search(surface, trial.metres_per_unit * growth, closer)

    @property
    def fit(self) -> Detection:
        """The face that the search found."""
        if self.search.fit is None:
            raise InputError(
                f"{self.path}: no face was found in it. Check the scan and its unit, or pick by hand without --auto."
            )
        return self.search.fit

    def proposed(self) -> tuple[Floats, str]:
        """(9, 3) landmarks in the scan's unit, and how they were found. They are held to the check on given ones."""
        points, method = self._refined()
        with naming(self.path):
            check_on_face(Landmarks(points), self.search.surface)
        return points / self.search.metres_per_unit, method

    def _refined(self) -> tuple[Floats, str]:
        if self.model and (seen := seen_by_model(self.search.surface, self.fit, self.model)) is not None:
            return seen, "MediaPipe"
        aside = " (MediaPipe saw no face there)" if self.model else ""
        return self.fit.points, f"fitting an average head{aside}"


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
    return Proposal(landmarks, metres_per_unit, method, sureness_of(scan.fit))


def check_out(scan: Scan, out: Path) -> None:
    if out.is_dir() or (out.exists() and out.samefile(scan.path)):
        raise InputError(f"{out}: is a folder, or the scan itself. Give --out a file such as face.landmarks.json.")


def _is_proposal(path: Path) -> bool:
    try:
        picks = read_picks(path)
    except InputError:
        return False
    return not picks.confirmed and not picks.keep_outs
