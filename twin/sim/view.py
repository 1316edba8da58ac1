"""The cell as people see it: in PyBullet's window, or as a picture."""

import tempfile
import time
from pathlib import Path

import numpy as np
from PIL import Image
from scipy.spatial.transform import Rotation

from twin.arrays import Floats, Ints
from twin.face.face import Face
from twin.geometry.frames import apply, pose, poses_along
from twin.geometry.surface import Surface
from twin.resources import ASSETS
from twin.robot.placement import base_from_couch
from twin.robot.shape import FLOOR
from twin.settings.cell import Cell
from twin.settings.spot import Spot
from twin.sim.bullet import bullet, quiet
from twin.sim.scene import Scene
from twin.sim.world import BaseWorld

SKIN = (224, 186, 165)
_SHIELD = (40, 110, 120)
_SPOT = (0.3, 0.66, 0.86, 1.0)
_FLOOR_COLOUR = (0.86, 0.88, 0.9, 1.0)
_MOST_FACES = 40_000
_REFRESH = 1 / 30  # s
_RIM_POINTS = 24
_DRAWN_SHARE = 0.85  # of a spot's size, so that neighbouring spots can be told apart
_ABOVE_SKIN = 0.0005  # m


class View:
    """Dresses a visible scene with the couch, the subject and the spots so far."""

    def __init__(self, scene: Scene, cell: Cell, face: Face) -> None:
        self._client = scene.client
        self._face = face
        self._couch = base_from_couch(cell)
        self._head: Floats = np.eye(4)
        self._riders: list[tuple[int, Floats]] = []  # bodies that move with the head, and their poses in the scan
        self._furniture("couch.urdf", self._couch)
        self._furniture("pedestal.urdf", np.eye(4))
        floor = self._shape(bullet.GEOM_BOX, halfExtents=(7, 7, 0.01), rgbaColor=_FLOOR_COLOUR)
        self._body(floor, self._couch @ pose((0, 0, FLOOR - 0.01)))
        for surface, colour in ((face.surface.coarsened(_MOST_FACES), SKIN), (face.eyewear.surface, _SHIELD)):
            self._riders.append((self._mesh(surface, colour), np.eye(4)))
        self._spot = self._spot_shape(cell.laser.spot)

    def move_head(self, base_from_scan: Floats) -> None:
        if not np.array_equal(base_from_scan, self._head):
            self._head = base_from_scan
            for body, scan_from_body in self._riders:
                place = _placed(base_from_scan @ scan_from_body)
                bullet.resetBasePositionAndOrientation(body, *place, physicsClientId=self._client)

    def mark(self, scan_from_tool: Floats) -> None:
        """Show the spot of a pulse from that pose."""
        spots, normals = self._face.surface.cast(scan_from_tool[:3, 3], scan_from_tool[:3, 2])
        if np.isfinite(spots).all():
            scan_from_spot = poses_along(spots[0], normals[0], scan_from_tool[:3, 0])
            self._riders.append((self._body(self._spot, self._head @ scan_from_spot), scan_from_spot))

    def picture(self, width: int = 640, height: int = 480, distance: float = 0.55) -> Ints:
        """(height, width, 3) from beside the couch."""
        target = apply(self._couch, np.array([-0.02, 0.0, 0.04 + 0.1 * (distance - 0.5)]))
        eye = target + distance * self._couch[:3, :3] @ (0.5, -0.62, 0.6)
        pixels = bullet.getCameraImage(
            width,
            height,
            bullet.computeViewMatrix(eye, target, (0, 0, 1)),
            bullet.computeProjectionMatrixFOV(40, width / height, 0.03, 20),
            lightDirection=self._couch[:3, :3] @ (0.8, -0.6, 1.6),
            lightAmbientCoeff=0.5,
            lightDiffuseCoeff=0.55,
            lightSpecularCoeff=0.03,
            flags=bullet.ER_NO_SEGMENTATION_MASK,
            renderer=bullet.ER_TINY_RENDERER,
            physicsClientId=self._client,
        )[2]
        return np.array(np.reshape(pixels, (height, width, 4))[..., :3], np.uint8)

    def _spot_shape(self, spot: Spot) -> int:
        """A fan with its own normals, since PyBullet shades its cylinders as if they were domes."""
        rim = spot.rim(_RIM_POINTS) * (_DRAWN_SHARE * spot.radius / spot.least_reach)
        fan = [(x, y, _ABOVE_SKIN) for x, y in [(0.0, 0.0), *rim.tolist()]]
        corners = [corner for at in range(_RIM_POINTS) for corner in (0, 1 + at, 1 + (at + 1) % _RIM_POINTS)]
        normals = [(0, 0, 1)] * len(fan)
        return self._shape(bullet.GEOM_MESH, vertices=fan, indices=corners, normals=normals, rgbaColor=_SPOT)

    def _furniture(self, name: str, base_from_it: Floats) -> int:
        flags = bullet.URDF_IGNORE_COLLISION_SHAPES
        with quiet():
            return int(
                bullet.loadURDF(
                    str(ASSETS / name),
                    *_placed(base_from_it),
                    useFixedBase=True,
                    flags=flags,
                    physicsClientId=self._client,
                )
            )

    def _shape(self, kind: int, **how: object) -> int:
        return int(
            bullet.createVisualShape(kind, **how, specularColor=(0.05, 0.05, 0.05), physicsClientId=self._client)
        )

    def _body(self, shape: int, base_from_it: Floats) -> int:
        return int(bullet.createMultiBody(0, -1, shape, *_placed(base_from_it), physicsClientId=self._client))

    def _mesh(self, surface: Surface, plain: tuple[int, int, int]) -> int:
        """PyBullet has no vertex colours, so they index a texture that spans their two main axes."""
        import trimesh  # slow to import, and a run that nobody watches never needs it

        colours = np.tile(plain, (len(surface.vertices), 1)) if surface.colours is None else surface.colours
        mean = colours.mean(axis=0)
        axes = np.linalg.svd(colours[::7] - mean, full_matrices=False)[2][:2]
        ramp = np.linspace(-300, 300, 256)
        palette = np.clip(mean + ramp[None, :, None] * axes[0] + ramp[::-1, None, None] * axes[1], 0, 255)
        look = trimesh.visual.TextureVisuals(
            uv=(colours - mean) @ axes.T / 600 + 0.5, image=Image.fromarray(palette.astype(np.uint8))
        )
        mesh = trimesh.Trimesh(surface.vertices, surface.faces, visual=look, process=False)
        mesh.faces = mesh.faces if mesh.volume >= 0 or not mesh.is_watertight else mesh.faces[:, ::-1]
        with tempfile.TemporaryDirectory() as folder:
            mesh.export(file := Path(folder) / "mesh.obj", include_normals=True)
            return self._body(self._shape(bullet.GEOM_MESH, fileName=str(file), rgbaColor=(1, 1, 1, 1)), np.eye(4))


