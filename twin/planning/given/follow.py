"""A timed path as a plan: the way to its start, a run-up, the path at its own pace, and the way off."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.ndimage import binary_dilation, gaussian_filter1d, maximum_filter1d

from twin.arrays import Floats, Mask
from twin.dosing.limits import refusal
from twin.face.face import Face
from twin.geometry.frames import poses_along, unit
from twin.geometry.polygons import interpolate
from twin.planning import reach
from twin.planning.given.holding import steady_beams
from twin.planning.given.timed_path import SAME_TIME, TimedPath, pulse_times, rows_at
from twin.planning.path.transit import approach, beam_to_eyes, lookout, transit
from twin.planning.plan import Infeasible, Leg, Plan, Shot
from twin.planning.timing.fastest import poses_at_places, pulse_slot, time_path
from twin.robot.envelope import Envelope
from twin.robot.placement import robot_of
from twin.settings.scenario import Scenario

# No arm turns a corner at speed. It may be rounded by this many metres of the spot, and radians of the beam.
MOST_ROUNDING = 0.0015
MOST_TURNING = math.radians(5)
_ROUNDS = 100
# Seconds over which one round blurs the spot and the beam. A turn of the beam swings the whole wrist, so it needs more.
_SPOT_BLUR = 0.005
_BEAM_BLUR = 0.02
_NOISE = 0.016  # s over which a path's speed is judged, so that the jitter of its rows does not count
_ENABLING = 0.05  # s before a pulse from which the laser is enabled, and after it
_RUN_UP_SHARE = 0.7  # of the joints' acceleration
_CHECKED_EVERY = 0.008  # s
_SLOW_DOWN = "Give the path more time there."


@dataclass(frozen=True, eq=False, kw_only=True)
class FollowedPlan(Plan):
    """The plan of a path, whose first and last rows come at the times `span`.

    The spot is `rounded` by at most so many metres, and the beam `turned` by so many radians. `too_soon` counts the
    pulses that the path asks for before the laser has recharged, which are no shots.
    """

    span: tuple[float, float]
    rounded: float
    turned: float
    too_soon: int


def follow(
    path: TimedPath, face: Face, scenario: Scenario, base_from_scan: Floats, near: Floats | None = None
) -> FollowedPlan:
    """On the branch of `near`, if that is given. Raises `Infeasible`, with the moment on the path's own clock."""
    if reason := refusal(scenario):
        raise Infeasible(reason)
    if path.passes is not None and path.passes.max() > scenario.most_passes:
        raise Infeasible(
            f"The path has {path.passes.max()} passes, and treatment.passes allows {scenario.most_passes}."
        )
    arm = _Arm(scenario, face, base_from_scan, near)
    dt = arm.dt
    early = scenario.laser.delay % dt  # so that a pulse at the first row is triggered on a tick, and so is each slot's
    times = path.times[0] - early + dt * np.arange(math.ceil((np.ptp(path.times) + early - SAME_TIME) / dt) + 1)
    wanted = _rows(path, times, face, scenario)
    on_skin = _checked(path, times, wanted, arm)
    rows, before = _with_run_ups(wanted, arm.joints(times, wanted), arm)
    own = slice(before, before + len(times))
    moments = np.clip(times[0] + dt * (np.arange(len(rows)) - before), path.times[0], path.times[-1])
    eased = _eased(moments, rows, arm, keeps_beams=path.beams is not None)
    poses = arm.poses(eased)
    arm.check_room(moments, eased)

    ways = transit(face, lookout(face, scenario), poses[0], scenario), approach(poses[-1])[::-1]
    start = reach.choose_start(scenario, face, np.vstack([ways[0], poses, ways[1]]), base_from_scan, near)
    way_in, way_off = (arm.timed(way, start) for way in ways)
    motion = np.vstack([way_in, poses, way_off])
    joints = reach.solve(scenario, motion, base_from_scan, start)
    began = (len(way_in) + before) * dt + early
    pulses, too_soon = pulse_times(path, pulse_slot(scenario))
    shots = tuple(_shots(path, pulses, began, face))
    over_skin = np.zeros(len(motion), bool)
    over_skin[len(way_in) :][own] = on_skin
    over_skin[[round(shot.time / dt) for shot in shots]] = True
    spot_changes, beam_changes = _changes(eased[own], wanted)
    return FollowedPlan(
        dt=dt,
        poses=motion,
        joints=joints,
        over_skin=binary_dilation(over_skin, iterations=round(_ENABLING / dt)),
        shots=shots,
        legs=(Leg(ways[0]), *_legs(poses, eased[:, :3], shots, len(way_in), dt), Leg(ways[1])),
        base_from_scan=base_from_scan,
        problems=reach.problems(scenario, face, motion[:: arm.stride], joints[:: arm.stride], base_from_scan),
        span=(began, began + float(np.ptp(path.times))),
        rounded=float(spot_changes.max()),
        turned=0.0 if path.beams is None else float(beam_changes.max()),
        too_soon=too_soon,
    )


