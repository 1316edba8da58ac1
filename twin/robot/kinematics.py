"""Forward and closed-form inverse kinematics of a UR arm, nominal or calibrated.

The formulas are written once, over `xp`: `math` with floats for one pose, where NumPy's overhead would dominate a
control tick, and `numpy` with (n,) arrays for a path.
"""

import itertools
import math
from types import ModuleType
from typing import Any

import numpy as np

from twin.arrays import Floats
from twin.geometry.frames import cross
from twin.robot.models import ELBOW_LIMIT, JOINT_LIMIT, JOINT_LIMITS, Robot

_Link = tuple[float, float, float, float, float]  # theta, d, a, cos alpha, sin alpha
_Branch = tuple[float, float, float]  # the signs of shoulder, elbow and wrist

_BASE_FRAME = tuple(np.eye(4)[:3].ravel().tolist())
_ROUNDING = 1e-12
_CALIBRATION_SLACK = 0.05  # a calibrated arm reaches a little where the nominal one does not
_CORRECTIONS = 6  # rounds at most: each gains two digits or more, away from singularities
_SETTLED = 1e-7  # rad
_NEWTON_STEPS = 20
_NEWTON_STRIDE = 0.1  # rad: short, so that a step does not leap to another branch
_NEWTON_TOLERANCE = 1e-9  # metres and radians


