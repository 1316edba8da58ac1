"""A stand-in for all of perception, at one frame in each tick, which only the twin can have."""

import math

import numpy as np

from twin.arrays import Floats
from twin.face.face import Face
from twin.geometry.frames import inverse, pose
from twin.perception.arm_response import Response
from twin.perception.estimate import Estimate, Motion
from twin.perception.head.estimator import AVERAGE_VARIANCE, MEMORY, NOISE_BOUND
from twin.perception.head.tracking import Sighting
from twin.robot.placement import kinematics_of, tool_from_camera
from twin.settings.cell import Cell
from twin.sim.model_watch import ModelWatch
from twin.sim.skin_motion import SkinMotion
from twin.sim.trackers import MODEL_ERROR, OCCLUDED, nozzle_slip
from twin.sim.world import BaseWorld

_FACE_RADIUS = 0.06  # m at which an error of turn is taken as a shift


class ModelPerception:
    """A `Perceiver` that knows the head as it was in the newest frame.

    It adds the error that is left after filtering, and that of the camera's mount. What the real one measures, the
    stamps' error and the arm's response, it has exactly: the model of the arm has no lag.
    """

    def __init__(self, world: BaseWorld, cell: Cell, face: Face, skin: SkinMotion, rng: np.random.Generator) -> None:
        camera = world.truth.camera
        self._world = world
        self._watch = ModelWatch(world, face, skin)
        self._response = Response(0.0, 0.0, world.truth.arm.speed_limit)
        self._kinematics = kinematics_of(cell)
        self._believed_mount = tool_from_camera(cell)
        self._note_mount(world.camera.mount)
        self._rng = rng
        self._pivot = face.scan_from_head[:3, 3]
        self._from_pivot = pose(-self._pivot)
        shift_error, turn_error = np.multiply(camera.noise, MODEL_ERROR[camera.structure])
        self._deviations = math.sqrt(AVERAGE_VARIANCE) * np.repeat([shift_error, turn_error], 3)
        self._unnoticed_shift = NOISE_BOUND * math.hypot(shift_error, _FACE_RADIUS * turn_error)
        self._landmarks = np.vstack([face.landmarks.points.T, np.ones(len(face.landmarks.points))])
        self._average = world.head.start @ self._landmarks
        self._sighting = Sighting(-math.inf, world.head.start)
        self._shift = 0.0

    def exchange(self, motion: Motion) -> tuple[Estimate, ...]:
        world = self._world
        frame = world.camera.poll()
        if frame is None:
            return ()
        latency = world.truth.camera.latency
        exposed = frame.time - world.truth.camera.stamp_error
        frozen = world.faults.present("camera_frozen", world.now())
        doubt = OCCLUDED if world.faults.present("occlusion", exposed) else None
        if trusted := not (frozen or doubt):
            self._sight(exposed)
        watched, _ = self._watch.see(None, trusted)
        seen = doubt, frozen, self._shift, self._slips, latency
        return (Estimate(exposed, exposed + latency, self._sighting, self._response, watched, {}, *seen, frame=frame),)

    def _sight(self, exposed: float) -> None:
        base_from_scan = self._world.head.at(exposed)
        moves = base_from_scan.dot(self._landmarks) - self._average
        farthest = math.sqrt(max(np.square(moves).sum(axis=0).tolist()))
        self._shift = max(farthest - self._unnoticed_shift, 0.0)
        self._average = self._average + (1 - math.exp((self._sighting.time - exposed) / MEMORY)) * moves
        if (mount := self._world.camera.handpiece_from_camera(exposed)) is not self._mount:
            self._note_mount(mount)
        error = self._rng.standard_normal(6) * self._deviations
        found = self._misplacement.dot(base_from_scan).dot(pose(self._pivot + error[:3], error[3:]))
        self._sighting = Sighting(exposed, found.dot(self._from_pivot))

    def _note_mount(self, mount: Floats) -> None:
        """How a wrong mount misplaces the head. That changes little over one region, so it is worked out once."""
        self._mount = mount
        seen_from_true = self._believed_mount @ inverse(mount)
        tool = self._kinematics.forward(self._world.arm.joints[-1])
        self._misplacement = tool @ seen_from_true @ inverse(tool)
        self._slips = (nozzle_slip(seen_from_true),)
