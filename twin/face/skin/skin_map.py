"""The skin map: what each millimetre of a face is. Margins, the gate, the verdict and the pictures all read it."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from typing import Literal, NamedTuple

import contourpy
import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from twin.arrays import Floats, Ints, Mask
from twin.face.scan.photograph import Photograph
from twin.face.scan.unwrapped import Unwrapped
from twin.face.skin.darkness import CHANNELS, darkness_of

FAR = 0.06  # distances are exact up to here unless more is asked for; no margin is as large
_BESIDE_A_MARK = 0.0015  # m by which a click may miss the mark that it means
_SPARSE = 5
_ON_THE_MAP = 0.002  # a point farther than this from its cell, beyond the cell's own slope, is on another surface


class Label(IntEnum):
    """What a cell is. The numbers are stored, so a new label goes last."""

    SKIN = 0
    HAIR = 1
    BROW_LEFT = 2
    BROW_RIGHT = 3
    LIPS = 4
    NOSTRILS = 5
    BEARD = 6
    MARK = 7
    DOUBT = 8  # unlike this person's skin, and none of the above
    HOLE = 9  # in the scan
    UNSEEN = 10  # past the scan's edge, under an overhang, or no longer face
    PAINTED = 11  # out, by a person
    EYE_LEFT = 12
    EYE_RIGHT = 13
    BUFFER = 14  # skin that is left untreated, since a brow or the lower lip can slide there before a frame shows it


NAMES = tuple(label.name.lower() for label in Label)
EYES = (NAMES[Label.EYE_LEFT], NAMES[Label.EYE_RIGHT])
TOO_DARK = "too_dark"  # for one scenario's pulses, so it is no `Label`, and is never stored
Basis = Literal["colour", "coarse_colour", "shape", "template"]


class Zone(NamedTuple):
    """A named patch of skin, given by its closed (n, 3) rim in the scan frame."""

    name: str
    rim: Floats


class Dab(NamedTuple):
    """One touch of a person's brush: what is within `radius` metres of `point` is `skin`, or is to get no light."""

    point: Floats
    radius: float
    skin: bool