class Kinematics:
    """The forward and inverse kinematics of an arm with its tool.

    Joints are in radians; poses are 4 × 4 `base_from_tool`, in metres. A *branch* is one of the eight ways to reach a
    pose: the signs of the shoulder, the elbow and the wrist.

    Args:
        robot: The arm's DH table, nominal or calibrated.
        flange_from_tool: The tool's (4, 4) pose on the flange, in metres.
    """

    def __init__(self, robot: Robot, flange_from_tool: Floats) -> None:
        self.robot = robot
        self.flange_from_tool = np.array(flange_from_tool, dtype=float)
        self._tool_from_flange = np.linalg.inv(self.flange_from_tool)
        self._nominal = robot.nominal
        self._calibrated = robot.is_calibrated
        self._slack = _CALIBRATION_SLACK if self._calibrated else _ROUNDING
        self._links = _links(robot)
        self._nominal_links = _links(robot.nominal)

    def forward(self, q: Floats) -> Floats:
        """The pose at (6,) joints."""
        flange = _chain(math, self._links, np.asarray(q).tolist())[-1]
        pose: Floats = np.array((*flange, 0.0, 0.0, 0.0, 1.0)).reshape(4, 4).dot(self.flange_from_tool)
        return pose

    def forward_many(self, q: Floats) -> Floats:
        """The (n, 4, 4) poses at (n, 6) joints."""
        poses: Floats = _frames(self._links, q)[:, 6] @ self.flange_from_tool
        return poses

    def frames(self, q: Floats) -> Floats:
        """(n, 8, 4, 4) in `base`: the base, the six nominal DH frames (6 is the flange) and the true tool.

        A calibrated table's own frames can lie hundreds of metres from the arm, so they cannot carry its shape.
        """
        links = _frames(self._nominal_links, q)
        tool = self.forward_many(q) if self._calibrated else links[:, 6] @ self.flange_from_tool
        return np.concatenate([links, tool[:, None]], axis=1)

    def jacobian(self, q: Floats) -> Floats:
        """(6, 6): the velocity of the tool's origin, then its angular velocity, in `base`, per joint speed."""
        _, jacobians = self._linearise(np.asarray(q)[None])
        jacobian: Floats = jacobians[0]
        return jacobian

    def inverse(self, base_from_tool: Floats, near: Floats) -> Floats | None:
        """The (6,) joints that reach a pose, or None if it is out of reach or past a joint limit.

        Args:
            base_from_tool: (4, 4), in metres.
            near: (6,) radians. The result is on their branch, and within half a turn of them.
        """
        start = np.asarray(near).tolist()
        branch = self._branch(start)
        angles = self._solve_by_correction(base_from_tool, start, branch) if self._calibrated else None
        if angles is None:
            angles = self._solve(base_from_tool, branch, idle_q6=start[5])
        if angles is None:
            return None
        if math.dist(angles, start) > math.pi:
            angles = [old + math.remainder(new - old, math.tau) for new, old in zip(angles, start, strict=True)]
        elbow = angles[2]
        within_limits = min(angles) >= -JOINT_LIMIT and max(angles) <= JOINT_LIMIT and abs(elbow) <= ELBOW_LIMIT
        return np.array(angles) if within_limits else None

    def inverse_many(self, poses: Floats, near: Floats) -> Floats:
        """The (n, 6) joints along a path. A row out of reach or past a joint limit is NaN.

        Args:
            poses: (n, 4, 4) `base_from_tool`, in metres.
            near: (6,) radians. The result is on their branch, and continuous from them.
        """
        start = np.asarray(near).tolist()
        flanges = np.moveaxis(poses @ self._tool_from_flange, 0, -1)
        branch = self._branch(start)
        angles, overreach = _closed_form(np, self._nominal, flanges, branch, start[5])
        q = np.where((overreach <= self._slack)[:, None], np.stack(angles, axis=-1), np.nan)
        if self._calibrated:
            q = self._refine(q, poses, branch)
        reached = np.isfinite(q).all(axis=1)
        q[reached] = np.unwrap(np.vstack([start, q[reached]]), axis=0)[1:]
        within_limits = (np.abs(q) <= JOINT_LIMITS).all(axis=1)
        q[~within_limits] = np.nan
        return q

    def solutions(self, base_from_tool: Floats) -> Floats:
        """(k, 6): the joints of each of the eight branches that reaches the pose, between −π and π."""
        signs = (1.0, -1.0)
        found = (self._solve(base_from_tool, branch, 0.0) for branch in itertools.product(signs, signs, signs))
        q = np.array([angles for angles in found if angles is not None]).reshape(-1, 6)
        wrapped: Floats = (q + math.pi) % math.tau - math.pi
        return wrapped

    def singularity_margins(self, q: Floats) -> Floats:
        """(n, 3), zero at a singularity: |sin q5|, |sin q3|, and the wrist's metres from the shoulder's cylinder."""
        joints = np.asarray(q).T
        offset = self._nominal.d[3]
        shoulder = np.hypot(_wrist_ahead(np, self._nominal, joints), offset) - offset
        return np.stack([np.abs(np.sin(joints[4])), np.abs(np.sin(joints[2])), shoulder], axis=-1)

    def spare_reach(self, q: Floats) -> Floats:
        """(n,) metres by which the arm is short of full stretch."""
        upper, fore = np.abs(self._nominal.a[1:3])
        spare: Floats = upper + fore - np.sqrt(upper**2 + fore**2 + 2 * upper * fore * np.cos(np.asarray(q)[:, 2]))
        return spare

    def _branch(self, q: Any, xp: ModuleType = math) -> _Branch:
        ahead = _wrist_ahead(xp, self._nominal, q)
        return xp.copysign(1, ahead), xp.copysign(1, xp.sin(q[2])), xp.copysign(1, xp.sin(q[4]))

    def _solve(self, pose: Floats, branch: _Branch, idle_q6: float) -> list[float] | None:
        flange = np.dot(pose, self._tool_from_flange).tolist()
        angles, overreach = _closed_form(math, self._nominal, flange, branch, idle_q6)
        if not overreach <= self._slack:
            return None
        if self._calibrated:
            angles = self._refine(np.array([angles]), pose[None], branch)[0].tolist()
        return angles if math.isfinite(sum(angles)) else None

    def _solve_by_correction(self, pose: Floats, q: list[float], branch: _Branch) -> list[float] | None:
        """The calibrated arm's joints, quickly: the closed form, on a pose corrected by the two chains' difference."""
        flange = np.dot(pose, self._tool_from_flange)
        for _ in range(_CORRECTIONS):
            true, nominal = (np.array(_chain(math, links, q)[-1]) for links in (self._links, self._nominal_links))
            aimed = flange.copy()
            aimed[:3] += (nominal - true).reshape(3, 4)
            before = q
            q, overreach = _closed_form(math, self._nominal, aimed.tolist(), branch, q[5])
            if not overreach <= _ROUNDING:
                return None
            change = max(abs(math.remainder(new - old, math.tau)) for new, old in zip(q, before, strict=True))
            if change < _SETTLED:
                return q
        return None

    def _linearise(self, q: Floats) -> tuple[Floats, Floats]:
        """The (n, 4, 4) poses and (n, 6, 6) Jacobians of the true chain."""
        frames = _frames(self._links, q)
        poses = frames[:, 6] @ self.flange_from_tool
        axes = frames[:, :6, :3, 2]
        levers = poses[:, None, :3, 3] - frames[:, :6, :3, 3]
        return poses, np.concatenate([cross(axes, levers), axes], axis=2).swapaxes(1, 2)

    def _refine(self, seeds: Floats, targets: Floats, branch: _Branch) -> Floats:
        """Newton's method on the true chain from (n, 6) nominal solutions; NaN unless it arrives on the branch."""
        refined = np.full_like(seeds, np.nan)
        rows = np.flatnonzero(np.isfinite(seeds).all(axis=1))
        q = seeds[rows]
        for _ in range(_NEWTON_STEPS):
            poses, jacobians = self._linearise(q)
            errors = _pose_errors(poses, targets[rows])
            away = np.abs(errors).max(axis=1) > _NEWTON_TOLERANCE
            refined[rows[~away]] = q[~away]
            if not away.any():
                break
            rows = rows[away]
            q = q[away] + _newton_step(jacobians[away], errors[away, :, None])
        left_branch = (np.transpose(self._branch(refined.T, np)) != branch).any(axis=1)
        refined[left_branch] = np.nan
        return refined


