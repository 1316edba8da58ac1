"""A head's regions, made ready for episodes. That takes as long as hundreds of fast steps, so it is kept."""

from collections import deque
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

from twin.control.steering import AimLimits, Glide
from twin.dosing.limits import with_dark_skin_spared
from twin.envs.scorer import ScoredSkin
from twin.errors import InputError
from twin.face.face import Face, build_face, face_in_any_state
from twin.face.skin.looking import look
from twin.planning.path.tool_field import ToolField
from twin.policies.observer import RegionFields
from twin.settings.scenario import Scenario
from twin.sim.skin_motion import SkinSamples
from twin.store.inputs.subjects import subject_of

_TOUR_POSES = 12  # round the region, which the arm must reach on one branch


class PreparedRegion:
    """All that the episodes on one region of one head have in common. None of them changes it."""

    def __init__(self, face: Face, scenario: Scenario) -> None:
        (self.region,) = face.regions.values()
        self.face = face
        self.tool_field = ToolField.over(face, self.region.bridged, scenario)
        self.limits = AimLimits(self.tool_field.region)
        self.maps = RegionFields(self.tool_field, face, scenario.laser.spot)
        self.scored = ScoredSkin(face, self.region, scenario.laser.spot)
        self.tour = Glide(self.tool_field, scenario, limits=self.limits).tour(_TOUR_POSES)


class PreparedHead:
    """A head that has been read and looked at, with those of its regions that have been asked for."""

    def __init__(self, scenario: Scenario) -> None:
        self.subject = subject_of(scenario.face)
        self._seen = self.subject.seen or look(self.subject.surface, self.subject.landmarks)
        self._regions: dict[str, dict[str, PreparedRegion]] = {}

    @cached_property
    def samples(self) -> SkinSamples:
        """Of the skin, for the model of its moves. A region must have been prepared."""
        return SkinSamples(next(patch.face for patches in self._regions.values() for patch in patches.values()))

    def patches(self, scenario: Scenario) -> dict[str, PreparedRegion]:
        """Those of a marked-up scenario's region on which a spot fits. Most regions have only one."""
        name, *others = scenario.region_names
        if others:
            raise InputError(f"an episode treats one region. Choose from {', '.join(scenario.region_names)}.")
        if name not in self._regions:
            seen = with_dark_skin_spared(self._seen, scenario)
            face = face_in_any_state(self.subject.surface, self.subject.landmarks, scenario, seen)
            self._regions[name] = _patches(face, scenario)
        return self._regions[name]

    def required_patches(self, scenario: Scenario) -> dict[str, PreparedRegion]:
        """As `patches`, but if there is none, an error says what is in the way."""
        if patches := self.patches(scenario):
            return patches
        seen = with_dark_skin_spared(self._seen, scenario)
        return _patches(build_face(self.subject.surface, self.subject.landmarks, scenario, seen), scenario)


def _patches(face: Face, scenario: Scenario) -> dict[str, PreparedRegion]:
    return {name: PreparedRegion(replace(face, regions={name: one}), scenario) for name, one in face.regions.items()}


_IN_USE: WeakValueDictionary[str, PreparedHead] = WeakValueDictionary()


class HeadCache:
    """Keeps the last `size` heads of one environment. The environments of a process share what they keep."""

    def __init__(self, size: int) -> None:
        self._kept: deque[PreparedHead] = deque(maxlen=size)

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy starts empty."""
        return HeadCache, (self._kept.maxlen,)

    def clear(self) -> None:
        self._kept.clear()

    def head_of(self, scenario: Scenario) -> PreparedHead:
        key = _key(scenario)
        head = _IN_USE.get(key) or PreparedHead(scenario)
        _IN_USE[key] = head
        if head in self._kept:
            self._kept.remove(head)
        self._kept.append(head)
        return head


def _key(scenario: Scenario) -> str:
    """All that a head's preparation depends on, with the times at which its files were last written."""
    face = scenario.face
    of_the_episode: dict[str, Any] = {"seed": True, "head": True, "fault": True, "treatment": {"regions"}}
    if face.scan:
        of_the_episode["face"] = {"seed"}
    files = [Path(name) for name in (face.scan, face.landmarks) if name]
    written = [file.stat().st_mtime_ns for file in files if file.is_file()]
    return f"{scenario.model_dump_json(exclude=of_the_episode)} {written}"