class _Arm:
    """What the arm makes of (n, 6) rows of a spot and a beam's direction, a tick apart, at (n,) moments of the path."""

    def __init__(self, scenario: Scenario, face: Face, base_from_scan: Floats, near: Floats | None) -> None:
        self.scenario = scenario
        self.face = face
        self.dt = 1 / robot_of(scenario).rate
        self.stride = round(_CHECKED_EVERY / self.dt)
        self.top_speed = Envelope.of(scenario).speed.alarm
        self._base_from_scan = base_from_scan
        self._near = near

    def poses(self, rows: Floats) -> Floats:
        beams = unit(rows[:, 3:])
        return poses_along(rows[:, :3] - self.scenario.tool.standoff * beams, beams, self.face.chinwards)

    def joints(self, moments: Floats, rows: Floats) -> Floats:
        """On the branch that the first call chooses."""
        poses = self.poses(rows)
        try:
            joints = self._solved(poses)
        except Infeasible:
            raise _first_fault(moments, lambda count: self._solved(poses[:count])) from None
        self._near = joints[0]
        return joints

    def speeds(self, rows: Floats) -> Floats:
        """(n,) m/s of the tool."""
        return np.asarray(np.linalg.norm(np.gradient(self.poses(rows)[:, :3, 3], self.dt, axis=0), axis=1))

    def check_room(self, moments: Floats, rows: Floats) -> None:
        poses = self.poses(rows)[:: self.stride]
        joints = self.joints(moments, rows)[:: self.stride]

        def check(count: int) -> None:
            if found := reach.problems(self.scenario, self.face, poses[:count], joints[:count], self._base_from_scan):
                raise Infeasible(found[0])

        _refuse_where(
            beam_to_eyes(self.face, poses) < 0,
            moments[:: self.stride],
            lambda _: "the tool points at an eye. Keep the path, and the beam's line, away from the eyes.",
        )
        if _fault(check, len(poses)):
            raise _first_fault(moments[:: self.stride], check)

    def timed(self, nodes: Floats, near: Floats) -> Floats:
        """The poses at each tick of a move from rest to rest."""
        joints = reach.solve(self.scenario, nodes, self._base_from_scan, near)
        places = time_path(nodes[:, :3, 3], joints, np.full(len(nodes), np.inf), self.scenario, self.dt)
        return poses_at_places(nodes, places)

    def _solved(self, poses: Floats) -> Floats:
        start = reach.choose_start(self.scenario, self.face, poses, self._base_from_scan, self._near)
        return reach.solve(self.scenario, poses, self._base_from_scan, start)


def _rows(path: TimedPath, times: Floats, face: Face, scenario: Scenario) -> Floats:
    """(n, 6) spots and beams at those times, which may lie just beyond the path's ends."""
    spots = make_interp_spline(path.times, path.spots, k=1)(times)
    if path.beams is None:
        return np.hstack([spots, steady_beams(times, spots, face, scenario)])
    return np.hstack([spots, unit(make_interp_spline(path.times, path.beams, k=1)(times))])