def _pose_errors(poses: Floats, targets: Floats) -> Floats:
    """(n, 6) shifts and turns. A target that was interpolated, and so is not quite rigid, can still be met."""
    turn = targets[:, :3, :3] @ poses[:, :3, :3].swapaxes(1, 2)
    spin = (turn - turn.swapaxes(1, 2))[:, (2, 0, 1), (1, 2, 0)] / 2
    return np.hstack([targets[:, :3, 3] - poses[:, :3, 3], spin])


def _newton_step(jacobians: Floats, error: Floats) -> Floats:
    transposed = jacobians.swapaxes(1, 2)
    step = np.linalg.solve(transposed @ jacobians + _ROUNDING * np.eye(6), transposed @ error)[..., 0]
    shortened: Floats = step / np.maximum(np.abs(step).max(axis=1, keepdims=True) / _NEWTON_STRIDE, 1)
    return shortened


def _links(robot: Robot) -> list[_Link]:
    table = zip(robot.theta, robot.d, robot.a, robot.alpha, strict=True)
    return [(theta, d, a, math.cos(alpha), math.sin(alpha)) for theta, d, a, alpha in table]


def _chain(xp: ModuleType, links: list[_Link], q: Any) -> list[tuple[Any, ...]]:
    """The top three rows of each link's frame in `base`, as twelve entries.

    x, y and z are the frame's axes and p its origin, and the digit is the row.
    """
    x0, y0, z0, p0, x1, y1, z1, p1, x2, y2, z2, p2 = _BASE_FRAME
    frames = []
    for (theta, d, a, ca, sa), angle in zip(links, q, strict=True):
        c = xp.cos(angle + theta)
        s = xp.sin(angle + theta)
        # Rz(q + theta):
        x0, y0 = c * x0 + s * y0, c * y0 - s * x0
        x1, y1 = c * x1 + s * y1, c * y1 - s * x1
        x2, y2 = c * x2 + s * y2, c * y2 - s * x2
        # Tz(d) Tx(a) Rx(alpha):
        p0 = p0 + d * z0 + a * x0
        y0, z0 = ca * y0 + sa * z0, ca * z0 - sa * y0
        p1 = p1 + d * z1 + a * x1
        y1, z1 = ca * y1 + sa * z1, ca * z1 - sa * y1
        p2 = p2 + d * z2 + a * x2
        y2, z2 = ca * y2 + sa * z2, ca * z2 - sa * y2
        frames.append((x0, y0, z0, p0, x1, y1, z1, p1, x2, y2, z2, p2))
    return frames


