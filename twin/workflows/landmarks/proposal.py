"""Find the face in a scan of any pose and unit, and propose its landmarks."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from twin.arrays import Floats
from twin.errors import InputError
from twin.face.landmarks.check import check_on_face
from twin.face.landmarks.detection import Detection, fit_head
from twin.face.landmarks.points import NAMES, Landmarks
from twin.face.landmarks.sureness import Sureness, sureness_of
from twin.face.scan.cloud import scene_of_cloud, skin_of_cloud
from twin.formats.scans import CAMERA_RECORDINGS, read_scan_file
from twin.formats.scans.depth_image import doubting_the_unit
from twin.formats.text import naming
from twin.formats.units import METRES_PER_UNIT
from twin.geometry.surface import Surface
from twin.store.landmarks import read_picks, write_landmarks
from twin.store.landmarks.subject import unit_of_face
from twin.store.single import check_free_file, keep_copy
from twin.workflows.landmarks.scan_scales import TrialScale, trial_scales

_USUAL_EYE_WIDTH = 0.09  # metres between the outer eye corners


@dataclass(frozen=True)
class Scale:
    """What the user knows of a scan's size, if anything: its unit, or the subject's eye width in metres."""

    metres_per_unit: float | None = None
    eye_width: float | None = None

    @property
    def is_known(self) -> bool:
        return self.metres_per_unit is not None or self.eye_width is not None

    def of(self, points: Floats) -> float:
        """Metres per unit, given the (9, 3) landmarks in the scan's unit."""
        width = Landmarks(points).eye_width
        if self.eye_width is not None and width > 0:
            return self.eye_width / width
        return self.metres_per_unit or METRES_PER_UNIT[unit_of_face(width)]


@dataclass(frozen=True, eq=False)
class Proposal:
    """Landmarks that the computer found, and nobody has confirmed.

    `kept` is a copy of the file that they replaced, if a person's drawings were in it.
    """

    landmarks: Landmarks
    metres_per_unit: float
    sureness: Sureness
    kept: Path | None


@dataclass(frozen=True, eq=False)
class Search:
    """The result of looking for a face: the scan as a mesh at a trial scale, and the face in it if there is one."""

    surface: Surface
    metres_per_unit: float
    fit: Detection | None


@dataclass(frozen=True, eq=False)
class Scan:
    """A scan that has no landmarks yet, in which a face can be looked for. `raw` is in the file's unit."""

    path: Path
    raw: Surface
    scale: Scale
    notes: tuple[str, ...] = ()

    def in_metres(self, metres_per_unit: float) -> Surface:
        """The scan, if that is its unit."""
        return replace(self.raw, vertices=self.raw.vertices * metres_per_unit)

    @cached_property
    def search(self) -> Search:
        """Look in each likely unit, and then at the sizes that a scan of a head may have, until a face is found."""
        with naming(self.path):
            trials = trial_scales(self.raw, self.scale.metres_per_unit, self.scale.eye_width is not None)
        first_faceless: Search | None = None
        failures: list[InputError] = []
        for trial in trials:
            try:
                found = self._searched(trial.metres_per_unit)
            except InputError as error:
                failures.append(error)
                continue
            if found.fit is not None:
                return self._closer(found, found.fit, trial)
            first_faceless = first_faceless or found
        if first_faceless is None:
            raise InputError(f"{self.path}: no face was found in it, as it {failures[0]}") from failures[0]
        return first_faceless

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
        metres_per_unit = trial.metres_per_unit * growth
        scan = self.in_metres(metres_per_unit)
        with naming(self.path):
            surface = scan if is_mesh else skin_of_cloud(scan, Landmarks(fit.points * growth))
        closer = fit_head(surface)
        return found if closer is None else Search(surface, metres_per_unit, closer)

    @property
    def fit(self) -> Detection:
        """The face that the search found."""
        if self.search.fit is None:
            raise InputError(
                f"{self.path}: no face was found in it. Check the scan and its unit, or pick by hand without --auto."
            )
        return self.search.fit

    def proposed(self) -> Floats:
        """(9, 3) landmarks in the scan's unit. They are held to the check on given ones."""
        with doubting_the_unit(self.path, self.notes):
            points = self.fit.points
        with naming(self.path):
            check_on_face(Landmarks(points), self.search.surface)
        return points / self.search.metres_per_unit


def open_scan(path: Path, scale: Scale) -> Scan:
    """Read a scan. A depth camera's file is taken to be in metres, unless `scale` says otherwise."""
    from_a_depth_camera = path.suffix.lower() in (*CAMERA_RECORDINGS, ".png")
    if from_a_depth_camera and not scale.is_known:
        scale = Scale(metres_per_unit=1.0)
    raw, notes = read_scan_file(path)
    return Scan(path, raw, scale, notes)


def write_proposal(scan: Scan, out: Path, overwrite: bool = False) -> Proposal:
    """Write landmarks that are marked as unconfirmed. This replaces an earlier proposal, but nothing else unasked."""
    check_out(scan, out)
    if out.exists() and not overwrite and not _is_proposal(out):
        raise InputError(
            f"{out}: already exists. To keep what is drawn in it, leave out --auto and press “Propose them” on the "
            "page. Or else choose another --out, or pass --overwrite."
        )
    points = scan.proposed()
    with naming(scan.path):
        metres_per_unit = scan.scale.of(points)
        landmarks = Landmarks.named(dict(zip(NAMES, points * metres_per_unit, strict=True)))
    kept = keep_drawings(out)
    write_landmarks(
        landmarks, out, confirmed=False, metres_per_unit=metres_per_unit, measured_eye_width=scan.scale.eye_width
    )
    return Proposal(landmarks, metres_per_unit, sureness_of(scan.fit), kept)


def check_out(scan: Scan, out: Path) -> None:
    """Refuse an `--out` that no landmark file may replace, or that cannot be written."""
    is_the_scan = out.exists() and out.samefile(scan.path)
    if out.is_dir() or is_the_scan:
        raise InputError(f"{out}: is a folder, or the scan itself. Give --out a file such as face.landmarks.json.")
    check_free_file(out, overwrite=True)


def keep_drawings(out: Path) -> Path | None:
    """Before a file is started afresh: copy it if a person drew anything in it, and return the copy."""
    if not out.exists():
        return None
    try:
        may_have_drawings = read_picks(out).has_drawings
    except InputError:  # one bad entry hides all the good ones
        may_have_drawings = True
    return keep_copy(out) if may_have_drawings else None


def _is_proposal(path: Path) -> bool:
    try:
        picks = read_picks(path)
    except InputError:
        return False
    return not picks.confirmed and not picks.has_drawings
