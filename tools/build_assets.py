"""Regenerate the robots, handpiece, eye shield, couch, pedestal and pattern: `python -m tools.build_assets`."""

from pathlib import Path

from tools.cell import arm, furniture, urdf
from tools.cell.eye_shield import eye_shield
from tools.cell.pattern import DOTS_PER_INCH, pattern
from twin.resources import ASSETS
from twin.robot.handpiece import DEFAULT_HANDPIECE
from twin.robot.models import ROBOTS
from twin.robot.obj_text import MATERIAL, obj, palette


def build(folder: Path) -> None:
    texts = {
        "eye_shield.obj": obj(eye_shield(), painted=False),
        "couch.urdf": urdf.couch(),
        "pedestal.urdf": urdf.pedestal(),
        "meshes/paints.mtl": MATERIAL,
        "meshes/handpiece_with_camera.obj": obj(DEFAULT_HANDPIECE.drawn),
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
    pattern().save(folder / "pattern.png", dpi=(DOTS_PER_INCH, DOTS_PER_INCH), optimize=True)


if __name__ == "__main__":
    build(ASSETS)
