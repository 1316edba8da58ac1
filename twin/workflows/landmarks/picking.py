"""What the landmark page asks for: a proposal, a preview of the skin map and the regions, and saving."""

import hashlib
import json
import shlex
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from twin.arrays import Floats
from twin.assessment.questions import QUESTIONS
from twin.assessment.to_do import to_do
from twin.errors import InputError
from twin.face.face import Face, face_in_any_state
from twin.face.landmarks.check import check_on_face
from twin.face.landmarks.points import EYE_WIDTHS, NAMES, Landmarks
from twin.face.landmarks.sureness import sureness_of
from twin.face.regions.region import Region
from twin.face.skin.keep_outs import check_uncrossed, own_keep_out
from twin.face.skin.looking import look
from twin.face.skin.skin_map import SkinMap
from twin.formats.text import read_text
from twin.geometry.surface import Surface
from twin.report.picker import picker_page, picker_view, skin_overlay
from twin.settings.regions import WHOLE_FACE
from twin.settings.scenario import Scenario
from twin.store.landmarks import Subject, read_picks, write_landmarks
from twin.store.landmarks.keep_outs import keep_outs_of
from twin.store.landmarks.picks import point_of
from twin.store.landmarks.stored_skin import StoredSkin, dabs_of, digest_of
from twin.store.landmarks.subject import OF_ANOTHER_SCAN, read_subject_to_edit, skin_of
from twin.store.landmarks.unsaved import Unsaved
from twin.workflows.landmarks.areas import areas_from_page, preview_areas
from twin.workflows.landmarks.drawings import MM_PER_METRE, drawings_for_page, drawings_in, keep_out_from_page
from twin.workflows.landmarks.proposal import Scale, Scan, check_out, keep_drawings

_SMALL_MOVE = 0.01  # metres that a landmark may move before the surface is made again


class _Meshed(NamedTuple):
    """The surface that was made of the scan, for those landmarks and that scale."""

    landmarks: Landmarks
    metres_per_unit: float
    surface: Surface


class _Looked(NamedTuple):
    """The skin map before any paint, for those landmarks."""

    landmarks: Landmarks
    seen: SkinMap


class _Previewed(NamedTuple):
    """A face with its regions, and what the page shows of it. `picked` is the JSON that it was made from."""

    picked: str
    face: Face
    metres_per_unit: float
    answer: dict[str, Any]


