"""Look at the skin's height under each pulse, and hold until a spot that was wrong is seen to be right."""

import math

from twin.arrays import Floats
from twin.face.face import Face
from twin.geometry.frames import apply, inverse
from twin.perception.estimate import Estimate
from twin.perception.person.heights import Heights
from twin.perception.person.watch import OPENING, REMEDY, SETTLED, Watched


class SkinHold:
    """What the watch has found, and with it any hold for a spot: `watched`."""

    UNWATCHED = Watched()

    def __init__(self, face: Face) -> None:
        self._head_from_scan = inverse(face.scan_from_head)
        self._heights: Heights | None = None
        self._held: tuple[Floats, str] | None = None
        self._right_since = math.inf
        self.watched = OPENING

    def see(self, estimate: Estimate) -> None:
        self.watched = estimate.watched
        self._heights = estimate.heights or self._heights
        if self._held is None:
            return
        spot, words = self._held
        is_right = estimate.heights is not None and estimate.heights.shows_right(spot)
        self._right_since = min(self._right_since, estimate.exposed) if is_right else math.inf
        if estimate.exposed - self._right_since >= SETTLED:
            self._held = None
        else:
            self.watched = self.watched._replace(skin=self.watched.skin or words)

    def inspect(self, spot: Floats) -> str | None:
        """What the newest frame shows to be wrong at a pulse's spot, in the scan frame. That starts a hold."""
        if self.watched.skin is None and self._heights and math.isfinite(spot.sum()):
            in_head = apply(self._head_from_scan, spot)
            if wrong := self._heights.wrong_at(in_head):
                self._held = in_head, f"{wrong}. {REMEDY}"
                self._right_since = math.inf
                self.watched = self.watched._replace(skin=self._held[1])
        return self.watched.skin
