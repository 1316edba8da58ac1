"""Learn a skill from a recording."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from twin.errors import InputError
from twin.face.face import build_face
from twin.files.landmarks import Subject
from twin.files.recordings import read_recording
from twin.geometry.spherelets import Spherelets
from twin.learning.fit import learn
from twin.learning.skill import Skill
from twin.settings.scenario import Scenario

_MOST_OFF_SKIN = 0.01


def learn_demo(
    demo: Path,
    body: str | None = None,
    units: str | None = None,
    subject: Subject | None = None,
    region: str = "forehead",
) -> Skill:
    """On that region of the subject's face, whose frame the recording must be in; or else on its own surface."""
    recording = read_recording(demo, units)
    try:
        points = recording.track(body).positions
        if subject is None:
            return replace(learn(recording.times, points), synthetic=recording.synthetic)
        face = build_face(subject.surface, subject.landmarks, Scenario().changed(treatment={"regions": [region]}))
        treated, seen = face.regions[region], points[np.isfinite(points).all(axis=1)]
        if np.median(np.linalg.norm(seen - treated.chart.lift(treated.chart.flatten(seen)), axis=1)) > _MOST_OFF_SKIN:
            raise InputError(f"the motion does not lie on the {region} of the scan. Export it in the scan's frame.")
        skill = learn(recording.times, points, Spherelets.fit(treated.skin(face.surface, 0.002).points))
    except InputError as error:
        raise InputError(f"{demo}: {error}") from error
    return replace(skill, region=region, anchors=treated.anchors, synthetic=recording.synthetic)
