"""A stand-in for the watch on the eyewear and the skin, which only the twin can have."""

import math

from twin.face.face import Face
from twin.perception.look import Look
from twin.perception.person.skin_check import AROUND, AROUND_IN_A_HOLD
from twin.perception.person.watch import SETTLED, Watched
from twin.sim.skin_motion import SkinMotion
from twin.sim.world import BaseWorld

# About what the real watch can tell.
_SEEN_MOVE = 0.0015  # m
_EYEWEAR_IN_PLACE = 0.0045  # m


class ModelWatch:
    """A model of the watch: it knows the subject as it was in the newest frame, and holds at the real watch's bounds.

    Unlike the real one it raises no false alarm, has no blind side, and sees skin slide whatever its colour.
    """

    def __init__(self, world: BaseWorld, face: Face, skin: SkinMotion) -> None:
        self.warnings: tuple[str, ...] = ()
        self._world = world
        self._skin = skin
        self._last_wrong = -math.inf
        self._wrong: str | None = None
        subject = world.truth.subject
        is_other_kind = subject.eyewear not in (None, face.eyewear.kind)
        has_slipped = math.hypot(*subject.eyewear_shift) > _EYEWEAR_IN_PLACE
        self._eyewear = "the eyewear is missing or out of place" if is_other_kind or has_slipped else None

    def see(self, look: Look | None, trusted: bool, eager: bool = False) -> tuple[Watched, None]:
        if trusted:
            exposed = self._world.camera.newest_exposure
            if wrong := self._what_is_wrong(exposed):
                self._wrong = wrong
                self._last_wrong = exposed
            elif exposed - self._last_wrong >= SETTLED:
                self._wrong = None
        return Watched(self._eyewear, self._wrong), None

    def _what_is_wrong(self, exposed: float) -> str | None:
        time = self._world.subject_time(exposed)
        if self._skin.is_at_rest(time):
            return None
        tool = self._world.scan_from_handpiece(exposed)
        radius = AROUND_IN_A_HOLD if self._wrong else AROUND
        if self._skin.to_fingers(tool, time) < radius:
            return "something covers the skin near the spot"
        if self._skin.to_moved_skin(tool, time, _SEEN_MOVE) < radius:
            return "the skin near the spot has moved"
        return None
