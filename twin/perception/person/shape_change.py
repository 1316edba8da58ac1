"""Find patches of skin that have risen or sunk of late, by less than any one pixel's noise."""

import math

import numpy as np

from twin.arrays import Floats, Ints, Mask
from twin.perception.beat import Beat
from twin.perception.head.face_map import FaceMap
from twin.perception.look import Look

_PATCH = 11  # cells of the face's map: about 10 mm
_BLUR = (0.5, 1.0, 0.5)  # of each patch into its neighbours
_QUICK = 0.05  # s, the memory of the shape now,
_SLOW = 6.5  # of the usual shape,
_FOLLOWING = 0.2  # and of a change that is followed
_MAP_ERROR = 0.0002
_FARTHEST = 0.004  # m: a lone point beyond it is on a surface that the map lacks
_PRIOR = 1 / 0.00016**2  # the weight of no change, so that a patch that few points fall on shows little


class ShapeChange:
    """Means of the misfit over patches. What stays the same, such as the scan's own error, is learned and left out."""

    def __init__(self, face_map: FaceMap, beat: Beat) -> None:
        self._quick, self._slow, self._following = map(beat.keeps, (_QUICK, _SLOW, _FOLLOWING))
        rows, columns = np.indices(face_map.shape).reshape(2, -1) // _PATCH
        self._shape = (rows.max() + 1, columns.max() + 1)
        self._patch_of_cell = np.ravel_multi_index((rows, columns), self._shape)
        self._blurs = [sum(share * np.eye(size, k=k) for k, share in enumerate(_BLUR, -1)) for size in self._shape]
        self._map = face_map
        self._is_skin = face_map.is_skin
        usable = np.flatnonzero(face_map.is_skin)
        counts = self._summed(usable, np.ones(len(usable)))
        counts[counts == 0] = np.nan  # which is near no beam
        sums = [self._summed(usable, axis) for axis in face_map.points[usable].T]
        self.middles = np.stack(sums, axis=-1).reshape(-1, 3) / counts.reshape(-1, 1)
        # Each holds the sums of weighted misfits, and the sums of the weights.
        self._newest = np.zeros((2, *self._shape))
        self._now = np.zeros((2, *self._shape))
        self._usual = np.zeros((2, *self._shape))
        self._followed = np.zeros(self._shape)  # 1 for a patch that rose, and -1 for one that sank
        self._remaining = np.zeros(2)

    @property
    def followed(self) -> Mask:
        """The patches that have changed since the face was last at rest."""
        return np.asarray(self._followed != 0).ravel()

    @property
    def remaining(self) -> float:
        """The metres that are left of their change.

        A tool that has backed away sees each patch too poorly to tell, so this pools them, and over more frames.
        """
        moved, weight = self._remaining
        return float(moved / (weight + _PRIOR))

    def see(self, look: Look) -> Floats:
        """Metres by which each patch, in the order of `middles`, now lies outside its usual place."""
        matched = look.matched
        counted = self._is_skin[matched.cells] & (np.abs(matched.misfits) < _FARTHEST)
        counted &= ~self._map.is_under_the_nose(matched.cells, matched.misfits)
        weights = counted / (matched.deviations**2 + _MAP_ERROR**2)
        sums = np.array([self._summed(matched.cells, values) for values in (weights * matched.misfits, weights)])
        self._newest = self._blurs[0] @ sums @ self._blurs[1]
        self._now = self._quick * self._now + self._newest
        now, now_weight = self._now
        usual, usual_weight = self._usual
        self._pool_followed()
        # The difference of the two means, shrunk towards zero where either rests on few points.
        prior = _PRIOR * (now_weight + usual_weight + 1)
        return np.asarray((now * usual_weight - usual * now_weight) / (now_weight * usual_weight + prior)).ravel()

    def follow(self, changes: Floats, patches: Mask) -> None:
        """Those patches have changed, by what `see` gave."""
        self._followed.flat[np.flatnonzero(patches)] = np.sign(changes[patches])

    def learn(self) -> None:
        """The newest frame showed the face at rest."""
        self._usual = self._slow * self._usual + self._newest
        self._stop_following()

    def forget(self) -> None:
        """What was learned was not the face at rest."""
        self._usual = np.zeros_like(self._usual)
        self._stop_following()

    def is_nearer_the_scan(self, patches: Mask) -> bool:
        """Whether those patches together now lie nearer to the scan than they usually do."""
        now, usual = (sums.reshape(2, -1)[:, patches] for sums in (self._now, self._usual))
        return bool(np.linalg.norm(now[0] / now[1]) < np.linalg.norm(usual[0] / usual[1]))

    def _pool_followed(self) -> None:
        followed = self._followed != 0
        newest, weight = self._newest[:, followed]
        usual, usual_weight = self._usual[:, followed]
        moved = self._followed[followed] @ (newest - weight * usual / usual_weight)
        self._remaining = self._following * self._remaining + (moved, weight.sum())

    def _stop_following(self) -> None:
        self._followed[:] = 0
        self._remaining[:] = 0

    def _summed(self, cells: Ints, values: Floats) -> Floats:
        sums = np.bincount(self._patch_of_cell[cells], values, math.prod(self._shape))
        return np.asarray(sums, float).reshape(self._shape)
