"""Forecast a pulse from the measured pose, and keep the account of those that were fired."""

import math

import numpy as np

from twin.arrays import Floats
from twin.dosing.ledger import FIRING_DOUBT, Ledger
from twin.face.aim import aim
from twin.face.face import Face
from twin.geometry.frames import inverse
from twin.log import Trigger, Wish
from twin.perception.arm_history import ArmHistory
from twin.perception.head.tracking import Sighting
from twin.perception.person.steady_difference import SteadyDifference
from twin.robot.kinematics import Kinematics
from twin.safety.guards import Forecast
from twin.safety.skin_heat import SkinHeat
from twin.settings.scenario import Scenario

_MOMENT = 0.001  # s over which the tool's speed is measured
_NO_PASS = -1
_SPARE = 0.002  # m by which gaps are measured beyond what the gate can ask for


class Forecaster:
    """The controller's model of the next pulse, and its account of those so far."""

    def __init__(self, scenario: Scenario, face: Face, kinematics: Kinematics, sighting: Sighting) -> None:
        self._scenario = scenario
        self._face = face
        self._kinematics = kinematics
        self._sighting = sighting
        self._scan_from_base = inverse(sighting.base_from_scan)
        self._ledger = Ledger(scenario, FIRING_DOUBT, face)
        follows_heat = scenario.thermal.enabled or scenario.treatment.target_temperature is not None
        self.heat = SkinHeat(scenario, face, self._ledger) if follows_heat else None
        self.triggers: list[Trigger] = []
        self._rows: list[int] = []  # of each in the ledger, which also has those that may have left unseen
        self._unconfirmed = 0
        self.difference: SteadyDifference | None = None

    def scan_from_tool(self, arm: ArmHistory, time: float) -> Floats:
        """Where the tool will be, if the head keeps its place."""
        return self.measured(arm.ahead(time))

    def measured(self, joints: Floats) -> Floats:
        """`scan_from_tool` at those joints, with the head where it was last seen, and as if it were the scan."""
        return self._over_scan(self._scan_from_base @ self._kinematics.forward(joints))

    def over_living_face(self, scan_from_tool: Floats) -> Floats:
        """A pose over the scan, moved with the skin under it by the face's steady difference."""
        return self._moved_with_skin(scan_from_tool, 1)

    def _over_scan(self, scan_from_tool: Floats) -> Floats:
        return self._moved_with_skin(scan_from_tool, -1)

    def _moved_with_skin(self, scan_from_tool: Floats, sign: int) -> Floats:
        if self.difference is None:
            return scan_from_tool
        spot = scan_from_tool[:3, 3] + self._scenario.tool.standoff * scan_from_tool[:3, 2]
        moved = scan_from_tool.copy()
        moved[:3, 3] += sign * self.difference.in_scan(spot[None])[0]
        return moved

    @property
    def at_spots(self) -> Floats:
        """(n, 4, 4) as `at_spot`, for each of the `triggers`."""
        poses = self._ledger.poses
        return poses if len(poses) == len(self._rows) else poses[self._rows]

    def forecast(self, wish: Wish, arm: ArmHistory, since_last: float, leaves: float) -> tuple[Forecast, Trigger]:
        """Of a pulse that most likely `leaves` then, so many seconds after the last."""
        laser = self._scenario.laser
        joints = arm.ahead(leaves)
        at_spot = self.measured(joints)
        speed = math.dist(at_spot[:3, 3], self.scan_from_tool(arm, leaves + _MOMENT)[:3, 3]) / _MOMENT
        unseen = leaves + laser.delay_jitter + laser.pulse_length - self._sighting.time
        smear = speed * laser.pulse_length  # a long pulse goes with the tool
        safety = self._scenario.safety
        stricter = max(safety.head_speed * unseen - self._face.eye_margin, safety.margin - self._face.margin, 0)
        aims = aim(self._face.shielded, at_spot[None])
        gaps = self._face.gaps(at_spot[None], aims, laser.spot, smear + stricter + _SPARE, wish.region)
        at_spot[:3, 3] = aims.spots[0]
        forecast = Forecast(
            standoff=float(aims.standoffs[0]),
            incidence=float(aims.incidences[0]),
            speed=max(speed, self._speed_as_read(arm)),  # braking that has begun may not go on
            eye_gap=float(gaps.eyes[0]) - smear,
            keep_out_gap=float(gaps.others[0]) - smear,
            unseen=unseen,
            since_last=since_last,
            overdose=self._ledger.exceeds(self._scenario.safety.max_pulses, at_spot, wish.pass_index),
            overheats=(self.heat or self._ledger).overheats(leaves, at_spot, region=wish.region),
        )
        head = self._sighting.base_from_scan
        return forecast, Trigger(
            leaves, joints, head, aims.spots[0], wish.region, wish.pass_index, wish.shot, wish.target
        )

    def _speed_as_read(self, arm: ArmHistory) -> float:
        joints = arm.newest.joints
        tips = (self._kinematics.forward(q)[:3, 3] for q in (joints, joints + _MOMENT * arm.newest.speeds))
        return math.dist(*tips) / _MOMENT

    def enter(self, trigger: Trigger, confirmed: bool = False) -> None:
        """Count a pulse as given. One from an earlier run is `confirmed`: no frame to come says more about it."""
        self.triggers.append(trigger)
        self._rows.append(len(self._ledger.times))
        self._ledger.add(trigger.time, self.at_spot(trigger), trigger.pass_index, trigger.region)
        if confirmed:
            self._unconfirmed = len(self.triggers)

    def at_spot(self, trigger: Trigger) -> Floats:
        """The tool's pose as a pulse left, in the scan frame, moved down the beam to its spot."""
        scan_from_spot = inverse(trigger.base_from_scan) @ self._kinematics.forward(trigger.joints)
        scan_from_spot[:3, 3] = trigger.spot
        return scan_from_spot

    def retime(self, time: float, joints: Floats | None) -> None:
        """The last pulse was seen to leave then. Its spot is corrected with the next frame."""
        trigger = self.triggers[-1]
        trigger.time = self._ledger.times[-1] = time
        trigger.joints = trigger.joints if joints is None else joints
        self._unconfirmed = min(self._unconfirmed, len(self.triggers) - 1)

    def retract(self, may_have_left: bool) -> Trigger:
        """The last pulse, which did not come. The heat of one that `may_have_left` all the same still counts."""
        trigger = self.triggers[-1]
        self._ledger.drop_last()
        self._rows.pop()
        if may_have_left:
            self._ledger.add(trigger.time, self.at_spot(trigger), _NO_PASS, trigger.region)
        self._unconfirmed = min(self._unconfirmed, len(self.triggers) - 1)
        return self.triggers.pop()

    def see(self, sighting: Sighting) -> None:
        """Take a new pose of the head, and correct the pulses that left since the last: it may have moved unseen."""
        before = self._sighting
        self._sighting = sighting
        self._scan_from_base = inverse(sighting.base_from_scan)
        while self._unconfirmed < len(self.triggers) and self.triggers[self._unconfirmed].time <= sighting.time:
            trigger = self.triggers[self._unconfirmed]
            share = min(max((sighting.time - trigger.time) / (sighting.time - before.time), 0.0), 1.0)
            head = sighting.base_from_scan + share * (before.base_from_scan - sighting.base_from_scan)
            tool = self._over_scan(inverse(head) @ self._kinematics.forward(trigger.joints))
            distance = self._face.shielded.ranges(tool[:3, 3], tool[:3, 2])[0]
            if np.isfinite(distance):
                trigger.base_from_scan = head
                trigger.spot = tool[:3, 3] + distance * tool[:3, 2]
                self._ledger.poses[self._rows[self._unconfirmed]] = self.at_spot(trigger)
            self._unconfirmed += 1
