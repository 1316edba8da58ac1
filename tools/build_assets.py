"""Regenerate the robots, handpiece, eye shield, couch and pedestal: `python -m tools.build_assets`."""

from pathlib import Path

from tools.cell import arm, furniture, handpiece, urdf
from tools.cell.solids import MATERIAL, obj, palette
from twin.resources import ASSETS
from twin.robot.models import ROBOTS


def build(folder: Path) -> None:
    texts = {
        "handpiece.obj": obj(handpiece.body(), painted=False),
        "eye_shield.obj": obj(handpiece.eye_shield(), painted=False),
        "couch.urdf": urdf.couch(),
        "pedestal.urdf": urdf.pedestal(),
        "meshes/paints.mtl": MATERIAL,
        "meshes/handpiece_with_camera.obj": obj(handpiece.body() + handpiece.camera()),
        "meshes/couch.obj": obj(furniture.couch()),
        "meshes/pedestal.obj": obj(furniture.pedestal()),
    }
    for name, robot in ROBOTS.items():
        texts[f"{name}.urdf"] = urdf.robot(robot)
        texts |= {f"meshes/{name}_{part}.obj": obj(solids) for part, solids in arm.links(robot).items()}
    (folder / "meshes").mkdir(parents=True, exist_ok=True)
    for name, text in texts.items():
        (folder / name).write_text(text, newline="\n")
    palette().save(folder / "meshes/paints.png")


if __name__ == "__main__":
    build(ASSETS)
