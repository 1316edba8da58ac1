"""A head unwrapped onto a grid of directions from the middle of its skull, like a globe onto a map."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import shapely
from scipy import ndimage

from twin.arrays import Floats, Ints, Mask
from twin.face.landmarks import template
from twin.face.landmarks.points import Landmarks
from twin.geometry.frames import apply, inverse, pose, unit
from twin.geometry.surface import Surface

# Stored maps are laid on this grid, so a change to any of these three is a new version of their format.
CELL = 0.01  # radians: a millimetre on skin that is 10 cm from the middle
SHAPE = (221, 321)  # rows from under the chin upwards, and columns from the right ear to the left
AHEAD = (115, 160)  # the row and the column that look straight out of the face

OVERHANG = 0.008  # metres between neighbouring cells, beyond which one hides some of the surface behind the other
_HALF_CELL = 0.0005  # a label reaches about this far beyond the edge that distances are measured to
_LONG_SIDES = (0.0018, OVERHANG)  # a longer step than these is over a cliff, or round to the grid's other side
_NEAREST = 0.035  # a hit nearer the middle than this is the inside of the head, seen through a hole
_BEYOND_THE_FACE = 0.03  # rays start this far outside the farthest landmark, which leaves the shoulders out


@dataclass(frozen=True, eq=False)
class Unwrapped:
    """The outermost surface in each direction, as `radii` in metres. Grids are indexed [row, column].

    `found` is where the scan has a surface; elsewhere the radii carry on from the nearest. Rays start at `outside`.
    """

    scan_from_middle: Floats
    outside: float
    radii: Floats
    found: Mask

    @classmethod
    def around(cls, surface: Surface, landmarks: Landmarks) -> "Unwrapped":
        """In the head's axes."""
        scan_from_middle = landmarks.scan_from_head @ pose(template.HEAD_CENTRE * template.size_of(landmarks))
        farthest = np.linalg.norm(landmarks.points - scan_from_middle[:3, 3], axis=1).max()
        return cls.cast(surface, scan_from_middle, float(farthest) + _BEYOND_THE_FACE)

    @classmethod
    def cast(cls, surface: Surface, scan_from_middle: Floats, outside: float) -> "Unwrapped":
        radii = outside - surface.ranges(*_rays(scan_from_middle, outside, 1)).reshape(SHAPE)
        found = radii > _NEAREST
        if not found.any():
            return cls(scan_from_middle, outside, np.full(SHAPE, _NEAREST), found)
        if not found.all():
            radii = radii[tuple(ndimage.distance_transform_edt(~found, return_distances=False, return_indices=True))]
        return cls(scan_from_middle, outside, radii, found)

    @cached_property
    def middle_from_scan(self) -> Floats:
        return inverse(self.scan_from_middle)

    @cached_property
    def local(self) -> Floats:
        """(rows, columns, 3) points, from the middle and in the head's axes."""
        return self.radii[..., None] * _directions(1)

    @cached_property
    def points(self) -> Floats:
        """(rows, columns, 3) points in the scan frame."""
        return apply(self.scan_from_middle, self.local.reshape(-1, 3)).reshape(*SHAPE, 3)

    @cached_property
    def normals(self) -> Floats:
        """(rows, columns, 3) outwards, in the head's axes."""
        return unit(np.cross(np.gradient(self.local, axis=1), np.gradient(self.local, axis=0)))

    @cached_property
    def steps(self) -> Floats:
        """Metres by which the radius changes between each cell and its neighbours, at most."""
        steps = np.zeros(SHAPE)
        for radii, most in ((self.radii, steps), (self.radii.T, steps.T)):
            change = np.abs(np.diff(radii, axis=0))
            np.maximum(most[1:], change, out=most[1:])
            np.maximum(most[:-1], change, out=most[:-1])
        return steps

    @cached_property
    def areas(self) -> Floats:
        """About the m² of skin in each cell. A drop to what lies behind it, as between parted lips, is no skin."""
        side = CELL * self.radii
        rise = np.where(self.steps < OVERHANG, self.steps, 0)
        return np.asarray(side * np.hypot(side, rise) * np.sqrt(1 - _directions(1)[..., 1] ** 2))

    def places(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """The fractional rows and columns of (n, 3) points in the scan frame, and their radii."""
        x, y, z = apply(self.middle_from_scan, points).T
        level = x * x + z * z  # squared, since `np.hypot` is slow for a camera's every frame
        rows = np.arctan2(y, np.sqrt(level)) / CELL + AHEAD[0]
        return rows, np.arctan2(x, z) / CELL + AHEAD[1], np.sqrt(level + y * y)

    def cells(self, points: Floats) -> tuple[Ints, Floats]:
        """Each point's cell in the flattened grid, and its metres outside that cell. Beyond the grid is its edge."""
        rows, columns, radii = self.places(points)
        cells = np.ravel_multi_index(((rows + 0.5).astype(int), (columns + 0.5).astype(int)), SHAPE, mode="clip")
        return cells, radii - self.radii.take(cells)

    def above(self, point: Floats) -> Mask:
        """The cells that are no lower on the head than a point in the scan frame."""
        return np.asarray(self.local[..., 1] >= apply(self.middle_from_scan, point)[1])

    def inside(self, rim: Floats) -> Mask:
        """The cells whose centres a closed (n, 3) rim encloses."""
        rows, columns, _ = self.places(rim)
        inside = np.zeros(SHAPE, bool)
        if np.abs(columns - AHEAD[1]).min() > AHEAD[1]:  # behind the head, where the columns wrap round
            return inside
        box = tuple(slice(max(int(at.min()), 0), max(int(at.max()) + 2, 0)) for at in (rows, columns))
        polygon = shapely.make_valid(shapely.Polygon(np.column_stack([rows, columns])))
        inside[box] = shapely.contains_xy(polygon, *(each[box] for each in np.indices(SHAPE)))
        return inside

    def edge_of(self, marked: Mask) -> tuple[Floats, Ints]:
        """(n, 3) points along the edge of the marked cells, and the marked cell that each belongs to."""
        points = self.points.reshape(-1, 3)
        numbers = np.arange(marked.size).reshape(SHAPE)
        places = []
        cells = []
        for grid, number, stride_along in ((marked, numbers, 1), (marked.T, numbers.T, SHAPE[1])):
            differs = grid[1:] != grid[:-1]
            first = number[1:][differs]
            second = number[:-1][differs]
            inner = np.where(marked.take(first), first, second)
            outer = first + second - inner
            middles = points[inner] + _nearly_half(points[outer] - points[inner])
            places.append(middles)
            cells.append(inner)
            # On a slope a cell's side is long, so its ends count too.
            for step in (-stride_along, stride_along):
                along = points.take(inner + step, axis=0, mode="clip") - points[inner]
                lengths = np.linalg.norm(along, axis=1)
                is_long = (_LONG_SIDES[0] < lengths) & (lengths < _LONG_SIDES[1])
                places.append(middles[is_long] + _nearly_half(along[is_long]))
                cells.append(inner[is_long])
        return np.vstack(places), np.concatenate(cells)

    def photograph(self, surface: Surface, fineness: int) -> Floats:
        """(rows, columns, 3) colours from 0 to 255, with `fineness` pixels to a cell's side. NaN for no surface."""
        _, colours = surface.colours_hit(*_rays(self.scan_from_middle, self.outside, fineness))
        return colours.reshape(SHAPE[0] * fineness, SHAPE[1] * fineness, 3)


def _nearly_half(steps: Floats) -> Floats:
    """Of (n, 3) steps from one cell to the next, as far as the first one's label surely reaches."""
    return np.asarray(steps * np.maximum(0.5 - _HALF_CELL / np.linalg.norm(steps, axis=1, keepdims=True), 0))


def _rays(scan_from_middle: Floats, outside: float, fineness: int) -> tuple[Floats, Floats]:
    outwards = _directions(fineness).reshape(-1, 3) @ scan_from_middle[:3, :3].T
    return scan_from_middle[:3, 3] + outside * outwards, -outwards


@cache
def _directions(fineness: int) -> Floats:
    up, around = (
        ((np.arange(count * fineness) + 0.5) / fineness - 0.5 - ahead) * CELL
        for count, ahead in zip(SHAPE, AHEAD, strict=True)
    )
    level = np.cos(up)[:, None]
    return np.stack(np.broadcast_arrays(level * np.sin(around), np.sin(up)[:, None], level * np.cos(around)), axis=-1)
