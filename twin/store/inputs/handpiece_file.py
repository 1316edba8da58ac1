"""The mesh that `tool.mesh` names, and its copy in a run folder."""

from pathlib import Path
from typing import Any

import numpy as np

from twin.errors import InputError
from twin.formats.units import METRES_PER_UNIT
from twin.settings.cell import ToolSettings
from twin.settings.handpiece_mesh import HandpieceMesh

HANDPIECE_FILE = "handpiece.ply"  # its name in a run folder
_SHORTEST = 0.05  # m that a handpiece measures along the beam
_LONGEST = 0.5
_AT_APERTURE = 0.003  # m along the beam, within which some of the mesh must be level with the origin
_WIDEST_NOZZLE = 0.035
_FARTHEST_AHEAD = 0.01  # m past the aperture. Nothing may touch the face, so a spacer has to come off


def load_handpiece_mesh(tables: dict[str, Any], source: Path) -> None:
    """Put the mesh itself in place of its path, in the tables that were read from the file `source`."""
    tool = tables.get("tool")
    if not isinstance(tool, dict) or "mesh" not in tool:
        return
    from twin.formats.scans import read_scan  # slow to import, and most cells have no mesh

    units = tool.get("mesh_units", "m")
    if not isinstance(tool["mesh"], str) or not isinstance(units, str) or units not in METRES_PER_UNIT:
        raise InputError(f'{source}: tool.mesh must be a path in quotes, and tool.mesh_units "m", "cm" or "mm".')
    path = source.resolve().parent / Path(tool["mesh"]).expanduser()
    try:
        surface = read_scan(path)
    except InputError as error:
        raise InputError(f"{source}: tool.mesh: {error}") from error
    mesh = HandpieceMesh(str(path), surface.vertices * METRES_PER_UNIT[units], surface.faces)
    if fault := _fault_of(mesh, units):
        raise InputError(f"{source}: tool.mesh: {path} {fault}")
    tool["mesh"] = mesh


def carry_handpiece_mesh(tool: ToolSettings, folder: Path) -> ToolSettings:
    """Copy any mesh into the folder, and return the settings that name the copy."""
    if tool.mesh is None:
        return tool
    from twin.formats.scans import write_ply
    from twin.geometry.surface import Surface

    write_ply(Surface(tool.mesh.vertices, tool.mesh.faces), folder / HANDPIECE_FILE)
    copy = HandpieceMesh(HANDPIECE_FILE, tool.mesh.vertices, tool.mesh.faces)
    return tool.model_copy(update={"mesh": copy, "mesh_units": "m"})


def _fault_of(mesh: HandpieceMesh, units: str) -> str | None:
    if len(mesh.faces) == 0:
        return "has no triangles. Export the handpiece as a mesh, such as STL."
    size = float(np.ptp(mesh.vertices, axis=0).max())
    if not _SHORTEST <= size <= _LONGEST:
        return f'measures {size:.3g} m if its unit is "{units}", which is no handpiece. Correct tool.mesh_units.'
    x, y, z = mesh.vertices.T
    at_aperture = (np.abs(z) < _AT_APERTURE) & (np.hypot(x, y) < _WIDEST_NOZZLE)
    surrounds_beam = at_aperture.any() and all(side.min() < 0 < side.max() for side in (x[at_aperture], y[at_aperture]))
    if not surrounds_beam or z.max() > _FARTHEST_AHEAD or z.min() > -_SHORTEST:
        return (
            f"reaches from z = {z.min() * 1e3:.0f} to {z.max() * 1e3:.0f} mm, and does not end round the origin. "
            "Export it with the middle of the aperture at the origin, and the beam along +z."
        )
    return None