@dataclass(eq=False)
class Picking:
    """One sitting at the page. Points to and from it are in the scan's unit, and what a person types is in mm.

    `earlier` is what the file held at the start, and `seen_file` a digest of it. After saving, `saved_areas` has the
    areas' names, and `kept` is a copy of the drawings that were replaced, if any. The rest keeps slow results between
    requests.
    """

    scan: Scan
    out: Path
    unsaved: Unsaved
    seen_file: str
    earlier: Subject | None = None
    saved_areas: list[str] = field(default_factory=list)
    kept: Path | None = None
    _met_other_work: bool = False
    _meshed: _Meshed | None = None
    _looked: _Looked | None = None
    _previewed: _Previewed | None = None

    @classmethod
    def begun(cls, scan: Scan, out: Path, overwrite: bool = False) -> Self:
        """From the landmarks at `out` and any work that was left unsaved, unless they are to be overwritten."""
        check_out(scan, out)
        unsaved = Unsaved(out, digest_of(scan.raw))
        seen_file = _digest_of_file(out)
        if not overwrite:
            unsaved.recover()
        if overwrite or not out.exists():
            return cls(scan, out, unsaved, seen_file)
        try:
            picks = read_picks(out)
            if picks.from_slicer or not read_text(out).lstrip().startswith("{"):
                raise InputError(f"{out}: is another program's file, and the page saves JSON.")
            earlier = read_subject_to_edit(scan.path, out)
        except InputError as error:
            raise InputError(f"{error} To start afresh, choose another --out or pass --overwrite.") from error
        if not scan.scale.is_known:
            scan = replace(scan, scale=Scale(earlier.metres_per_unit, picks.measured_eye_width))
        return cls(scan, out, unsaved, seen_file, earlier)

    @property
    def warnings(self) -> list[str]:
        """What a person must know of the picks that the page opens with."""
        of_the_file = (
            f"{self.out.name} was made for another scan, or its points were edited. Check that this is the same "
            "person, and that every point and keep-out is in its place. What was painted in is gone."
        )
        of_unsaved_work = "Work that was not saved has been brought back. Undo takes it away."
        return [of_the_file] * self._is_of_another_scan + [of_unsaved_work] * (self.unsaved.work is not None)

    def page(self) -> str:
        """The page's HTML, with whatever the file already holds, and the work so far."""
        start: dict[str, Any] = {"landmarks": {}, "keepOuts": [], "areas": [], "dabs": [], "proposed": False}
        if earlier := self.earlier:
            scale = earlier.metres_per_unit
            start = drawings_for_page(
                earlier.keep_outs, earlier.areas, earlier.seen.dabs if earlier.seen else (), scale
            )
            start |= {"landmarks": _by_name(earlier.landmarks.points / scale), "proposed": not earlier.confirmed}
        eye_width = self.scan.scale.eye_width
        start["eyeWidth"] = None if eye_width is None else round(eye_width * MM_PER_METRE, 6)
        start |= {"seenFile": self.seen_file, "unsaved": self.unsaved.work, "warnings": self.warnings}
        return picker_page(self._view, start, self.scan.path.name, str(self.out))

    def keep(self, picked: Any) -> dict[str, Any]:
        """Put the work on disk as it stands, sound or not."""
        self.unsaved.keep(picked)
        return {}

    def propose(self, _: Any) -> dict[str, Any]:
        """The nine landmarks as the computer finds them."""
        points = self.scan.proposed()
        sureness = sureness_of(self.scan.fit)
        return {
            "landmarks": _by_name(points),
            "sureness": " ".join([f"Confidence: {sureness.grade}.", *sureness.doubts]),
        }

    def preview(self, picked: Any) -> dict[str, Any]:
        """The skin map, the regions and the areas that a rehearsal would use, with the default laser and margins."""
        previewed = self._face(picked)
        areas = preview_areas(picked.get("areas", []), previewed.face, previewed.metres_per_unit)
        return previewed.answer | {"areas": areas}

    def save(self, picked: Any) -> dict[str, Any]:
        """Write the file, if all of it is sound and the person has confirmed it.

        If the file has changed since the page saw it, the page is instead given what was drawn in it `meanwhile`.
        """
        subject = self._subject(picked)
        scale = subject.metres_per_unit
        face = self._face(picked).face
        areas = areas_from_page(picked.get("areas", []), face, scale)
        if picked.get("checked") is not True:
            raise InputError("Tick the box to confirm that you have checked every point, and the skin map.")
        skin = StoredSkin.of(replace(face.seen, confirmed=True), self.scan.raw, subject.landmarks, scale)
        digest = _digest_of_file(self.out)
        if digest and digest != picked.get("seenFile", self.seen_file):
            self._met_other_work = True
            return {"meanwhile": drawings_in(self.out), "seenFile": digest}
        if self.earlier is None or self._is_of_another_scan or self._met_other_work:
            self.kept = keep_drawings(self.out)
        eye_width = _eye_width(picked.get("eyeWidth"))
        write_landmarks(subject.landmarks, self.out, True, subject.keep_outs, scale, skin, areas, eye_width)
        self.unsaved.drop(picked)
        self.saved_areas = list(areas)
        return {"saved": str(self.out)}

    def command_for(self, area: str) -> str:
        """The shell command that rehearses one area."""
        files = ["--face", str(self.scan.path), "--landmarks", str(self.out)]
        return shlex.join(["twin", "rehearse", *files, "--region", area])

    @property
    def _is_of_another_scan(self) -> bool:
        return self.earlier is not None and OF_ANOTHER_SCAN in self.earlier.notes

    @cached_property
    def _view(self) -> dict[str, Any]:
        if earlier := self.earlier:
            return picker_view(earlier.surface, earlier.metres_per_unit, earlier.landmarks.scan_from_head)
        found = self.scan.search
        return picker_view(found.surface, found.metres_per_unit, found.fit.scan_from_head if found.fit else None)

    def _face(self, picked: Any) -> _Previewed:
        """Kept while only the areas change, so that drawing them is quick."""
        if not isinstance(picked, dict):
            raise InputError("Place all nine landmarks.")
        without_areas = json.dumps(picked | {"areas": None, "checked": None})
        if self._previewed is None or self._previewed.picked != without_areas:
            subject = self._subject(picked)
            scale = subject.metres_per_unit
            scenario = Scenario(keep_out=subject.keep_outs).changed(treatment={"regions": [WHOLE_FACE]})
            face = face_in_any_state(subject.surface, subject.landmarks, scenario, subject.seen)
            self._previewed = _Previewed(without_areas, face, scale, _preview_of(face, scale))
        return self._previewed

    def _subject(self, picked: Any) -> Subject:
        """The face as the page has it, checked and in metres, without its areas."""
        try:
            points = np.array([point_of(name, picked["landmarks"][name]) for name in NAMES])
            scale = self._scale(picked.get("eyeWidth"), points)
            zones = [keep_out_from_page(zone, scale) for zone in picked.get("keepOuts", ())]
        except (KeyError, TypeError, AttributeError) as error:
            raise InputError("Place all nine landmarks, and give each keep-out a radius.") from error
        landmarks = Landmarks.named(_by_name(points * scale))
        surface = self._surface(landmarks, scale)
        keep_outs = keep_outs_of(zones, scale)
        landmarks.check_on(surface)
        check_on_face(landmarks, surface)
        for zone in keep_outs:
            check_uncrossed(zone, landmarks)
            own_keep_out(zone, surface, landmarks)  # refuses one that is off the skin
        seen = self._looked_at(surface, landmarks).painted(
            dabs_of(picked.get("dabs", []), scale), landmarks["hairline"]
        )
        return Subject(surface, landmarks, keep_outs, metres_per_unit=scale, seen=seen)

    def _looked_at(self, surface: Surface, landmarks: Landmarks) -> SkinMap:
        """Kept while the landmarks stay where they are, so that painting is quick."""
        if self._looked is None or not np.array_equal(self._looked.landmarks.points, landmarks.points):
            self._looked = _Looked(landmarks, look(surface, landmarks))
        return self._looked.seen

    def _scale(self, typed_eye_width: Any, points: Floats) -> float:
        """Metres per unit. An eye width that was typed on the page comes before the command's options."""
        if eye_width := _eye_width(typed_eye_width):
            return Scale(eye_width=eye_width).of(points)
        try:
            return Scale(self.scan.scale.metres_per_unit).of(points)
        except InputError as error:
            raise InputError(
                "The face's size fits none of m, cm and mm. Check points 1 and 4, or type their distance in step 2."
            ) from error

    def _surface(self, landmarks: Landmarks, scale: float) -> Surface:
        """Kept while the landmarks hardly move, as meshing a cloud takes seconds."""
        last = self._meshed
        if last is not None and last.metres_per_unit == scale:
            moved = np.abs(last.landmarks.points - landmarks.points).max()
            if moved <= _SMALL_MOVE:
                return last.surface
        surface, _notes = skin_of(self.scan.in_metres(scale), landmarks)
        self._meshed = _Meshed(landmarks, scale, surface)
        return surface


