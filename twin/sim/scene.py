"""The arm in PyBullet, driven by its motors under gravity."""

import shutil
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from twin.arrays import Floats
from twin.geometry.frames import inverse
from twin.resources import ASSETS
from twin.robot.handpiece import DEFAULT_HANDPIECE, Handpiece
from twin.robot.models import Robot
from twin.sim.bullet import bullet, connect, quiet

_JOINTS = list(range(6))
_GRAVITY = 9.81


class Scene:
    """One PyBullet client with the arm in it. Each tick its motors close a share `gain` of the way to their targets.

    Only a `visible` scene loads the arm's meshes. Clearance is measured on capsules, so nothing collides here.
    """

    def __init__(self, robot: Robot, visible: bool = False, gui: bool = False) -> None:
        self.client = connect(gui)
        self.gui = gui
        self.dt = 1 / robot.rate
        self.close = weakref.finalize(self, _disconnect, self.client, gui)
        self._robot = robot
        self.visible = visible or gui
        self._torques = list(robot.max_torques)
        self.gain = 1.0
        self._load()

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy has a client of its own and no window, with the arm where this one is and moving as it does."""
        states = [state[:2] for state in bullet.getJointStates(self._arm, _JOINTS, self.client)]
        return Scene, (self._robot, self.visible), (self.gain, states)

    def __setstate__(self, state: tuple[float, list[tuple[float, float]]]) -> None:
        self.gain, states = state
        for index, (angle, speed) in enumerate(states):
            bullet.resetJointState(self._arm, index, angle, speed, physicsClientId=self.client)

    def respond_with(self, lag: float) -> None:
        """Give the motors a first-order lag of so many seconds, within their real torques."""
        self.gain = self.dt / (self.dt + lag)

    def renew(self) -> None:
        """Clear away what a view has added."""
        if bullet.getNumBodies(self.client) > 1:
            bullet.resetSimulation(physicsClientId=self.client)
            self._load()

    def _load(self) -> None:
        flags = bullet.URDF_USE_INERTIA_FROM_FILE | bullet.URDF_IGNORE_COLLISION_SHAPES
        flags |= 0 if self.visible else bullet.URDF_IGNORE_VISUAL_SHAPES
        shipped = ASSETS / f"{self._robot.name}.urdf"
        with _carrying(shipped, self._robot.handpiece) if self.visible else nullcontext(shipped) as urdf:
            self._arm = bullet.loadURDF(str(urdf), useFixedBase=True, flags=flags, physicsClientId=self.client)
        bullet.setGravity(0, 0, -_GRAVITY, physicsClientId=self.client)
        bullet.setPhysicsEngineParameter(
            fixedTimeStep=self.dt, numSolverIterations=100, solverResidualThreshold=1e-10, physicsClientId=self.client
        )

    def place(self, joints: Floats) -> None:
        """Stand the arm at rest, before a run or in a replay. During a run only the motors move it."""
        for index, angle in enumerate(joints):
            bullet.resetJointState(self._arm, index, angle, 0.0, physicsClientId=self.client)
        self.drive(joints)

    def drive(self, targets: Floats) -> None:
        bullet.setJointMotorControlArray(
            self._arm,
            _JOINTS,
            bullet.POSITION_CONTROL,
            targetPositions=targets.tolist(),
            positionGains=[self.gain] * 6,
            forces=self._torques,
            physicsClientId=self.client,
        )

    def step(self) -> Floats:
        """Advance one tick, and return the joints."""
        bullet.stepSimulation(self.client)
        return np.array([state[0] for state in bullet.getJointStates(self._arm, _JOINTS, self.client)])

    @property
    def torques(self) -> Floats:
        """(6,) N m that the motors gave in the last step."""
        return np.array([state[3] for state in bullet.getJointStates(self._arm, _JOINTS, self.client)])


@contextmanager
def _carrying(shipped: Path, handpiece: Handpiece) -> Iterator[Path]:
    """A copy of an arm's URDF in which this handpiece is drawn. Its mass stays that of the default one."""
    from twin.robot.obj_text import obj  # slow to import, and a run that nobody watches never needs it

    link_from_tool = inverse(DEFAULT_HANDPIECE.flange_from_tool) @ handpiece.flange_from_tool
    with tempfile.TemporaryDirectory() as folder:
        meshes = shutil.copytree(ASSETS / "meshes", Path(folder) / "meshes", copy_function=shutil.copyfile)
        meshes.chmod(0o700)  # an installed package may be read-only
        drawn = [solid.moved(link_from_tool) for solid in handpiece.drawn]
        (meshes / "handpiece_with_camera.obj").write_text(obj(drawn))
        yield shutil.copyfile(shipped, Path(folder) / shipped.name)


def _disconnect(client: int, gui: bool) -> None:
    if bullet.isConnected(client):
        with quiet() if gui else nullcontext():
            bullet.disconnect(client)