class LiveView:
    """Keeps a view up with a world. In a window, it also holds the world to real time."""

    def __init__(self, world: BaseWorld, cell: Cell, face: Face) -> None:
        self._world = world
        self._marked = 0  # pulses
        self._shown = -np.inf  # the world's time at the last update
        self.view = View(world.scene, cell, face)
        if world.scene.gui:
            client = world.scene.client
            bullet.configureDebugVisualizer(bullet.COV_ENABLE_GUI, 0, physicsClientId=client)
            yaw = 40 + np.degrees(cell.couch.heading)
            nose = apply(base_from_couch(cell), np.array([0, 0, 0.04]))
            bullet.resetDebugVisualizerCamera(
                cameraDistance=0.3, cameraYaw=yaw, cameraPitch=-38, cameraTargetPosition=nose, physicsClientId=client
            )
        self._started = time.monotonic() - world.now()

    def update(self) -> None:
        world = self._world
        if world.now() - self._shown < _REFRESH:
            return
        self._shown = world.now()
        self.view.move_head(world.head.at(world.now()))
        for fired in world.laser.times[self._marked :]:
            self.view.mark(world.scan_from_tool(fired))
        self._marked = len(world.laser.times)
        if world.scene.gui:
            time.sleep(max(self._started + world.now() - time.monotonic(), 0))


def _placed(a_from_b: Floats) -> tuple[list[float], list[float]]:
    return a_from_b[:3, 3].tolist(), Rotation.from_matrix(a_from_b[:3, :3]).as_quat().tolist()