def _digest_of_file(path: Path) -> str:
    """Empty if there is none."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return ""


def _eye_width(typed: Any) -> float | None:
    """In metres, from millimetres."""
    if typed is None:
        return None
    eye_width = float(typed / MM_PER_METRE)
    if not EYE_WIDTHS[0] <= eye_width <= EYE_WIDTHS[1]:
        raise InputError("The distance between the outer eye corners must be 60 to 125 mm.")
    return eye_width


def _preview_of(face: Face, scale: float) -> dict[str, Any]:
    scan_from_head = face.scan_from_head
    tasks, told = to_do(face)
    if not face.seen.saw_colours:  # saving settles what a rehearsal would ask
        tasks.append(f"{QUESTIONS['hair'].words} Paint out any that is not bare.")
    if face.seen.basis == "coarse_colour":
        tasks.append("This scan is too coarse to show a small mark or a fair beard. Look at the person for any.")
    return {
        "regions": [{"name": name, "rings": _rings_of(region, scale)} for name, region in face.regions.items()],
        "skin": skin_overlay(face.skin, scale),
        "head": {"axes": scan_from_head[:3, :3].T.tolist(), "origin": (scan_from_head[:3, 3] / scale).tolist()},
        "eyeWidth": face.landmarks.eye_width * MM_PER_METRE,
        "metresPerUnit": scale,
        "tasks": tasks,
        "notes": [note for note in face.notes if note not in told],
    }


def _rings_of(region: Region, scale: float) -> list[Any]:
    return [(ring / scale).tolist() for ring in (*region.shells, *region.holes)]


def _by_name(points: Floats) -> dict[str, Any]:
    return dict(zip(NAMES, points.tolist(), strict=True))
