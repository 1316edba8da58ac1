"""Learn a skill from recordings."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from twin.arrays import Floats
from twin.errors import InputError
from twin.face.face import build_face
from twin.face.landmarks import Landmarks
from twin.face.regions import Region
from twin.files.landmarks import Subject
from twin.files.recordings import Recording, read_recording
from twin.files.text import naming
from twin.geometry.spherelets import Spherelets
from twin.learning.capture import Handpiece, find_touches, fit_alignment
from twin.learning.fit import learn_takes
from twin.learning.skill import Skill
from twin.learning.take import Take
from twin.settings.scenario import Scenario

_MOST_OFF_SKIN = 0.01
_LEAST_IN_REGION = 0.4


@dataclass(frozen=True)
class Tracking:
    """Which track of a recording is the handpiece, the recording's unit if it names none, and where the tip is."""

    body: str | None = None
    units: str | None = None
    handpiece: Handpiece = field(default_factory=Handpiece)

    def tips(self, recording: Recording) -> Floats:
        """The (n, 3) path of the tip, in the capture frame."""
        track = recording.track(self.body)
        return self.handpiece.tips(track.positions, track.rotations)


@dataclass(frozen=True, eq=False)
class Site:
    """The face and region on which a demonstration was made, and where the capture volume lies in its scan."""

    subject: Subject
    region: str
    scan_from_capture: Floats = field(default_factory=lambda: np.eye(4))


def learn_demo(
    demo: Path,
    body: str | None = None,
    units: str | None = None,
    subject: Subject | None = None,
    region: str = "forehead",
) -> Skill:
    """`learn_demos` for one recording of the spot itself, in the scan's frame if it was made on a face."""
    return learn_demos([demo], Tracking(body, units), Site(subject, region) if subject else None)


def learn_demos(demos: Sequence[Path], tracking: Tracking, site: Site | None = None) -> Skill:
    """One skill from takes of one motion: on the site's skin, or with no site on the motion's own surface."""
    recordings = [(demo, read_recording(demo, tracking.units)) for demo in demos]
    region = _region(site) if site else None
    takes = []
    for demo, recording in recordings:
        with naming(demo):
            points = _spots(recording, tracking, site, region) if site and region else tracking.tips(recording)
            take = Take.checked(recording.times, points)
        takes.append((take.times, take.points))
    with naming(", ".join(map(str, demos))):
        skin = Spherelets.fit(region.skin(site.subject.surface, 0.002).points) if site and region else None
        skill = replace(learn_takes(takes, skin), synthetic=any(recording.synthetic for _, recording in recordings))
    return replace(skill, region=region.name, anchors=region.anchors) if region else skill


def align_by_touches(
    path: Path, names: Sequence[str], landmarks: Landmarks, tracking: Tracking
) -> tuple[Floats, float]:
    """`scan_from_capture` and its RMS error, from a recording of the tip held on the named landmarks in turn."""
    recording, targets = read_recording(path, tracking.units), landmarks.only(names)
    with naming(path):
        return fit_alignment(find_touches(Take.checked(recording.times, tracking.tips(recording)), targets), targets)


def _region(site: Site) -> Region:
    scenario = Scenario().changed(treatment={"regions": [site.region]})
    return build_face(site.subject.surface, site.subject.landmarks, scenario).regions[site.region]


def _spots(recording: Recording, tracking: Tracking, site: Site, region: Region) -> Floats:
    """The (n, 3) spots in the scan frame, with gaps wherever they are not on the skin in or near the region."""
    track = recording.track(tracking.body)
    spots = tracking.handpiece.spots(track.positions, track.rotations, site.scan_from_capture, site.subject.surface)
    seen = np.isfinite(spots).all(axis=1)
    off_skin = np.full(len(spots), np.inf)
    off_skin[seen] = np.linalg.norm(spots[seen] - region.chart.lift(region.chart.flatten(spots[seen])), axis=1)
    on_skin = off_skin < _MOST_OFF_SKIN
    share = region.holds(spots[on_skin]).sum() / max(np.isfinite(track.positions).all(axis=1).sum(), 1)
    if share < _LEAST_IN_REGION:
        raise InputError(
            f"only {share:.0%} of the motion lies on the {region.name} of the scan. Check --region; "
            "give --alignment or --touches if the recording has its own frame; "
            "and give --tip, with --beam for a handpiece that is held off the skin."
        )
    return np.where(on_skin[:, None], spots, np.nan)
