"""The twin at one tick for each pulse slot: no physics and no matching of frames, but models of what they give."""

import math
from bisect import bisect_right

import numpy as np

from twin.arrays import Floats
from twin.control.coarse_controller import Sensed
from twin.devices import DepthFrame, Lens
from twin.face.face import Face
from twin.geometry.frames import inverse, pose
from twin.perception.head.estimator import FORGETTING, NOISE_BOUND
from twin.perception.head.tracking import Sighting
from twin.robot.placement import tool_from_camera
from twin.safety.guards import Situation
from twin.settings.scenario import Scenario
from twin.sim.model_watch import ModelWatch
from twin.sim.scene import Scene
from twin.sim.skin_motion import SkinMotion
from twin.sim.trackers import MODEL_ERROR, OCCLUDED, nozzle_slip
from twin.sim.world import BaseWorld, Footprint
from twin.truth.values import Truth

_MEMORY = 1 - FORGETTING  # share of the head estimator's recent average that each frame keeps
_FILTERED_ERROR = math.sqrt((1 - _MEMORY) / (1 + _MEMORY))  # of that average, over one frame's

_FACE_RADIUS = 0.06  # m at which an error of turn is taken as a shift
_SLIP_FRAMES = 3  # whose slips the guards are shown


class CoarseArm:
    """An arm that goes straight from one target to the next, and is at each on time."""

    def __init__(self, start: Floats) -> None:
        self.times = [0.0]
        self.joints = [np.array(start, float)]

    def arrive(self, time: float, joints: Floats) -> None:
        self.times.append(time)
        self.joints.append(joints)

    def joints_at(self, time: float) -> Floats:
        """After the last target it carries on, so that a pulse that is late lands a little farther along."""
        if len(self.times) == 1 or time <= 0:
            return self.joints[0]
        after = min(bisect_right(self.times, time), len(self.times) - 1)
        share = (time - self.times[after - 1]) / (self.times[after] - self.times[after - 1])
        return np.asarray(self.joints[after - 1] + share * (self.joints[after] - self.joints[after - 1]))


class CoarseWorld(BaseWorld):
    """The cell of a `Truth`, as a `CoarseController` drives it.

    The head is sighted as late as a frame is, with the error that is left after filtering and that of the camera's
    mount. What the full controller measures (the stamps' error, the arm's response) is taken as measured exactly.
    `frame` is the camera's newest. The scene only shows the arm.
    """

    arm: CoarseArm

    def __init__(
        self,
        scenario: Scenario,
        truth: Truth,
        face: Face,
        scene: Scene,
        start: Floats,
        base_from_scan: Floats,
        duration: float,
        lens: Lens | None,
        skin: SkinMotion,
    ) -> None:
        super().__init__(scenario, truth, face, scene, base_from_scan, duration, lens)
        self._skin = skin
        self._watch = ModelWatch(self, face, skin)
        self.frame: DepthFrame | None = None
        self.arm = CoarseArm(start)
        self.dead_time = truth.arm.dead_time
        self.speed_limit = truth.arm.speed_limit
        self._now = 0.0
        self._last_sensed = 0.0
        self._believed_mount = tool_from_camera(scenario)
        self._note_mount(self.camera.mount)
        self._pivot = face.scan_from_head[:3, 3]
        self._from_pivot = pose(-self._pivot)
        shift_error, turn_error = np.multiply(truth.camera.noise, MODEL_ERROR[truth.camera.structure])
        self._deviations = _FILTERED_ERROR * np.repeat([shift_error, turn_error], 3)
        self._unnoticed_shift = NOISE_BOUND * math.hypot(shift_error, _FACE_RADIUS * turn_error)
        self._landmarks = np.vstack([face.landmarks.points.T, np.ones(len(face.landmarks.points))])
        self._average = base_from_scan @ self._landmarks
        self._shift = 0.0

    def now(self) -> float:
        return self._now

    def move(self, joints: Floats, arrival: float) -> None:
        is_stopped = self.faults.present("protective_stop", self._now)
        self.arm.arrive(arrival, self.arm.joints[-1] if is_stopped else joints)
        if self.scene.visible:
            self.scene.place(self.arm.joints[-1])

    def footprint(self, time: float) -> Footprint:
        tool = self.scan_from_tool(time)
        of_subject = self.subject_time(time)
        on_finger = self._skin.to_fingers(tool, of_subject) < self._scenario.laser.reach
        return self._footprint_on_scan(self._skin.over_scan(tool, of_subject))._replace(on_finger=on_finger)

    def wait_until(self, time: float) -> None:
        self._now = time
        self.laser.step(time)
        self.camera.step(time)
        if self.each_step:
            self.each_step()

    def sense(self) -> Sensed:
        now = self._now
        present = self.faults.present
        since_last = now - self._last_sensed
        self._last_sensed = now
        new_frame = self.camera.poll()
        self.frame = new_frame or self.frame
        is_frozen = present("camera_frozen", now)
        exposed = self.camera.newest_exposure
        doubt = OCCLUDED if present("occlusion", exposed) else None
        sees_face = new_frame is not None and not is_frozen and not doubt
        sighting = self._sighting(exposed, since_last) if sees_face else None
        watched = self._watch.see(None, trusted=sees_face)
        latency = self.truth.camera.latency
        oldest_in_slot = max(latency + 1 / self._scenario.camera.rate, now - exposed)
        laser = self.laser.poll()
        situation = Situation(
            now=now,
            tick_gap=math.inf if present("controller_stall", now) else since_last,
            arm_age=math.inf if present("arm_stale", now) else 0.0,
            arm_stopped=present("protective_stop", now),
            frame_age=oldest_in_slot,
            frame_frozen=is_frozen,
            doubt=doubt,
            head_shift=self._shift,
            slips=self._slips,
            laser_connected=laser.connected,
            laser_stuck=laser.stuck,
            laser_ready=laser.ready,
            latency=latency,
            eyewear=watched.eyewear,
            skin=watched.skin,
        )
        return Sensed(situation, sighting)

    def _sighting(self, exposed: float, since_last: float) -> Sighting:
        base_from_scan = self.head.at(exposed)
        self._note_shift(base_from_scan, since_last)
        if (mount := self.camera.handpiece_from_camera(exposed)) is not self._mount:
            self._note_mount(mount)
        misplaced = self._misplacement.dot(base_from_scan)
        error = self._tracker_rng.standard_normal(6) * self._deviations
        return Sighting(exposed, misplaced.dot(pose(self._pivot + error[:3], error[3:])).dot(self._from_pivot))

    def _note_shift(self, base_from_scan: Floats, since_last: float) -> None:
        """How far the landmarks are from their recent average, beyond the noise."""
        moves = base_from_scan.dot(self._landmarks) - self._average
        farthest = math.sqrt(max(np.square(moves).sum(axis=0).tolist()))
        self._shift = max(farthest - self._unnoticed_shift, 0.0)
        frames = since_last * self._scenario.camera.rate
        self._average = self._average + (1 - _MEMORY**frames) * moves

    def _note_mount(self, mount: Floats) -> None:
        """How a wrong mount misplaces the head. That changes little over one region, so it is worked out once."""
        self._mount = mount
        seen_from_true = self._believed_mount @ inverse(mount)
        tool = self._handpiece.forward(self.arm.joints[-1])
        self._misplacement = tool @ seen_from_true @ inverse(tool)
        self._slips = (nozzle_slip(seen_from_true),) * _SLIP_FRAMES
