"""What the landmark page asks for: a proposal, a preview of the regions, and saving."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from twin.arrays import Floats
from twin.errors import InputError
from twin.face.face import Face, build_face
from twin.face.keep_outs import own_keep_out
from twin.face.landmark_check import check_on_face
from twin.face.landmarks import EYE_WIDTHS, NAMES, Landmarks
from twin.face.surface import Surface
from twin.files.landmarks import Subject, read_picks, read_subject, write_landmarks
from twin.files.landmarks.formats import keep_outs_of, point_of, scaled_keep_out
from twin.files.landmarks.subject import skin_of
from twin.files.text import read_text
from twin.report.picker import picker_page
from twin.settings.scenario import Scenario
from twin.settings.treatment import REGIONS
from twin.workflows.landmarks import Scale, Scan, check_out


@dataclass(eq=False)
class Picking:
    """One sitting at the page. Points to and from it are in the scan's unit, and what a person types is in mm."""

    scan: Scan
    out: Path
    earlier: Subject | None = None
    _skin: tuple[Landmarks, float, Surface] | None = None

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
        start: dict[str, Any] = {"landmarks": {}, "keepOuts": [], "proposed": False}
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
            start["proposed"] = not self.earlier.confirmed
        else:
            found = self.scan.search
            surface, scale = found.surface, found.metres_per_unit
            scan_from_head = None if found.fit is None else found.fit.scan_from_head
        width = self.scan.scale.eye_width
        start |= {"eyeWidth": width and width * 1e3}
        return picker_page(surface, scale, scan_from_head, start, self.scan.path.name, str(self.out))

    def propose(self, _: Any) -> dict[str, Any]:
        return {"landmarks": _by_name(self.scan.proposed()[0])}

    def preview(self, picked: Any) -> dict[str, Any]:
        """The regions and keep-outs that a rehearsal would use, at the default margins."""
        subject = self._subject(picked)
        faces, notes = _faces(subject)
        scale = subject.metres_per_unit
        regions = [region for face in faces for region in face.regions.values()]
        zones = {zone.rim.tobytes(): zone for face in faces for zone in (*face.eyes.zones, *face.others.zones)}
        return {
            "regions": [
                {"name": each.name, "rings": [(ring / scale).tolist() for ring in (each.outline, *each.holes)]}
                for each in regions
            ],
            "keepOuts": [{"name": zone.name, "rim": (zone.rim[::2] / scale).tolist()} for zone in zones.values()],
            "head": (subject.landmarks.scan_from_head[:3] / (1, 1, 1, scale)).T.tolist(),
            "eyeWidth": subject.landmarks.eye_width * 1e3,
            "metresPerUnit": scale,
            "notes": notes,
        }

    def save(self, picked: Any) -> dict[str, Any]:
        subject = self._subject(picked)
        if picked.get("checked") is not True:
            raise InputError("Tick the box to confirm that you have checked every point.")
        write_landmarks(subject.landmarks, self.out, True, subject.keep_outs, subject.metres_per_unit)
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
        return Subject(surface, landmarks, keep_outs, metres_per_unit=scale)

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


def _faces(subject: Subject) -> tuple[list[Face], list[str]]:
    """One for each region that the scan has, since a scan of the forehead alone is still of use."""
    faces, notes = list[Face](), list[str]()
    for region in REGIONS:
        scenario = Scenario(keep_out=subject.keep_outs).changed(treatment={"regions": [region]})
        try:
            faces.append(build_face(subject.surface, subject.landmarks, scenario))
            notes += faces[-1].notes
        except InputError as error:
            notes.append(str(error))
    return faces, notes
