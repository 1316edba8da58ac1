"""The cell's bodies as URDF text."""

import xml.etree.ElementTree as ET

import numpy as np
from trimesh.transformations import euler_from_matrix, euler_matrix

from tools.cell import arm, furniture
from twin.robot.models import JOINT_LIMITS, JOINT_NAMES, Robot
from twin.robot.obj_text import as_mesh, numbers
from twin.robot.shape import COUCH_BOXES, capsules
from twin.robot.solids import Solid, along

HERE = np.eye(4)
# The load on the flange, camera included: kg, m in the tool frame, and kg m². It is an assumption that does not follow
# the drawing, so that the arm moves alike whatever is drawn.
HANDPIECE_MASS = 0.6
_HANDPIECE_CENTRE = np.array([0.014488, 0, -0.130243])
_HANDPIECE_INERTIA = np.array([(954.534, 0, 24.42), (0, 1320.73, 0), (24.42, 0, 513.642)]) * 1e-6


def robot(model: Robot) -> str:
    """A link's URDF frame turns with its joint; its DH frame lies at the far end, where the next joint is."""
    root = ET.Element("robot", name=model.name)
    _, *moving = arm.links(model).items()
    _capsules(_fixed_link(root, "base", f"{model.name}_base"), model, 0, HERE)
    parent = "base"
    parent_end = HERE
    for i, (part, solids) in enumerate(moving):
        name = f"{part}_link"
        end = _shift((model.a[i], 0, model.d[i]), model.alpha[i])
        link = _link(root, name, f"{model.name}_{part}", end)
        _inertial(link, model.masses[i], *_mass_spread([solid.moved(end) for solid in solids]))
        _capsules(link, model, i + 1, end)
        joint = _joint(root, JOINT_NAMES[i], "revolute", parent, name, parent_end)
        _add(joint, "axis", xyz=(0, 0, 1))
        limits = {"effort": model.max_torques[i], "velocity": model.max_joint_speed}
        _add(joint, "limit", lower=-JOINT_LIMITS[i], upper=JOINT_LIMITS[i], **limits)
        parent = name
        parent_end = end
    _inertial(_add(root, "link", name="flange"), 0, np.zeros(3), np.zeros((3, 3)))
    _joint(root, "flange_joint", "fixed", parent, "flange", parent_end)
    _handpiece(root, model)
    return _text(root)


def couch() -> str:
    root = ET.Element("robot", name="couch")
    link = _fixed_link(root, "couch", "couch")
    for low, high in np.array(COUCH_BOXES):
        _shape(link, "collision", _shift((low + high) / 2), "box", size=high - low)
    return _text(root)


def pedestal() -> str:
    root = ET.Element("robot", name="pedestal")
    link = _fixed_link(root, "pedestal", "pedestal")
    for radius, bottom, top in furniture.PEDESTAL_RODS:
        _shape(link, "collision", _shift((0, 0, (bottom + top) / 2)), "cylinder", radius=radius, length=top - bottom)
    return _text(root)


def _handpiece(root: ET.Element, model: Robot) -> None:
    link = _link(root, "handpiece", "handpiece_with_camera", HERE)
    _inertial(link, HANDPIECE_MASS, _HANDPIECE_CENTRE, _HANDPIECE_INERTIA / HANDPIECE_MASS)
    _capsules(link, model, 7, HERE)
    _joint(root, "handpiece_joint", "fixed", "flange", "handpiece", model.handpiece.flange_from_tool)


def _link(root: ET.Element, name: str, mesh: str, pose: np.ndarray) -> ET.Element:
    link = _add(root, "link", name=name)
    visual = _shape(link, "visual", pose, "mesh", filename=f"meshes/{mesh}.obj")
    material = _add(visual, "material", name="paints")
    _add(material, "color", rgba=(1, 1, 1, 1))
    _add(material, "specular", rgb=(0.1, 0.1, 0.1))
    return link


def _fixed_link(root: ET.Element, name: str, mesh: str) -> ET.Element:
    """PyBullet holds a root without mass still."""
    link = _link(root, name, mesh, HERE)
    _inertial(link, 0, np.zeros(3), np.zeros((3, 3)))
    return link


def _mass_spread(solids: list[Solid]) -> tuple[np.ndarray, np.ndarray]:
    """The centre of mass and the inertia per kilogram, were the solids of one density."""
    meshes = [as_mesh(solid) for solid in solids]
    volumes = np.array([mesh.volume for mesh in meshes])
    centre = volumes @ [mesh.center_mass for mesh in meshes] / volumes.sum()
    return centre, sum(mesh.moment_inertia_frame(_shift(centre)) for mesh in meshes) / volumes.sum()


def _inertial(link: ET.Element, mass: float, centre: np.ndarray, spread: np.ndarray) -> None:
    inertial = _add(link, "inertial")
    _add(inertial, "origin", xyz=centre.round(6))
    _add(inertial, "mass", value=mass)
    moments = {f"i{'xyz'[i]}{'xyz'[j]}": mass * spread[i, j] for i in range(3) for j in range(i, 3)}
    _add(inertial, "inertia", **moments)


def _capsules(link: ET.Element, model: Robot, frame: int, pose: np.ndarray) -> None:
    for capsule in capsules(model):
        if capsule.frame == frame:
            span = np.subtract(capsule.end, capsule.start)
            length = np.linalg.norm(span)
            middle = pose @ along(span / length, capsule.start + span / 2)
            _shape(link, "collision", middle, "capsule", radius=capsule.radius, length=length).set("name", capsule.name)


def _joint(root: ET.Element, name: str, kind: str, parent: str, child: str, pose: np.ndarray) -> ET.Element:
    joint = _add(root, "joint", name=name, type=kind)
    _add(joint, "parent", link=parent)
    _add(joint, "child", link=child)
    _origin(joint, pose)
    return joint


def _shape(link: ET.Element, role: str, pose: np.ndarray, kind: str, **sizes) -> ET.Element:
    element = _add(link, role)
    _origin(element, pose)
    _add(_add(element, "geometry"), kind, **sizes)
    return element


def _origin(element: ET.Element, pose: np.ndarray) -> None:
    rpy = euler_from_matrix(pose.round(12) + 0.0)  # a last bit, or a negative zero, would turn π into −π
    _add(element, "origin", xyz=pose[:3, 3], rpy=rpy)


def _shift(xyz, roll: float = 0.0) -> np.ndarray:
    pose = euler_matrix(roll, 0, 0)
    pose[:3, 3] = xyz
    return pose


def _add(parent: ET.Element, tag: str, **values) -> ET.Element:
    words = {key: value if isinstance(value, str) else numbers(np.ravel(value)) for key, value in values.items()}
    return ET.SubElement(parent, tag, words)


def _text(root: ET.Element) -> str:
    ET.indent(root)
    return f'<?xml version="1.0"?>\n<!-- Written by tools/build_assets.py. -->\n{ET.tostring(root, "unicode")}\n'