def _frames(links: list[_Link], q: Floats) -> Floats:
    """(n, 7, 4, 4): the base and the six link frames."""
    q = np.asarray(q)
    if len(q) == 1:
        chain = (_BASE_FRAME, *_chain(math, links, q[0].tolist()))
        return np.array([(*frame, 0.0, 0.0, 0.0, 1.0) for frame in chain]).reshape(1, 7, 4, 4)
    rows = np.array(_chain(np, links, q.T))
    frames = np.empty((len(q), 7, 4, 4))
    frames[:] = np.eye(4)
    frames[:, 1:, :3] = rows.reshape(6, 3, 4, len(q)).transpose(3, 0, 1, 2)
    return frames


def _wrist_ahead(xp: ModuleType, robot: Robot, q: Any) -> Any:
    """The wrist centre's signed distance from the base's axis, in the plane of the arm."""
    return robot.a[1] * xp.cos(q[1]) + robot.a[2] * xp.cos(q[1] + q[2]) + robot.d[4] * xp.sin(q[1] + q[2] + q[3])


def _closed_form(xp: ModuleType, robot: Robot, flange: Any, branch: _Branch, idle_q6: float) -> tuple[list[Any], Any]:
    """The nominal arm's joints, and a unitless overreach: zero in reach; beyond it the joints only come close.

    The flange's entries are named as in `_chain`, and w is the wrist's centre. s5c6 is sin q5 · cos q6, and s234 is
    sin(q2 + q3 + q4).
    """
    (x0, y0, z0, p0), (x1, y1, z1, p1), (x2, y2, z2, p2), _ = flange
    d1, _, _, d4, d5, d6 = robot.d
    _, a2, a3, _, _, _ = robot.a
    shoulder, elbow, wrist = branch

    w0 = p0 - d6 * z0
    w1 = p1 - d6 * z1
    w2 = p2 - d6 * z2
    ahead_squared = w0 * w0 + w1 * w1 - d4 * d4
    ahead = shoulder * xp.sqrt(_positive(ahead_squared))
    q1 = xp.atan2(w1, w0) + xp.atan2(d4, ahead)
    c1 = xp.cos(q1)
    s1 = xp.sin(q1)

    s5c6 = x0 * s1 - x1 * c1
    s5s6 = y1 * c1 - y0 * s1
    q5 = xp.atan2(wrist * xp.hypot(s5c6, s5s6), z0 * s1 - z1 * c1)
    # With a straight wrist any q6 will do, and the tiny terms choose the one that the arm already has.
    q6 = xp.atan2(wrist * s5s6 + _ROUNDING * math.sin(idle_q6), wrist * s5c6 + _ROUNDING * math.cos(idle_q6))
    c6 = xp.cos(q6)
    s6 = xp.sin(q6)
    s234 = -(s6 * x0 + c6 * y0) * c1 - (s6 * x1 + c6 * y1) * s1
    c234 = s6 * x2 + c6 * y2

    out = ahead - d5 * s234
    up = w2 - d1 + d5 * c234
    c3 = (out * out + up * up - a2 * a2 - a3 * a3) / (2 * a2 * a3)
    s3 = elbow * xp.sqrt(_positive(1 - c3 * c3))
    q3 = xp.atan2(s3, c3)
    q2 = xp.atan2(up, out) - xp.atan2(a3 * s3, a2 + a3 * c3)
    overreach = _positive(-ahead_squared / (d4 * d4)) + _positive(abs(c3) - 1)
    q4 = xp.atan2(s234, c234) - q2 - q3
    return [q1, q2, q3, q4, q5, q6], overreach


def _positive(value: Any) -> Any:
    """max(value, 0), for a float or an array alike."""
    return (value + abs(value)) / 2
