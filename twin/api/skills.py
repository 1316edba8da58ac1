"""`twin.learn_takes`, `twin.save_skill`, `twin.open_skill` and `twin.adapt`."""

from collections.abc import Sequence
from os import PathLike as OsPathLike
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from twin.api.choices import check_paired, scenario_with
from twin.errors import InputError
from twin.formats.recordings import Recording, TableLayout
from twin.formats.recordings.recording import TOOL, Track
from twin.formats.text import naming, quoted
from twin.geometry.checks import as_numbers, as_points
from twin.geometry.frames import poses_along
from twin.learning.capture import TrackedHandpiece, Vector
from twin.learning.skill import Skill
from twin.learning.take import Take
from twin.planning.given.timed_path import TimedPath
from twin.settings.regions import REGIONS
from twin.store.inputs.arguments import PathLike, as_path
from twin.store.inputs.in_code import Scenario
from twin.store.inputs.subjects import subject_of
from twin.store.landmarks import read_subject
from twin.store.single import check_free_file
from twin.store.skill_file import read_skill, write_skill
from twin.workflows.given import as_shown
from twin.workflows.learn import Site, Tracking, aligned, learn_recordings

Arrays = tuple[ArrayLike, ArrayLike] | tuple[ArrayLike, ArrayLike, ArrayLike]
_ANY_ROLL = np.array([0.267, 0.535, 0.802])


def learn_takes(
    takes: Sequence[PathLike | Arrays] | PathLike,
    *,
    face: PathLike | None = None,
    landmarks: PathLike | None = None,
    region: str | None = None,
    kernel: str | None = None,
    span: tuple[float, float] | None = None,
    body: str | None = None,
    units: str | None = None,
    columns: str | None = None,
    rate: float | None = None,
    tip: ArrayLike | None = None,
    beam: ArrayLike | None = None,
    alignment: PathLike | None = None,
    touches: PathLike | None = None,
    touched: Sequence[str] | None = None,
) -> Skill:
    """Learn one skill from one or more takes, on a face or on none, as the command [`twin learn`](learning.md) does.

    Args:
        takes: Each is a recording's path, or `(times, points)` in seconds and metres. `(times, points, beams)` adds the
            (n, 3) direction from the tool to the skin, from which the tilt is learned. A row with a NaN is a gap.
        face: The path of the scan on which the takes were made, with `landmarks` and `region`.
        landmarks: The path of that scan's nine landmarks.
        region: The name of the region that was treated.
        kernel: As for `learn`.
        span: The start and the end of the seconds to learn from, counted from each take's first frame.
        body: The recordings' rigid body or marker.
        units: `"m"`, `"cm"` or `"mm"`, for recordings that name none.
        columns: A table's columns, as in `"t=Time,x=2,y=3,z=4"`.
        rate: The frames a second of a table that has no time.
        tip: The handpiece's tip in the marker body's frame, in metres.
        beam: The beam's direction in that frame.
        alignment: The path of a file that says where the takes' frame lies in the scan.
        touches: Instead of that, the path of a recording of the tip held on landmarks in turn.
        touched: The names of those landmarks, in order.

    Returns:
        The skill, in metres and seconds.

    Raises:
        InputError: An argument or a file is bad, the takes are not of one motion, or they are not on that region.
    """
    check_paired(face, landmarks)
    if (face is None) != (region is None) or (region is not None and region not in list(REGIONS)):
        raise InputError(f"face and region go together, and the region is one of {', '.join(REGIONS)}.")
    if (touches is None) != (touched is None) or (touches and alignment) or ((touches or alignment) and not face):
        raise InputError("give touches with touched, or else alignment. Either needs face.")
    if span is not None and as_numbers(span, "span").shape != (2,):
        raise InputError(f"span must be a start and an end, not {quoted(span)}.")
    given = [takes] if isinstance(takes, str | OsPathLike) else takes
    if not isinstance(given, Sequence):
        raise InputError(f"takes must be a list of paths, or of (times, points), not {quoted(takes)}.")
    handpiece = TrackedHandpiece(_vector(tip, "tip") or (0.0, 0.0, 0.0), _vector(beam, "beam"))
    tracking = Tracking(body, units, handpiece, TableLayout.parse(columns, rate))
    named = [_named(take, number, tracking) for number, take in enumerate(given, start=1)]
    site = None
    if region is not None:
        site = Site(read_subject(as_path(face, "face"), as_path(landmarks, "landmarks")), region)
        site, _ = aligned(site, tracking, _path(alignment, "alignment"), _path(touches, "touches"), touched)
    skill = learn_recordings(named, tracking, site, span, kernel).lesson.skill
    if skill.tilt is None and any(isinstance(take, tuple | list) and len(take) == 3 for take in given[:1]):
        raise InputError("the beams do not point into the skin. Give each from the tool to the spot.")
    return skill


