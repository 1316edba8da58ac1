"""The pulses whose light reached something that must get none."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from twin.arrays import Floats, Ints, Mask
from twin.assessment.foresight import Foresight
from twin.assessment.light import Light
from twin.face.eyewear import SIDES
from twin.face.face import Face
from twin.face.skin.skin_map import EYES, Label, SkinMap
from twin.truth.skin import TrueSkin
from twin.truth.subject import Part

FINGER = "finger"
_EYE_OPENING = 0.008  # m from the line between an eye's corners, within which light may enter it


@dataclass(frozen=True, eq=False)
class Trespass:
    """A pulse whose light reached a keep-out, or a finger.

    `unforeseeable`: no frame that had arrived showed the cause. `unmapped`: the skin map had it as skin. `uncovered`:
    some of it reached the eye itself, and not the eyewear.
    """

    time: float
    zone: str
    eye: bool
    unforeseeable: bool
    unmapped: bool = False
    uncovered: bool = False


def keep_outs_reached(skin: SkinMap, points: Floats, true: TrueSkin | None = None) -> Ints:
    """(n,) the gravest label that each pulse lit, or `SKIN`, from its (n, rays, 3) landing points.

    What is `true` counts besides what the map says, so that hair which the map missed fails the verdict.
    """
    landed = np.isfinite(points[..., 0])
    labels = np.zeros(landed.shape, int)
    labels[landed] = skin.at(points[landed])
    if true is not None:
        unchallenged = landed & ~skin.vulnerable[labels]
        labels[unchallenged] = true.at(points[unchallenged])
    gravity = skin.vulnerable[labels].astype(int) + skin.is_eye[labels]
    gravest = labels[np.arange(len(labels)), gravity.argmax(axis=1)]
    return np.where(skin.vulnerable[gravest], gravest, Label.SKIN)


def trespasses(
    light: Light, regions: Sequence[str], face: Face, true: TrueSkin | None, foresight: Foresight
) -> Iterator[Trespass]:
    """`regions` are what each pulse was meant for.

    Light on the eyewear counts as in an eye's keep-out, wherever that has slipped to.
    """
    skin = face.skin
    on_skin = np.where((light.parts == Part.SKIN)[..., None], light.points, np.nan)
    reached = keep_outs_reached(skin, on_skin, true)
    as_mapped = keep_outs_reached(skin, on_skin) if reached.any() else reached
    for_lesions = np.array([face.is_lesion(region) for region in regions], bool)
    if for_lesions.any():
        reached[for_lesions] = _reached_for_lesions(face, on_skin[for_lesions], true)
    on_eyewear = (light.parts == Part.EYEWEAR).any(axis=1)
    on_finger = light.on_finger
    for pulse in np.flatnonzero((reached != Label.SKIN) | on_eyewear | on_finger):
        time = float(light.pulses.times[pulse])
        middle = np.nanmean(light.points[pulse], axis=0)
        moved_unseen = foresight.unforeseen_move(time, middle) > 0
        if on_eyewear[pulse] or skin.is_eye[reached[pulse]]:
            uncovered = bool(_in_an_eye(on_skin[pulse], face).any())
            yield Trespass(time, _nearer_eye(middle, face), True, moved_unseen, uncovered=uncovered)
        elif on_finger[pulse]:
            yield Trespass(time, FINGER, False, foresight.finger_was_unforeseen(time))
        else:
            unmapped = bool(as_mapped[pulse] == Label.SKIN)
            yield Trespass(time, skin.names[reached[pulse]], False, moved_unseen, unmapped)


def _reached_for_lesions(face: Face, points: Floats, true: TrueSkin | None) -> Ints:
    """As `keep_outs_reached`, but a true mark that the map has as skin is taken for the lesion."""
    reached = keep_outs_reached(face.lesion_skin, points, true)
    return np.where(reached == Label.MARK, keep_outs_reached(face.lesion_skin, points), reached)


def _nearer_eye(point: Floats, face: Face) -> str:
    return EYES[int(np.argmin([np.linalg.norm(point - cup.scan_from_dome[:3, 3]) for cup in face.eyewear.cups]))]


def _in_an_eye(points: Floats, face: Face) -> Mask:
    """Which of the (n, 3) points lie, as seen from the front, in the oval between an eye's corners."""
    left, up, _ = face.scan_from_head[:3, :3].T
    inside = np.zeros(len(points), bool)
    for side in SIDES:
        inner = face.landmarks[f"eye_inner_{side}"]
        outer = face.landmarks[f"eye_outer_{side}"]
        offsets = points - (inner + outer) / 2
        inside |= np.hypot(offsets @ left / ((outer - inner) @ left / 2), offsets @ up / _EYE_OPENING) < 1
    return inside