def _checked(path: TimedPath, times: Floats, rows: Floats, arm: _Arm) -> Mask:
    """Which rows are on the skin. Refuses a path that leaves it while it fires, or is too fast."""
    tool = arm.scenario.tool
    moments = np.clip(times, path.times[0], path.times[-1])
    poses = arm.poses(rows)
    heights = arm.face.surface.ranges(poses[:, :3, 3], poses[:, :3, 2]) - tool.standoff
    on_skin: Mask = np.abs(heights) <= tool.standoff_tolerance
    fires = np.ones(len(times), bool) if path.fire is None else path.fire[rows_at(path, moments)]

    def off_the_skin(row: int) -> str:
        if arm.scenario.motion.as_shown:
            return "the motion leaves the skin. Give fewer --cycles, a larger --region, or a smaller demonstration."
        if not np.isfinite(heights[row]):
            return (
                "the spot is off the skin, and the beam meets no face. Give spots in metres in the scan's own axes, "
                "and directions from the tool to the skin."
            )
        return (
            f"the spot is off the skin, {abs(heights[row]) * 1e3:.1f} mm {'above' if heights[row] > 0 else 'under'} "
            f"it, and {tool.standoff_tolerance * 1e3:g} mm is allowed. Put it on this scan, with rows close enough to "
            "follow its curve, or set `fire` to 0 there."
        )

    points_outwards = np.vecdot(rows[:, 3:], rows[:, :3] - arm.face.centre) > 0
    if (on_skin & points_outwards).mean() > 0.5:
        raise _refusal(moments[0], "the beam points out of the skin. Give directions from the tool to the skin.")
    _refuse_where(fires & ~on_skin, moments, off_the_skin)
    speeds = arm.speeds(gaussian_filter1d(rows, _NOISE / arm.dt, axis=0, mode="nearest"))
    _refuse_where(
        speeds > arm.top_speed,
        moments,
        lambda _: (
            f"the tool is too fast. It would reach {speeds.max() * 1e3:.0f} mm/s, and tool.max_speed leaves a path "
            f"{arm.top_speed * 1e3:.0f}. {_SLOW_DOWN}"
        ),
    )
    return on_skin


def _with_run_ups(rows: Floats, joints: Floats, arm: _Arm) -> tuple[Floats, int]:
    """The rows with a straight way from rest before them and to rest after, and how many come before."""
    most_change = _RUN_UP_SHARE * arm.scenario.arm.max_joint_acceleration * arm.dt**2  # of a joint's step, in a tick
    beyond = []
    for end, inner in ((0, 1), (-1, -2)):
        ticks = math.ceil(np.abs(joints[end] - joints[inner]).max() / most_change)
        shares = np.r_[np.linspace(1, 0, ticks + 1), np.zeros(round(_ENABLING / arm.dt))]
        beyond.append(rows[end] + np.cumsum(shares)[:, None] * (rows[end] - rows[inner]))
    return np.vstack([beyond[0][::-1], rows, beyond[1]]), len(beyond[0])