def save_skill(skill: Skill, path: PathLike, *, overwrite: bool = False) -> Path:
    """Write a [skill file](learning.md#the-skill-file), as `twin rehearse --skill` and `open_skill` read.

    Args:
        skill: What `learn` or `learn_takes` returned.
        path: The file's path.
        overwrite: Whether to replace a file that is there.

    Returns:
        The file's path.

    Raises:
        InputError: The file exists or cannot be written, or the skill lies on a manifold of your own.
    """
    file = as_path(path, "path")
    if not isinstance(skill, Skill):
        raise InputError(f"skill must be what learn or learn_takes returned, not {quoted(skill)}.")
    check_free_file(file, overwrite)
    write_skill(skill, file)
    return file


def open_skill(path: PathLike) -> Skill:
    """Read a skill file of this release or an earlier one.

    Args:
        path: The file's path.

    Returns:
        The skill.

    Raises:
        InputError: It is no skill, it is damaged, or a newer release wrote it.
    """
    return read_skill(as_path(path, "path"))


def adapt(
    skill: Skill | PathLike,
    scenario: Scenario | PathLike = "forehead",
    *,
    face: PathLike | None = None,
    landmarks: PathLike | None = None,
    region: str | None = None,
    cycles: float | None = None,
) -> TimedPath:
    """A skill's trajectory on a face: the path that `rehearse` runs with `as_shown`. Nothing is rehearsed.

    Args:
        skill: A skill in metres and seconds, or its file's path.
        scenario: As for `rehearse`. It gives the face, and the landmarks, weights and smoothing of the registration.
        face: The path of the target's scan, with `landmarks`.
        landmarks: The path of that scan's nine landmarks.
        region: Where it goes. It is the skill's own unless this or the scenario names another.
        cycles: How many in all. Without it, those that were shown.

    Returns:
        The path on that face's skin, timed from zero. It has `beams` if the skill has a tilt.

    Raises:
        InputError: An argument or a file is bad, or the skill cannot be continued so far.
    """
    learned = skill if isinstance(skill, Skill) else open_skill(skill)
    chosen = scenario_with(scenario, "twin.adapt", face, landmarks, region, as_shown=True, cycles=cycles)
    with threadpool_limits(1):
        subject = subject_of(chosen.face)
        return as_shown(learned, subject, subject.marked_up(chosen))[2]


def _named(take: object, number: int, tracking: Tracking) -> tuple[Path, Recording]:
    if not isinstance(take, tuple | list):
        path = as_path(take, "each of takes", "a path or (times, points)")
        return path, tracking.read(path)
    name = Path(f"take {number}")
    with naming(name):
        if len(take) not in (2, 3):
            raise InputError("must be (times, points) or (times, points, beams).")
        rate = 1 / Take.checked(take[0], take[1]).usual_step
        points = as_points(take[1], "points", gaps=True)
        rotations = None
        if len(take) == 3:
            beams = as_points(take[2], "beams", gaps=True)
            if beams.shape != points.shape:
                raise InputError(f"has {len(beams)} beams for {len(points)} points. Give one for each.")
            rotations = poses_along(points, beams, _ANY_ROLL)[:, :3, :3]
        return name, Recording(as_numbers(take[0], "times").ravel(), rate, {TOOL: Track(points, rotations)})


def _vector(given: ArrayLike | None, name: str) -> Vector | None:
    if given is None:
        return None
    if (numbers := as_numbers(given, name)).shape != (3,):
        raise InputError(f"{name} must be three numbers, not {quoted(given)}.")
    x, y, z = numbers.tolist()
    return x, y, z


def _path(given: PathLike | None, name: str) -> Path | None:
    return None if given is None else as_path(given, name)
