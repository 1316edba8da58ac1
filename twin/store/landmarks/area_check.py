"""Whether a clinician's own area can be treated on a face: it is on the skin, encloses some, and is not kept out."""

import numpy as np
import shapely

from twin.arrays import Floats, Ints, Mask
from twin.errors import InputError
from twin.face.face import Face
from twin.face.landmarks.points import MOST_OFF_SURFACE
from twin.face.scan.unwrapped import CELL
from twin.face.skin.skin_map import Label
from twin.formats.text import quoted
from twin.geometry.frames import fit_plane
from twin.geometry.polygons import resample
from twin.settings.treatment import RegionSettings

_NARROWEST = 0.002  # metres. An outline that is nowhere this wide may hold no cell of the skin map
_EDGE_STEP = 0.002  # metres between the points at which an outline's edges are followed round the head
_DROP = 0.06  # metres. A straight edge from cheek to cheek passes up to this far under the nose
_CAN_BE_ALLOWED = (Label.MARK, Label.BEARD)  # by a scenario's `treatment.allow`
_CAN_BE_TREATED = (Label.SKIN, *_CAN_BE_ALLOWED)
_CAN_BE_PAINTED_IN = (Label.HAIR, Label.BROW_LEFT, Label.BROW_RIGHT, Label.BUFFER, Label.PAINTED)
_PLACES = {
    Label.HAIR: "in hair",
    Label.BROW_LEFT: "in the left brow",
    Label.BROW_RIGHT: "in the right brow",
    Label.BUFFER: "just above a brow or below the lips",
    Label.LIPS: "on the lips",
    Label.NOSTRILS: "at the nostrils",
    Label.BEARD: "in a beard",
    Label.MARK: "on a mole or other mark",
    Label.DOUBT: "on a patch that is unlike this person's skin",
    Label.HOLE: "on a hole in the scan",
    Label.UNSEEN: "outside the scanned face",
    Label.PAINTED: "on skin that was painted out",
    Label.EYE_LEFT: "under the left eye's shield",
    Label.EYE_RIGHT: "under the right eye's shield",
}


def check_area(name: str, area: RegionSettings, face: Face) -> list[str]:
    """Refuse an area that no scenario could treat as it is drawn. Returns notes on one that only some could."""
    title = f"the area {quoted(name)}"
    if area.outline:
        corners = np.array(area.outline)
        _check_on_skin(corners, "corner", title, face)
        _check_simple(corners, title, face)
        return _check_enclosed(corners, title, face)
    lesions = np.array(area.lesions)
    _check_on_skin(lesions, "lesion", title, face)
    return _check_lesions(lesions, title, face)


def cells_inside(corners: Floats, face: Face) -> Mask:
    """The cells of the skin map that an outline with those (n, 3) corners encloses."""
    return face.skin.head.inside(edge_on_skin(corners, face))


def edge_on_skin(corners: Floats, face: Face) -> Floats:
    """(n, 3) points along an outline's edges, dropped onto the skin square to its plane, as a region's are."""
    edge = resample(corners, _EDGE_STEP, closed=True)
    outwards = fit_plane(edge, edge.mean(axis=0) - face.centre)[:3, 2]
    return face.surface.dropped(edge, outwards, _DROP)


def numbered_lesions(chosen: Mask) -> str:
    """As `lesion 2`, or `lesions 1, 4`."""
    numbers = [str(index + 1) for index in np.flatnonzero(chosen)]
    return f"{'lesion' if len(numbers) == 1 else 'lesions'} {', '.join(numbers)}"


def _check_on_skin(points: Floats, kind: str, title: str, face: Face) -> None:
    gaps = face.surface.distance_from(points)
    if gaps.max() > MOST_OFF_SURFACE:
        how_far = f"{gaps.max() * 1e3:.0f} mm" if gaps.max() < 1 else "far"
        raise InputError(
            f"{kind} {gaps.argmax() + 1} of {title} lies {how_far} off the skin. Move it onto the face, or remove it."
        )


def _check_simple(corners: Floats, title: str, face: Face) -> None:
    """On the unwrapped head: no one plane would do for an outline that runs from cheek to cheek."""
    rows, columns, radii = face.skin.head.places(resample(corners, _EDGE_STEP, closed=True))
    polygon = shapely.Polygon(np.column_stack([rows, columns]) * CELL * radii.mean())
    if shapely.make_valid(polygon).buffer(-_NARROWEST / 2).is_empty:
        raise InputError(f"the outline of {title} encloses next to no skin. Spread its corners, or mark a lesion.")
    if not polygon.is_valid:
        raise InputError(f"the outline of {title} crosses itself. Move or remove a corner.")


def _check_enclosed(corners: Floats, title: str, face: Face) -> list[str]:
    labels: Ints = face.skin.labels[cells_inside(corners, face)]
    if (labels == Label.SKIN).any():
        return []
    allowable = labels[np.isin(labels, _CAN_BE_ALLOWED)]
    if len(allowable):
        return [_note(f"All of {title}", _commonest(allowable))]
    label = _commonest(labels) if len(labels) else Label.UNSEEN
    raise _kept_out(title, label, corners, face)


def _check_lesions(lesions: Floats, title: str, face: Face) -> list[str]:
    labels = face.skin.at(lesions)
    for number, label in enumerate(labels, start=1):
        if label not in _CAN_BE_TREATED:
            raise _kept_out(f"lesion {number} of {title}", label, lesions[number - 1 : number], face)
    in_beard = labels == Label.BEARD  # one on a mark needs no note: that is often why it was marked
    return [_note(f"Part of {title} ({numbered_lesions(in_beard)})", Label.BEARD)] if in_beard.any() else []


def _commonest(labels: Ints) -> int:
    return int(np.bincount(labels).argmax())


def _kept_out(what: str, label: int, points: Floats, face: Face) -> InputError:
    skin = face.skin
    is_the_users_own = label >= len(Label)
    place = f"in the keep-out {quoted(skin.names[label])}" if is_the_users_own else _PLACES[Label(label)]
    remedy = "Move or remove it."
    if skin.head.above(face.landmarks["hairline"]).take(skin.head.cells(points)[0]).all():
        remedy += " Nothing above the hairline's point is treated, even if it is painted in."
    elif label == Label.DOUBT:
        remedy += " Have a clinician look at that patch first."
    elif label in _CAN_BE_PAINTED_IN:
        remedy += " If that is bare skin, paint it in."
    return InputError(f"{what} lies {place}, where no light may fall. {remedy}")


def _note(what: str, label: int) -> str:
    allowed = Label(label).name.lower()
    return (
        f"{what} lies {_PLACES[Label(label)]}. It gets no light unless it is painted in as skin, or treatment.allow "
        f"has `{allowed}`."
    )
