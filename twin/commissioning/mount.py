"""The camera's pose on the flange and the depth's scale, from the overlaps between views of a rigid object.

Part of a stereo camera's error is the same in every frame, so no averaging removes it, and it bends each view in its
own way. It stays with the pixels while the object moves across them, so it is fitted too.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from twin.arrays import Floats, Ints
from twin.commissioning.overlap import COARSE_TO_FINE, FINE, matches, overlap
from twin.commissioning.views import Patch
from twin.devices import depth_noise
from twin.geometry.frames import inverse, pose

LEVER = np.array([1, 1, 1, 0.08, 0.08, 0.08])  # a turn counts by how far it moves the edge of a head
_DAMPING = 1e-3 * np.diag([*LEVER**2, 0.04])
_SCALE_REACH = 0.005  # with looser matches, shrinking the object would look like a better fit
_UNKNOWNS = 7  # the camera's shift and turn, and the depth's scale
_ROUNDS = 3
# The repeating error is a grid of disparities over the image, in x / z and y / z. Its nodes are a blotch apart.
_SPACING = 16 / 440
_CORNER = np.array([-1.0, -0.58])
_NODES = (np.ceil(-2 * _CORNER / _SPACING) + 1).astype(int)
_STIFFNESS = 2.0  # how many matches it takes to move a node halfway from zero to what they say
_BLOTCH_LIKENESS = 1.0  # and how much more strongly it is held to each of its neighbours
_SHAPE_ERROR = 0.0001  # m by which two views of a curved surface miss, whatever the noise
_VIEW_NOISE = 0.04  # px that are left in a view's mean of frames


@dataclass(frozen=True, eq=False)
class MountFit:
    """The camera's fitted pose on the flange.

    `depth_scale` is read ÷ true, and `patches` are the views without that or the repeating error. The deviations, in
    metres, radians and as a share, are from leaving out each view in turn.
    """

    flange_from_camera: Floats
    depth_scale: float
    patches: list[Patch]
    shift_deviation: float
    turn_deviation: float
    scale_deviation: float


@dataclass(frozen=True, eq=False)
class _Equations:
    """Weighted `rows` @ step = −`misfits`, a row for each match, and the (n, 2) views that it is between."""

    rows: sparse.csr_array
    misfits: Floats
    views: Ints


def fit_mount(patches: Sequence[Patch], base_from_flanges: Floats, guess: Floats) -> MountFit:
    """Fit v patches that were seen from (v, 4, 4) poses, from a `flange_from_camera` that is good to a centimetre."""
    mount, factor = _roughly(patches, base_from_flanges, guess)
    errors = np.zeros(_NODES.prod())
    for _ in range(_ROUNDS):
        corrected = [_without(errors, patch).scaled(factor) for patch in patches]
        equations = _equations(corrected, base_from_flanges @ mount)
        before = errors
        step = _solved(equations, before, np.arange(len(equations.misfits)))
        mount = mount @ pose(step[:3], step[3:6])
        factor *= math.exp(step[6])
        errors = before + step[_UNKNOWNS:]
    others = (np.flatnonzero((equations.views != view).all(axis=1)) for view in range(len(patches)))
    jackknife = [_solved(equations, before, kept)[:_UNKNOWNS] for kept in others]
    variances = (len(patches) - 1) * np.var(jackknife, axis=0)
    shift, turn, scale = (math.sqrt(part.sum()) for part in np.split(variances, [3, 6]))
    corrected = [_without(errors, patch).scaled(factor) for patch in patches]
    return MountFit(mount, 1 / factor, corrected, shift_deviation=shift, turn_deviation=turn, scale_deviation=scale)


def _roughly(patches: Sequence[Patch], flanges: Floats, mount: Floats) -> tuple[Floats, float]:
    """The mount, and the factor that corrects the depths."""
    factor = 1.0
    for reach in COARSE_TO_FINE[: COARSE_TO_FINE.index(FINE)]:
        stiffness, pull = overlap([patch.scaled(factor) for patch in patches], flanges @ mount, reach).shared()
        free = _UNKNOWNS if reach <= _SCALE_REACH else _UNKNOWNS - 1
        step = np.linalg.solve((stiffness + _DAMPING)[:free, :free], pull[:free])
        mount = mount @ pose(step[:3], step[3:6])
        factor *= math.exp(step[6:].sum())
    return mount, factor


def _equations(patches: Sequence[Patch], base_from_cameras: Floats) -> _Equations:
    rows = []
    misfits = []
    views = []
    for one, other in itertools.permutations(range(len(patches)), 2):
        found = matches(patches[one], patches[other], inverse(base_from_cameras[other]) @ base_from_cameras[one], FINE)
        ours, theirs = np.hsplit(found.rows, 2)
        # A pixel of disparity changes a point's scale by so much, and the last column is the effect of a scale.
        our_lever, their_lever = (
            part[:, 6] * depth_noise(points[:, 2], 1.0) / points[:, 2]
            for part, points in ((ours, found.points), (theirs, found.partners))
        )
        deviations = np.hypot(_SHAPE_ERROR, _VIEW_NOISE * np.hypot(our_lever, their_lever))
        weights = 1 / deviations / np.sqrt(1 + (4 * found.misfits / FINE) ** 2)
        of_nodes = _shares(found.points, our_lever * weights) + _shares(found.partners, their_lever * weights)
        rows.append(sparse.hstack([sparse.csr_array((ours + theirs) * weights[:, None]), of_nodes]))
        misfits.append(found.misfits * weights)
        views.append(np.tile([one, other], (len(weights), 1)))
    return _Equations(sparse.csr_array(sparse.vstack(rows)), np.concatenate(misfits), np.vstack(views))


def _solved(equations: _Equations, errors: Floats, kept: Ints) -> Floats:
    """The step of all the unknowns, from the rows that are `kept` and the present `errors` at the nodes."""
    rows = equations.rows[kept]
    prior = _prior()
    stiffness = (rows.T @ rows + sparse.block_diag([_DAMPING / _SHAPE_ERROR**2, prior])).toarray()
    pull = -(rows.T @ equations.misfits[kept]) - np.r_[np.zeros(_UNKNOWNS), prior @ errors]
    return np.asarray(linalg.cho_solve(linalg.cho_factor(stiffness, overwrite_a=True, check_finite=False), pull))


def _prior() -> sparse.csr_array:
    across, down = (sparse.csr_array(np.diff(np.eye(count), axis=0)) for count in _NODES)
    roughness = sparse.kronsum(down.T @ down, across.T @ across)
    size = sparse.eye_array(int(_NODES.prod()))
    return sparse.csr_array(_STIFFNESS / _VIEW_NOISE**2 * (size + _BLOTCH_LIKENESS * roughness))


def _shares(points: Floats, weights: Floats) -> sparse.csr_array:
    """(n, nodes): each point's weight, shared among the four nodes round its pixel."""
    places = np.clip((points[:, :2] / points[:, 2:] - _CORNER) / _SPACING, 0, _NODES - 1.001)
    corners = places.astype(int)[:, None] + np.array([(0, 0), (0, 1), (1, 0), (1, 1)])
    shares = (1 - np.abs(places[:, None] - corners)).prod(axis=2) * weights[:, None]
    nodes = corners[..., 0] * _NODES[1] + corners[..., 1]
    row_starts = 4 * np.arange(len(points) + 1)
    return sparse.csr_array((shares.ravel(), nodes.ravel(), row_starts), shape=(len(points), _NODES.prod()))


def _without(errors: Floats, patch: Patch) -> Patch:
    depths = patch.points[:, 2]
    stretches = _shares(patch.points, depth_noise(depths, 1.0) / depths) @ errors
    return Patch(patch.points * (1 + stretches[:, None]), patch.normals)
