"""Learn a skill from recordings."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from twin.arrays import Floats, Mask
from twin.errors import InputError
from twin.face.face import build_face
from twin.face.landmarks.points import Landmarks
from twin.face.landmarks.template import HEAD_CENTRE
from twin.face.normals import skin_normals
from twin.face.regions.region import Region
from twin.formats.recordings import Recording, TableLayout, read_recording
from twin.formats.text import naming
from twin.geometry.frames import apply
from twin.geometry.spherelets import Spherelets
from twin.learning.capture import TrackedHandpiece, find_touches, fit_alignment
from twin.learning.fit import study_takes
from twin.learning.lesson import Lesson, Stretch
from twin.learning.phase.bouts import Bout, Span, cycles_of
from twin.learning.skill import Skill
from twin.learning.take import FEWEST_SAMPLES, Take
from twin.learning.tilt import Held, Tilt, learn_tilt
from twin.settings.scenario import Scenario
from twin.store.inputs.alignment import read_alignment
from twin.store.landmarks import Subject
from twin.store.single import replacing

_MOST_OFF_SKIN = 0.01  # m. A spot that is farther off is the hand reaching in or out
_LEAST_IN_REGION = 0.4  # share of the frames. With fewer, the region or the alignment is probably wrong
_SKIN_SPACING = 0.002  # m between the samples to which the region's manifold is fitted
# Radians from the normal, beyond which an orientation is the tracker's slip, or the axis is not the beam's.
_STEEPEST_STATED = np.radians(70)
_STEEPEST_UNSTATED = np.radians(45)
_LEAST_WITH_TILT = 0.6  # share of the frames

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Tracking:
    """Which track of a recording is the handpiece, and where the tip is on it.

    `units` is for a recording that names none, and `layout` for a table that does not explain itself.
    """

    body: str | None = None
    units: str | None = None
    handpiece: TrackedHandpiece = field(default_factory=TrackedHandpiece)
    layout: TableLayout = field(default_factory=TableLayout)

    def read(self, path: Path) -> Recording:
        return read_recording(path, self.units, self.layout)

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


@dataclass(frozen=True, eq=False)
class Demo:
    """A recording as it was read: its whole `take`, the time of its first frame, and its reader's notes."""

    path: Path
    take: Take
    origin: float
    notes: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Learned:
    """What `twin learn` found: the lesson, which has the skill, and the recordings that it came from.

    `of_tilt` says what became of their orientations, if they have any.
    """

    lesson: Lesson
    demos: list[Demo]
    of_tilt: str | None = None

    def account(self) -> Iterator[str]:
        """For people: what each reader noted, and which seconds of each take were kept."""
        for demo, study in zip(self.demos, self.lesson.studies, strict=True):
            yield from (f"{demo.path}: {note}" for note in demo.notes)
            if study.kept:
                overlaid = " The bouts are laid over one another." if len(study.kept) > 1 else ""
                yield f"{demo.path}: kept {_described(study.kept, demo.origin)}.{overlaid}"
            for motion in study.others:
                yield f"{demo.path}: left out another rhythm, {_described(motion, demo.origin)}. --span can choose it."
        if self.of_tilt:
            yield self.of_tilt

    def draw(self, path: Path) -> None:
        """Write the picture of the takes, as a PNG."""
        from twin.report.take_picture import Shown, write_take_picture  # matplotlib is slow to import

        shown = [Shown(demo.path.name, demo.take, demo.origin) for demo in self.demos]
        with replacing(path) as draft:
            write_take_picture(self.lesson, shown, draft)


def learn_demo(
    demo: Path,
    body: str | None = None,
    units: str | None = None,
    subject: Subject | None = None,
    region: str = "forehead",
) -> Skill:
    """`learn_demos` for one recording of the spot itself, in the scan's frame if it was made on a face."""
    site = Site(subject, region) if subject else None
    return learn_demos([demo], Tracking(body, units), site).lesson.skill


def learn_demos(
    paths: Sequence[Path], tracking: Tracking, site: Site | None = None, span: Span | None = None
) -> Learned:
    """One skill from takes of one motion: on the site's skin, or with no site on the motion's own surface.

    A `span` keeps only those seconds of each take, counted from its first frame.
    """
    return learn_recordings([(path, tracking.read(path)) for path in paths], tracking, site, span)


def learn_recordings(
    named: Sequence[tuple[Path, Recording]],
    tracking: Tracking,
    site: Site | None = None,
    span: Span | None = None,
    kernel: str | None = None,
) -> Learned:
    """As `learn_demos`, for recordings that are read already."""
    paths = [path for path, _ in named]
    recordings = [recording for _, recording in named]
    region = _region(site) if site else None
    demos = []
    takes = []
    for path, recording in named:
        _log.info("Learning from %s: %d frames at %g Hz", path, len(recording.times), recording.rate)
        with naming(path):
            chosen = _within(recording, span)
            points = _spots(recording, chosen, tracking, site, region) if site and region else tracking.tips(recording)
            demos.append(Demo(path, Take.checked(recording.times, points), float(recording.times[0]), recording.notes))
            take = Take.checked(recording.times[chosen], points[chosen])
        takes.append((take.times, take.points))
    with naming(", ".join(map(str, paths))):
        skin = Spherelets.fit(region.skin(site.subject.surface, _SKIN_SPACING).points) if site and region else None
        lesson = study_takes(takes, skin, kernel=kernel)
    skill = replace(lesson.skill, synthetic=any(recording.synthetic for recording in recordings))
    if region:
        skill = replace(skill, region=region.name, anchors=region.anchors)
    held = [
        _held(stretch, recordings[stretch.take], demos[stretch.take], tracking, site, skill)
        for stretch in lesson.stretches
    ]
    tilt, of_tilt = _tilt(held, skill, is_stated=tracking.handpiece.beam is not None)
    return Learned(replace(lesson, skill=replace(skill, tilt=tilt)), demos, of_tilt)


