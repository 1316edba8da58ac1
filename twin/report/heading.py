"""Who, when and what: all that a report's first page says beside the run's own figures."""

import getpass
import hashlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from twin.assessment.job import Job
from twin.assessment.questions import cooling_in_words, is_cooled
from twin.face.regions.left_out import title_of
from twin.settings.regions import WHOLE_FACE
from twin.settings.scenario import Scenario

_FINGERPRINT = 10  # hex digits
_TIME_UNITS = {"ms": 1e-3, "µs": 1e-6, "ns": 1e-9, "ps": 1e-12}


class Clearance(NamedTuple):
    """Of a rehearsal: its `questions`, and the words that say who `answered` them, if anyone has."""

    cleared: bool
    questions: Sequence[str] = ()
    answered: str | None = None


class Heading(NamedTuple):
    """What a run does not know of itself. A deployment has its `rehearsal`'s folder, and that one's `clearance`."""

    subject: str | None = None
    operator: str | None = None
    rehearsal: Path | None = None
    clearance: Clearance | None = None


def answered_by(account: str, time: str) -> str:
    return f"{account} answered yes to each question at {time}."


def operator_of(heading: Heading) -> str:
    """Unless one is named, the computer's account. Empty if that has no name, as in some containers."""
    try:
        return heading.operator or f"the account {getpass.getuser()}"
    except (KeyError, OSError):
        return ""


def scan_of(job: Job) -> str:
    """With a fingerprint of its shape, which is the same in a rehearsal and in its records."""
    settings = job.scenario.face
    surface = job.face.surface
    corners = np.ascontiguousarray(surface.vertices.astype("<f4")[surface.faces])
    name = Path(settings.scan).name if settings.scan else f"synthetic head {settings.seed}"
    return f"{name}, fingerprint {hashlib.sha256(corners.tobytes()).hexdigest()[:_FINGERPRINT]}"


def prescription(scenario: Scenario) -> Iterator[str]:
    """A sentence for each setting of the laser and its regions, and then what they share."""
    laser = scenario.laser
    regions: dict[tuple[float, int], list[str]] = {}
    for name in scenario.region_names:
        regions.setdefault((scenario.laser_in(name).pulse_energy, scenario.passes_in(name)), []).append(name)
    for (joules, passes), names in regions.items():
        is_whole_face = {scenario.asked_as(name) for name in names} == {WHOLE_FACE} and len(regions) == 1
        where = "the whole face" if is_whole_face else ", ".join(map(title_of, names))
        yield (
            f"{joules * 1e3:g} mJ a pulse ({joules / laser.spot.area / 1e4:.3g} J/cm²), "
            f"{passes} pass{'es' * (passes > 1)}, on {where}."
        )
    unit = next((unit for unit, seconds in _TIME_UNITS.items() if laser.pulse_length >= seconds), "ps")
    yield (
        f"{laser.wavelength * 1e9:.0f} nm for {laser.pulse_length / _TIME_UNITS[unit]:.4g} {unit}, "
        f"{laser.spot.in_words} spot, at most {laser.max_rate:g} Hz, on {scenario.skin_in_words}."
    )
    if is_cooled(scenario):
        yield f"The skin is {cooling_in_words(scenario)}."
    if allowed := scenario.treatment.allow:
        yield f"Light may fall on any {' or '.join(allowed)}."