@dataclass(frozen=True, eq=False)
class SkinMap:
    """A label for each millimetre of a head.

    `labels` holds, for each cell of the unwrapped head, an index into `names`, which start as `Label` does.

    Light may fall on the `allowed` names alone. `basis` is the best evidence that the labels had, and `confirmed`
    says that a person has checked them. `presumed` cells are kept out on the template's word alone. `zones` keep their
    exact rims, which are finer than a cell. The `photograph` has the colours that were looked at, if any.
    `too_dark` are the cells that the pulses would overheat, once those are known.
    """

    head: Unwrapped
    labels: Ints
    presumed: Mask
    basis: Basis
    confirmed: bool = False
    dabs: tuple[Dab, ...] = ()
    names: tuple[str, ...] = NAMES
    allowed: tuple[str, ...] = ("skin",)
    zones: tuple[Zone, ...] = ()
    photograph: Photograph | None = None
    too_dark: Mask | None = None

    @property
    def saw_colours(self) -> bool:
        """Whether hair, beards and marks were looked for."""
        return self.basis in ("colour", "coarse_colour")

    @cached_property
    def darkness(self) -> Floats:
        """(channels, rows, columns): of each cell against this person's own skin. None shows without colours."""
        if self.photograph is None:
            return np.zeros((len(CHANNELS), *self.labels.shape))
        return darkness_of(self.photograph, self.labels == Label.SKIN)

    @cached_property
    def barred(self) -> Mask:
        """For each label, whether no light may be aimed at it."""
        return np.array([name not in self.allowed for name in self.names])

    @cached_property
    def vulnerable(self) -> Mask:
        """For each label, whether light on it is a harm. A buffer is skin, and barred only as a margin is."""
        return np.asarray(self.barred & (np.arange(len(self.names)) != Label.BUFFER))

    @cached_property
    def is_eye(self) -> Mask:
        """For each label, whether it is an eye's."""
        return np.isin(self.names, EYES)

    def at(self, points: Floats) -> Ints:
        """(n,) labels of finite points. One off the mapped surface, as on a shield, has the nearest border's."""
        cells, heights = self.head.cells(points)
        labels: Ints = self.labels.take(cells)
        adrift = np.abs(heights) > _ON_THE_MAP + self.head.steps.take(cells)
        if adrift.any():
            adrift &= ~self.vulnerable[labels] & (labels != Label.UNSEEN)
            tree, of_border = self._every_border
            labels[adrift] = of_border[tree.query(points[adrift])[1]]
        return labels

    def to_eyes(self, points: Floats, up_to: float = FAR) -> Floats:
        """(n,) metres to the nearer eye's keep-out, at most `up_to`; negative inside, and minus infinity for NaN.

        The straight line is never longer than the way over the skin, so this errs on the safe side.
        """
        return self._distances(points, (up_to, self.is_eye, self.eyes_border))[0]

    def to_others(self, points: Floats, up_to: float = FAR) -> Floats:
        """As `to_eyes`, for every other keep-out."""
        return self._distances(points, (up_to, self.barred & ~self.is_eye, self.others_border))[0]

    def to_both(self, points: Floats, up_to: tuple[float, float]) -> list[Floats]:
        """`to_eyes` and `to_others`, for the price of one look at the map."""
        others = up_to[1], self.barred & ~self.is_eye, self.others_border
        return self._distances(points, (up_to[0], self.is_eye, self.eyes_border), others)

    def without_presumed(self, names: Iterable[str]) -> "SkinMap":
        """With the template's guess at those features taken for skin. What was seen of them stays."""
        freed = self.presumed & np.isin(self.labels, [self.names.index(name) for name in names])
        return replace(self, labels=np.where(freed, Label.SKIN, self.labels))

    def without_marks_at(self, points: Floats) -> "SkinMap":
        """With each mark or dark patch that one of the (n, 3) points is on, or beside, taken for skin."""
        is_mark = np.isin(self.names, (NAMES[Label.MARK], TOO_DARK))
        marks, _ = ndimage.label(is_mark[self.labels], np.ones((3, 3)))
        marked = marks > 0
        if not marked.any():
            return self
        to_points = cKDTree(points).query(self.head.points[marked])[0]
        freed = np.isin(marks, marks[marked][to_points < _BESIDE_A_MARK])
        return replace(self, labels=np.where(freed, Label.SKIN, self.labels))

    def without_too_dark(self) -> "SkinMap":
        """With what is `too_dark` kept out by that name, wherever light was allowed."""
        if self.too_dark is None or not (spared := self.too_dark & ~self.barred[self.labels]).any():
            return self
        return replace(self, labels=np.where(spared, len(self.names), self.labels), names=(*self.names, TOO_DARK))

    def with_zones(self, zones: Iterable[Zone]) -> "SkinMap":
        """With each zone labelled by its name. Nothing is laid over an eye, and no zone is allowed."""
        harmless = (*self.allowed, NAMES[Label.BUFFER])
        zones = tuple(
            zone._replace(name=f"{zone.name} (kept out)") if zone.name in harmless else zone for zone in zones
        )
        names = tuple(dict.fromkeys([*self.names, *(zone.name for zone in zones)]))
        labels = self.labels.astype(np.int16)
        for zone in sorted(zones, key=lambda zone: zone.name in EYES):
            covered = self.head.inside(zone.rim)
            if not covered.any():  # smaller than a cell
                covered.flat[self.head.cells(zone.rim[:1])[0]] = True
            labels[covered] = names.index(zone.name)
        return replace(self, labels=labels, names=names, zones=self.zones + zones)

    def painted(self, dabs: Iterable[Dab], hairline: Floats) -> "SkinMap":
        """With the dabs laid on in turn. No brush makes skin where the scan has none, or above that landmark."""
        dabs = tuple(dabs)
        if not dabs:
            return self
        labels = self.labels.copy()
        scanned = np.flatnonzero(~np.isin(labels, (Label.HOLE, Label.UNSEEN)))
        tree = cKDTree(self.head.points.reshape(-1, 3)[scanned], balanced_tree=False)
        for dab in dabs:
            labels.flat[scanned[tree.query_ball_point(dab.point, dab.radius)]] = (
                Label.SKIN if dab.skin else Label.PAINTED
            )
        return replace(self, labels=labels, dabs=self.dabs + dabs).without_skin_above(hairline)

    def without_skin_above(self, hairline: Floats) -> "SkinMap":
        """With hair for any skin that is higher than that landmark."""
        is_scalp = (self.labels == Label.SKIN) & self.head.above(hairline)
        return replace(self, labels=np.where(is_scalp, np.uint8(Label.HAIR), self.labels))

    def outlines(self) -> Iterator[Zone]:
        """The rims of each kind of keep-out, to draw, with NaN between them and where the scan has no surface."""
        points = np.where(self.head.found[..., None], self.head.points, np.nan)
        on_the_face = self.labels != Label.UNSEEN
        for label in np.unique(self.labels[on_the_face & self.barred[self.labels]]):
            field: Floats = np.ma.array(self.labels == label, float, mask=~on_the_face)
            rims = [np.empty((0, 3))]
            for line in contourpy.contour_generator(z=field).lines(0.5):
                columns, rows = np.rint(np.asarray(line)).astype(int).T
                rims += [points[rows, columns], np.full((1, 3), np.nan)]
            yield Zone(self.names[label], np.vstack(rims))

    def _distances(self, points: Floats, *kept_out: tuple[float, Mask, cKDTree]) -> list[Floats]:
        """To each kind of keep-out, given by how far to look, its labels and its border."""
        if not math.isfinite(points.sum()):
            known = np.isfinite(points.sum(axis=1))
            of_known = self._distances(np.where(known[:, None], points, 0.0), *kept_out)
            return [np.where(known, distances, -np.inf) for distances in of_known]
        labels = self.at(points)
        return [
            np.copysign(np.minimum(border.query(points, distance_upper_bound=up_to)[0], up_to), 0.5 - kinds[labels])
            for up_to, kinds, border in kept_out
        ]

    @cached_property
    def eyes_border(self) -> cKDTree:
        return _tree(self._border(self.is_eye)[0])

    @cached_property
    def eye_rims(self) -> cKDTree:
        """Fewer points round the eyes than their border has, for distances of a centimetre or so."""
        rims = [zone.rim[::_SPARSE] for zone in self.zones if zone.name in EYES]
        return _tree(np.vstack([np.empty((0, 3)), *rims]))

    @cached_property
    def others_border(self) -> cKDTree:
        """With all of the nostrils, which are hollow, so that their inside can be nearer than their rim."""
        nostrils = self.head.points[self.labels == Label.NOSTRILS]
        return _tree(np.vstack([self._border(self.barred & ~self.is_eye)[0], nostrils]))

    @cached_property
    def _every_border(self) -> tuple[cKDTree, Ints]:
        eyes = self._border(self.is_eye)
        others = self._border(self.vulnerable & ~self.is_eye)
        return _tree(np.vstack([eyes[0], others[0]])), np.concatenate([eyes[1], others[1]])

    def _border(self, kinds: Mask) -> tuple[Floats, Ints]:
        """(n, 3) points along the edge of the cells of those kinds, and their labels."""
        places, cells = self.head.edge_of(kinds[self.labels])
        zones = [zone for zone in self.zones if kinds[self.names.index(zone.name)]]
        of_zones = [np.full(len(zone.rim), self.names.index(zone.name)) for zone in zones]
        return np.vstack([places, *(zone.rim for zone in zones)]), np.concatenate([self.labels.take(cells), *of_zones])


def _tree(points: Floats) -> cKDTree:
    return cKDTree(points, leafsize=32, balanced_tree=False)