def aligned(
    site: Site, tracking: Tracking, alignment: Path | None, touches: Path | None, touched: Sequence[str] | None
) -> tuple[Site, float | None]:
    """The site with the recording's frame placed in it, and the RMS metres by which any touches miss."""
    if alignment:
        scan_from_capture, misfit = read_alignment(alignment, site.subject.landmarks)
    elif touches and touched:
        scan_from_capture, misfit = align_by_touches(touches, touched, site.subject.landmarks, tracking)
    else:
        return site, None
    return replace(site, scan_from_capture=scan_from_capture), misfit


def align_by_touches(
    path: Path, names: Sequence[str], landmarks: Landmarks, tracking: Tracking
) -> tuple[Floats, float]:
    """`scan_from_capture` and its RMS error, from a recording of the tip held on the named landmarks in turn."""
    recording = tracking.read(path)
    targets = landmarks.only(names)
    with naming(path):
        take = Take.checked(recording.times, tracking.tips(recording))
        return fit_alignment(find_touches(take, targets), targets)


def _held(
    stretch: Stretch, recording: Recording, demo: Demo, tracking: Tracking, site: Site | None, skill: Skill
) -> Held | None:
    """How the tool was held against the site's skin, or with no site against the motion's own surface."""
    rotations = recording.track(tracking.body).rotations
    if rotations is None:
        return None
    outwards = -tracking.handpiece.beams(rotations[np.searchsorted(recording.times, stretch.times)])
    spots = demo.take.at(stretch.times)
    if site:
        centre = apply(site.subject.landmarks.scan_from_head, HEAD_CENTRE)
        normals = skin_normals(site.subject.surface, spots, centre)
        return Held(stretch.phases, normals, outwards @ site.scan_from_capture[:3, :3].T)
    normals = skill.predictor.manifold.normals(spots)
    return Held(stretch.phases, -normals if np.nansum(normals * outwards) < 0 else normals, outwards)


def _tilt(bouts: list[Held | None], skill: Skill, is_stated: bool) -> tuple[Tilt | None, str | None]:
    """The tilt, and what to say of it. Unless the beam's axis `is_stated`, it is taken only if it is plausible."""
    if bouts[0] is None:
        return None, None
    axis = "--beam" if is_stated else "the body's +z"
    usable = [bout.within(_STEEPEST_STATED if is_stated else _STEEPEST_UNSTATED) for bout in bouts if bout]
    if len(usable[0].phases) < _LEAST_WITH_TILT * len(bouts[0].phases):
        return (
            None,
            f"No tilt was learned: {axis} is lost, or does not point into the skin. Give the beam's axis as --beam.",
        )
    kept = [usable[0], *(bout for bout in usable[1:] if len(bout.phases) >= FEWEST_SAMPLES)]
    tilt = learn_tilt(kept, skill.demonstration, skill.period, float(np.ptp(skill.clock.times)))
    angles = np.degrees(np.arccos(np.clip(tilt.at(kept[0].phases[:: 1 + len(kept[0].phases) // 500])[:, 2], -1, 1)))
    return (
        tilt,
        f"With {axis} as the beam, the hand tilts it {angles.min():.0f}° to {angles.max():.0f}° from the normal.",
    )


def _within(recording: Recording, span: Span | None) -> Mask:
    """Which frames lie in the span."""
    seconds = recording.times - recording.times[0]
    start, end = span or (0.0, np.inf)
    chosen: Mask = (seconds >= start) & (seconds <= end)
    if span and chosen.sum() < FEWEST_SAMPLES:
        raise InputError(
            f"--span {start:g} {end:g} holds {chosen.sum()} of its frames. "
            f"Give a start and then an end, between 0 and {seconds[-1]:.2f} s."
        )
    return chosen


def _described(bouts: list[Bout], origin: float) -> str:
    spans = ", ".join(f"{start - origin:.1f}–{end - origin:.1f}" for start, end in sorted(bout.span for bout in bouts))
    period = sum(bout.take.duration for bout in bouts) / cycles_of(bouts)
    return f"{cycles_of(bouts):.1f} cycles of {period:.2f} s, at {spans} s"


def _region(site: Site) -> Region:
    scenario = Scenario().changed(treatment={"regions": [site.region]})
    subject = site.subject
    return build_face(subject.surface, subject.landmarks, scenario, subject.seen).regions[site.region]


def _spots(recording: Recording, chosen: Mask, tracking: Tracking, site: Site, region: Region) -> Floats:
    """The (n, 3) spots in the scan frame, with gaps wherever they are not on the skin in or near the region.

    Enough of the `chosen` frames must lie in the region.
    """
    track = recording.track(tracking.body)
    spots = tracking.handpiece.spots(track.positions, track.rotations, site.scan_from_capture, site.subject.surface)
    seen = np.isfinite(spots).all(axis=1)
    off_skin = np.full(len(spots), np.inf)
    off_skin[seen] = np.linalg.norm(spots[seen] - region.chart.lift(region.chart.flatten(spots[seen])), axis=1)
    on_skin = off_skin < _MOST_OFF_SKIN
    tracked = np.isfinite(track.positions[chosen]).all(axis=1)
    share = region.holds(spots[on_skin & chosen]).sum() / max(tracked.sum(), 1)
    if share < _LEAST_IN_REGION:
        raise InputError(
            f"only {share:.0%} of the motion lies on the {region.name} of the scan. Check --region; "
            "give --alignment or --touches if the recording has its own frame; "
            "and give --tip, with --beam for a handpiece that is held off the skin."
        )
    return np.where(on_skin[:, None], spots, np.nan)
