"""What the landmark page asks for: a proposal, a preview of the skin map and the regions, and saving."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from twin.arrays import Floats
from twin.errors import InputError
from twin.face.face import face_in_any_state
from twin.face.keep_outs import own_keep_out
from twin.face.landmark_check import check_on_face
from twin.face.landmarks import EYE_WIDTHS, NAMES, Landmarks
from twin.face.looking import look
from twin.face.skin_map import SkinMap
from twin.face.sureness import sureness_of
from twin.face.surface import Surface
from twin.files.landmarks import Subject, read_picks, read_subject, write_landmarks
from twin.files.landmarks.formats import keep_outs_of, point_of, scaled_keep_out
from twin.files.landmarks.stored_skin import StoredSkin, dabs_as_json, dabs_of
from twin.files.landmarks.subject import skin_of
from twin.files.text import read_text
from twin.report.picker import picker_page, skin_overlay
from twin.settings.regions import PAPER_REGIONS
from twin.settings.scenario import Scenario
from twin.workflows.landmarks import Scale, Scan, check_out


@dataclass(eq=False)
class Picking:
    """One sitting at the page. Points to and from it are in the scan's unit, and what a person types is in mm."""

    scan: Scan
    out: Path
    earlier: Subject | None = None
    _skin: tuple[Landmarks, float, Surface] | None = None
    _seen: tuple[Landmarks, SkinMap] | None = None

    @classmethod
    def begun(cls, scan: Scan, out: Path, overwrite: bool = False) -> Self:
        """From the landmarks at `out`, unless there are none or they are to be overwritten."""
        check_out(scan, out)
        if overwrite or not out.exists():
            return cls(scan, out)
        try:
            if read_picks(out).from_slicer or not read_text(out).lstrip().startswith("{"):
                raise InputError(f"{out}: is another program's file, and the page saves JSON.")
            earlier = read_subject(scan.path, out)
        except InputError as error:
            raise InputError(f"{error} To start afresh, choose another --out or pass --overwrite.") from error
        return cls(replace(scan, scale=Scale(earlier.metres_per_unit)) if scan.scale == Scale() else scan, out, earlier)

    def page(self) -> str:
        start: dict[str, Any] = {"landmarks": {}, "keepOuts": [], "dabs": [], "proposed": False}
        scan_from_head: Floats | None
        if self.earlier is not None:
            surface, scale = self.earlier.surface, self.earlier.metres_per_unit
            scan_from_head = self.earlier.landmarks.scan_from_head
            start["landmarks"] = _by_name(self.earlier.landmarks.points / scale)
            start["keepOuts"] = [
                scaled_keep_out(zone.model_dump(exclude_none=True), 1 / scale)
                | {"radius": zone.radius and zone.radius * 1e3}
                for zone in self.earlier.keep_outs
            ]
            start["dabs"] = dabs_as_json(self.earlier.seen.dabs if self.earlier.seen else (), scale)
            start["proposed"] = not self.earlier.confirmed
        else:
            found = self.scan.search
            surface, scale = found.surface, found.metres_per_unit
            scan_from_head = None if found.fit is None else found.fit.scan_from_head
        width = self.scan.scale.eye_width
        start |= {"eyeWidth": width and width * 1e3}
        return picker_page(surface, scale, scan_from_head, start, self.scan.path.name, str(self.out))

    def propose(self, _: Any) -> dict[str, Any]:
        points = self.scan.proposed()[0]
        sureness = sureness_of(self.scan.fit)
        return {"landmarks": _by_name(points), "sureness": f"Confidence: {sureness.grade}. {sureness.grounds[1]}"}

    def preview(self, picked: Any) -> dict[str, Any]:
        """The regions and the skin map that a rehearsal would use, at the default margins."""
        subject = self._subject(picked)
        scenario = Scenario(keep_out=subject.keep_outs).changed(treatment={"regions": PAPER_REGIONS})
        face = face_in_any_state(subject.surface, subject.landmarks, scenario, subject.seen)
        scale = subject.metres_per_unit
        return {
            "regions": [
                {"name": each.name, "rings": [(ring / scale).tolist() for ring in (*each.shells, *each.holes)]}
                for each in face.regions.values()
            ],
            "skin": skin_overlay(face.skin, scale),
            "head": (subject.landmarks.scan_from_head[:3] / (1, 1, 1, scale)).T.tolist(),
            "eyeWidth": subject.landmarks.eye_width * 1e3,
            "metresPerUnit": scale,
            "notes": face.notes,
        }

    def save(self, picked: Any) -> dict[str, Any]:
        subject = self._subject(picked)
        if picked.get("checked") is not True:
            raise InputError("Tick the box to confirm that you have checked every point, and the skin map.")
        scale = subject.metres_per_unit
        skin = None
        if subject.seen is not None:
            skin = StoredSkin.of(replace(subject.seen, confirmed=True), self.scan.raw, subject.landmarks, scale)
        write_landmarks(subject.landmarks, self.out, True, subject.keep_outs, scale, skin)
        return {"saved": str(self.out)}

    def _subject(self, picked: Any) -> Subject:
        try:
            points = np.array([point_of(name, picked["landmarks"][name])[1] for name in NAMES])
            scale = self._scale(picked.get("eyeWidth"), points)
            zones = [_in_scan_units(zone, scale) for zone in picked.get("keepOuts", ())]
        except (KeyError, TypeError, AttributeError) as error:
            raise InputError("Place all nine landmarks, and give each keep-out a radius.") from error
        landmarks = Landmarks.named(_by_name(points * scale))
        surface, keep_outs = self._surface(landmarks, scale), keep_outs_of(zones, scale)
        landmarks.check_on(surface)
        check_on_face(landmarks, surface)
        for zone in keep_outs:
            own_keep_out(zone, surface, landmarks)
        seen = self._looked_at(surface, landmarks).painted(dabs_of(picked.get("dabs", []), scale))
        return Subject(surface, landmarks, keep_outs, metres_per_unit=scale, seen=seen)

    def _looked_at(self, surface: Surface, landmarks: Landmarks) -> SkinMap:
        """Kept while the landmarks stay where they are, so that painting is quick."""
        if self._seen is None or not np.array_equal(self._seen[0].points, landmarks.points):
            self._seen = landmarks, look(surface, landmarks)
        return self._seen[1]

    def _scale(self, typed: Any, points: Floats) -> float:
        if typed is not None:
            if not EYE_WIDTHS[0] <= typed / 1000 <= EYE_WIDTHS[1]:
                raise InputError("The distance between the outer eye corners must be 60 to 125 mm.")
            return Scale(eye_width=typed / 1000).of(points)
        try:
            return Scale(self.scan.scale.metres_per_unit).of(points)
        except InputError as error:
            raise InputError(
                "The face's size fits none of m, cm and mm. Check points 1 and 4, or type their distance in step 2."
            ) from error

    def _surface(self, landmarks: Landmarks, scale: float) -> Surface:
        """Kept while the landmarks hardly move, as meshing a cloud takes seconds."""
        if self._skin is None or self._skin[1] != scale or np.abs(self._skin[0].points - landmarks.points).max() > 0.01:
            self._skin = landmarks, scale, skin_of(self.scan.in_metres(scale), landmarks)[0]
        return self._skin[2]


def _by_name(points: Floats) -> dict[str, Any]:
    return dict(zip(NAMES, points.tolist(), strict=True))


def _in_scan_units(zone: dict[str, Any], scale: float) -> dict[str, Any]:
    if "polygon" in zone:
        return {"name": zone["name"], "polygon": zone["polygon"]}
    return {"name": zone["name"], "point": zone["point"], "radius": zone["radius"] / 1000 / scale}