def _eased(moments: Floats, rows: Floats, arm: _Arm, keeps_beams: bool) -> Floats:
    """The rows, blurred only where they ask too much of the arm, and only until they do not."""
    limits = arm.scenario.arm
    dt = arm.dt
    eased = rows
    for _ in range(_ROUNDS):
        joints = np.pad(arm.joints(moments, eased), ((1, 1), (0, 0)), "edge")
        turns = np.abs(joints[2:] - joints[:-2]).max(axis=1) / (2 * dt)
        bends = np.abs(np.diff(joints, 2, axis=0)).max(axis=1) / dt**2
        too_fast = (turns > limits.max_joint_speed) | (arm.speeds(eased) > arm.top_speed)
        strained = too_fast | (bends > limits.max_joint_acceleration)
        if not strained.any():
            return eased
        spots = _blurred_at(strained, eased[:, :3], _SPOT_BLUR / dt)
        eased = np.hstack([spots, unit(_blurred_at(strained, eased[:, 3:], _BEAM_BLUR / dt))])
        spot_changes, beam_changes = _changes(eased, rows)
        if (strays := (spot_changes > MOST_ROUNDING) | (keeps_beams & (beam_changes > MOST_TURNING))).any():
            break
    else:
        strays = strained
    row = int(strays.argmax())
    if too_fast[max(row - round(_ENABLING / dt), 0) : row + round(_ENABLING / dt)].any():
        cause = "the tool moves or turns too fast for tool.max_speed and arm.max_joint_speed."
    else:
        cause = (
            "it turns too fast for arm.max_joint_acceleration, even if the corner is rounded by "
            f"{MOST_ROUNDING * 1e3:g} mm and {math.degrees(MOST_TURNING):g}°."
        )
    raise _refusal(moments[row], f"{cause} {_SLOW_DOWN}")


def _blurred_at(where: Mask, rows: Floats, ticks: float) -> Floats:
    shares = gaussian_filter1d(maximum_filter1d(where * 1.0, 2 * math.ceil(4 * ticks) + 1), 2 * ticks)
    return np.asarray(rows + shares[:, None] * (gaussian_filter1d(rows, ticks, axis=0, mode="nearest") - rows))


def _changes(rows: Floats, wanted: Floats) -> tuple[Floats, Floats]:
    """(n,) metres between the spots, and radians between the beams."""
    chords = np.linalg.norm(unit(rows[:, 3:]) - unit(wanted[:, 3:]), axis=1)
    return np.linalg.norm(rows[:, :3] - wanted[:, :3], axis=1), 2 * np.arcsin(np.minimum(chords / 2, 1))


def _shots(path: TimedPath, times: Floats, began: float, face: Face) -> Iterator[Shot]:
    passes = np.ones(len(times), int) if path.passes is None else path.passes[rows_at(path, times)]
    for time, spot, number in zip(times, interpolate(times, path.times, path.spots), passes, strict=True):
        yield Shot(began + float(time - path.times[0]), spot, face.nearest_region(spot), int(number) - 1)


def _legs(poses: Floats, spots: Floats, shots: tuple[Shot, ...], first_tick: int, dt: float) -> Iterator[Leg]:
    """The path, cut wherever its shots come to another region or pass."""
    groups = [list(group) for _, group in groupby(shots, lambda shot: (shot.region, shot.pass_index))]
    if not groups:
        yield Leg(poses)
        return
    nodes = [np.array([round(shot.time / dt) - first_tick for shot in group]) for group in groups]
    cuts = [0, *(own[0] for own in nodes[1:]), len(poses)]
    for group, own, first, last in zip(groups, nodes, cuts, cuts[1:], strict=False):
        yield Leg(
            poses[first:last],
            region=group[0].region,
            pass_index=group[0].pass_index,
            skin=spots[first:last],
            nodes=own - first,
            spots=np.array([shot.target for shot in group]),
        )


def _refusal(moment: float, cause: str) -> Infeasible:
    return Infeasible(f"The path is refused at {moment:z.2f} s: {cause[0].lower()}{cause[1:]}")


def _refuse_where(wrong: Mask, moments: Floats, cause: Callable[[int], str]) -> None:
    if wrong.any():
        row = int(wrong.argmax())
        raise _refusal(moments[row], cause(row))


def _fault(check: Callable[[int], object], count: int) -> str:
    try:
        check(count)
    except Infeasible as error:
        return str(error)
    return ""


def _first_fault(moments: Floats, check: Callable[[int], object]) -> Infeasible:
    """`check` judges so many of the first rows, and fails on them all. The cause is told at its worst."""
    row = bisect_left(range(1, len(moments)), True, key=lambda count: bool(_fault(check, count)))
    return _refusal(moments[row], _fault(check, len(moments)))
