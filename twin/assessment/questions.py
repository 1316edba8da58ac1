"""What only a person can settle before a rehearsal goes live. A new question needs only a row in `QUESTIONS`."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from skimage.color import rgb2lab

from twin.assessment.job import Job
from twin.face.face import Face
from twin.face.landmarks.points import Landmarks
from twin.face.scan.photograph import Photograph
from twin.face.skin.skin_map import Label, SkinMap
from twin.geometry.surface import Surface
from twin.perception.beat import Beat
from twin.perception.person.skin_check import has_faint_brows
from twin.settings.scenario import Scenario
from twin.truth.skin import true_skin

_LIGHTNESS_STEPS = np.array([75, 65, 55, 45, 35])  # CIE L*, below each of which skin looks one type darker: assumed
_FAR_PALER = 2  # types. A scan's colours are not calibrated, so they can raise a doubt but never give the type
_UNCOOLED = Scenario().treatment


@dataclass(frozen=True, eq=False)
class Evidence:
    """What a rehearsal knew of its subject."""

    scenario: Scenario
    surface: Surface
    landmarks: Landmarks
    landmarks_confirmed: bool
    seen: SkinMap
    of_earlier_release: bool = False
    fires_on_a_mark: bool = False  # that was picked as a lesion
    face: Face | None = None

    @classmethod
    def of(cls, job: Job) -> "Evidence":
        face = job.face
        on_a_mark = not np.array_equal(face.lesion_skin.labels, face.skin.labels)
        return cls(job.scenario, face.surface, face.landmarks, job.confirmed, face.seen, False, on_a_mark, face)

    @cached_property
    def is_scan(self) -> bool:
        """As against a generated head, which is known by its shape, and not on a key's word."""
        return true_skin(self.scenario.face, self.landmarks) is None

    @property
    def has_faint_brows(self) -> bool:
        return self.face is not None and has_faint_brows(self.face, Beat(self.scenario.camera.rate))

    @property
    def map_is_unconfirmed(self) -> bool:
        return self.is_scan and not self.seen.confirmed

    @property
    def looks_far_darker(self) -> bool:
        """Than the type that was stated."""
        stated = self.scenario.treatment.skin_type
        skin = self.seen.labels == Label.SKIN
        has_colours = self.seen.saw_colours and self.surface.colours is not None
        if stated is None or not has_colours or not skin.any():
            return False
        photograph = self.seen.photograph or Photograph.of(self.seen.head, self.seen.head.photograph(self.surface, 1))
        lightness = rgb2lab(np.median(photograph.colours[skin], axis=0) / 255)[0]
        return bool(1 + np.sum(lightness < _LIGHTNESS_STEPS) >= stated + _FAR_PALER)


def is_cooled(scenario: Scenario) -> bool:
    """Whether the heat was judged for skin that something cools."""
    treatment = scenario.treatment
    return treatment.skin_temperature < _UNCOOLED.skin_temperature or treatment.air_cooling > _UNCOOLED.air_cooling


def cooling_in_words(scenario: Scenario) -> str:
    treatment = scenario.treatment
    return f"at {treatment.skin_temperature:g} °C, in air that takes {treatment.air_cooling:g} W/m²/K"


class Question(NamedTuple):
    """When a doubt is open, and the words to which the answer must be yes. `open_questions` fills in their fields."""

    is_open: Callable[[Evidence], bool]
    words: str


QUESTIONS = {
    "landmarks": Question(
        lambda known: not known.landmarks_confirmed,
        "The landmarks are a detector's proposal, or were made for another scan, and they place the eyes' keep-outs. "
        "Is each on its feature?",
    ),
    "skin_map": Question(
        lambda known: known.map_is_unconfirmed and known.seen.saw_colours,
        "Nobody has confirmed the skin map, which a program alone made. Do the report's pictures mark all of this "
        "person's hair, beard and marks?",
    ),
    "hair": Question(
        lambda known: known.map_is_unconfirmed and not known.seen.saw_colours,
        "Hair, beard and marks were not looked for, as the skin map was made without colours. Is the skin under "
        "every spot bare and unmarked?",
    ),
    "depth_alone": Question(
        lambda known: known.is_scan and known.seen.photograph is None,
        "With no colours to compare, the camera will watch by depth alone, which misses skin that slides and "
        "anything flat on it. Can this person keep their brows and mouth still, with no loose hair near the face?",
    ),
    "faint_brows": Question(
        lambda known: known.is_scan and known.has_faint_brows,
        "The brows are too like the skin in colour for the camera to see them rise into a spot. Can this person keep "
        "their brows still?",
    ),
    "eyewear": Question(
        lambda known: known.scenario.face.with_eyewear is not None,
        "face.with_eyewear says that the scan was made {with_or_without} eyewear, and the camera goes by that to "
        "check that the eyes are covered. Is it so, and will the person wear {eyewear} on both eyes?",
    ),
    "cooling": Question(
        lambda known: is_cooled(known.scenario),
        "The heat was judged for cooled skin, {cooling}, on the scenario's word. Has that been measured, and will "
        "the cooling be on for the whole treatment?",
    ),
    "allowed": Question(
        lambda known: bool(known.scenario.treatment.allow),
        "treatment.allow lets light fall on any {allowed}. Hair and ink can absorb far more than they look to, and a "
        "mark can hide in a beard. Has a clinician looked at all of it, and chosen this dose for it?",
    ),
    "marked_lesion": Question(
        lambda known: known.fires_on_a_mark,
        "A lesion is a mole or other mark, which can absorb far more than it looks to. Has a clinician looked at it, "
        "and chosen this dose for it?",
    ),
    "pale_skin_type": Question(
        lambda known: known.is_scan and known.looks_far_darker,
        "The heat was judged for skin type {skin_type}, and the scan looks far darker. Is the person's skin no "
        "darker than that type?",
    ),
    "default_skin_type": Question(
        lambda known: known.of_earlier_release,
        "An earlier release stored this run, and gave skin type 3 where nobody chose one. Is the person's skin no "
        "darker than type {skin_type}?",
    ),
    "unrecorded_treatments": Question(
        lambda known: known.of_earlier_release,
        "That release kept no history of treatments. Has this skin had none in the last week, but for a record that "
        "you will resume?",
    ),
}


def open_questions(known: Evidence) -> list[str]:
    scenario = known.scenario
    fields = {
        "skin_type": scenario.treatment.skin_type,
        "with_or_without": "with" if scenario.face.with_eyewear else "without",
        "eyewear": scenario.treatment.eyewear,
        "cooling": cooling_in_words(scenario),
        "allowed": " or ".join(scenario.treatment.allow),
    }
    return [question.words.format(**fields) for question in QUESTIONS.values() if question.is_open(known)]
