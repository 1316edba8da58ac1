"""One picture of the cell, at a moment of a run that is over."""

from contextlib import closing

from PIL import Image

from twin.arrays import Floats
from twin.face.face import Face
from twin.robot.placement import robot_of
from twin.settings.cell import Cell
from twin.sim.scene import Scene
from twin.sim.view import View


def snapshot(
    cell: Cell,
    face: Face,
    joints: Floats,
    base_from_scan: Floats,
    fired: Floats,
    size: tuple[int, int],
    distance: float,
) -> Image.Image:
    """With the spot of each of the (n, 4, 4) `scan_from_tool` that have `fired`, from `distance` metres away."""
    with closing(Scene(robot_of(cell), visible=True)) as scene:
        view = View(scene, cell, face)
        scene.place(joints)
        view.move_head(base_from_scan)
        for pose in fired:
            view.mark(pose)
        # The renderer does not smooth its edges.
        return Image.fromarray(view.picture(2 * size[0], 2 * size[1], distance)).resize(size, Image.Resampling.LANCZOS)
