"""How the hand leans the beam against the skin, learned as the path is, but on the unit sphere."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from twin.arrays import Floats
from twin.geometry.frames import cross, fit_plane, poses_along, unit
from twin.geometry.sphere import Sphere
from twin.learning.kernels import Periodic, SquaredExponential
from twin.learning.predictor import Predictor
from twin.learning.rhythm import REGULARISATION
from twin.learning.take import Take, pooled
from twin.learning.wander import share_left

_LEAST_DEPARTURE = np.radians(1.0)  # mean, from its rhythm. Less is a hand's tremor and the skin's roughness
_HARMONICS = np.array([1, 2])  # that a wrist repeats. Higher ones only shake the arm
_CYCLE = np.arange(16) / 16  # phases of the support
_WIDTH = 1.0  # of the periodic kernel, which passes those harmonics whole
_STEP = 0.06  # s between the samples of a tilt that keeps no rhythm: slower than a tremor
_MOST_SAMPLES = 1000
_STEPS_IN_A_LENGTH = 2.5
_REGULARISATION = 1e-6


@dataclass(frozen=True, eq=False)
class Tilt:
    """The direction from the spot to the tool, by phase, in the skin's own frame.

    That frame has z along the skin's normal, and x and y along the (2, 3) `axes`, which are directions in the
    skill's space. `usual` is what each cycle repeats, or a stroke's whole tilt. Where the hand departed from that,
    `shown` is what it did.
    """

    axes: Floats
    usual: Predictor
    shown: Predictor | None = None

    def at(self, phases: Floats) -> Floats:
        """(n, 3) unit vectors in the skin's frame."""
        usual, _ = self.usual.decode(phases)
        if self.shown is None:
            return usual
        first, last = self.shown.inputs[[0, -1]]
        shown, is_known = self.shown.decode(np.clip(phases, first, last))
        share = is_known * share_left(phases, first, last)
        return unit(usual + share[:, None] * (shown - usual))


def on_skin(leans: Floats, normals: Floats, axes: Floats) -> Floats:
    """(..., 3) vectors of the skin's frame, in the normals' own. It mirrors with the axes, as on the other cheek."""
    frames = poses_along(normals, normals, axes[0])[..., :3, :3]
    frames[..., 1] *= np.sign(np.sum(normals @ cross(*axes)))
    return np.asarray((frames @ leans[..., None])[..., 0])


@dataclass(frozen=True, eq=False)
class Held:
    """How the tool was held in one bout: at (n,) phases, the (n, 3) skin's normals and directions to the tool."""

    phases: Floats
    normals: Floats
    outwards: Floats

    def within(self, angle: float) -> "Held":
        """Only the samples whose direction is known, and at most so many radians from the normal."""
        kept = np.vecdot(self.normals, self.outwards) > np.cos(angle)
        return Held(self.phases[kept], self.normals[kept], self.outwards[kept])


def learn_tilt(bouts: Sequence[Held], path: Floats, period: float | None, duration: float) -> Tilt:
    """The first bout is the one whose (n, 3) `path` the skill keeps, and lasts `duration` seconds."""
    plane = fit_plane(path, bouts[0].normals.mean(axis=0))
    axes = plane[:3, :2].T
    takes = []
    for bout in bouts:
        frames = poses_along(bout.normals, bout.normals, axes[0])[:, :3, :3]
        takes.append(Take(bout.phases, (bout.outwards[:, None] @ frames)[:, 0]))
    if period is None:
        return Tilt(axes, _as_it_went(pooled(takes), _STEP / duration))
    usual = _each_cycle(pooled(takes))
    shown = _as_it_went(takes[0], _STEP / period)
    return Tilt(axes, usual, shown if usual.error(shown.inputs, shown.points) > _LEAST_DEPARTURE else None)


def _each_cycle(take: Take) -> Predictor:
    """A drift is fitted too and then left out, since it would otherwise pass for harmonics."""

    def waves(phases: Floats) -> Floats:
        angles = 2 * np.pi * np.outer(phases, _HARMONICS)
        return np.column_stack([np.ones(len(phases)), np.cos(angles), np.sin(angles)])

    terms = np.column_stack([waves(take.times), take.times - take.times.mean()])
    coefficients = np.linalg.lstsq(terms, take.points)[0][:-1]
    return Predictor(Sphere(), Periodic(_WIDTH), REGULARISATION, _CYCLE, unit(waves(_CYCLE) @ coefficients))


def _as_it_went(take: Take, step: float) -> Predictor:
    step = max(step, take.duration / _MOST_SAMPLES)
    support = take.thinned(step)
    kernel = SquaredExponential(_STEPS_IN_A_LENGTH * step)
    return Predictor(Sphere(), kernel, _REGULARISATION, support.times, unit(support.points))
