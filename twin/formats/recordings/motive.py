"""OptiTrack Motive's CSV export, format 1.2x."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from twin.arrays import Floats
from twin.errors import InputError
from twin.formats.recordings.frames import frame_times, shortfall, whole_rows
from twin.formats.recordings.recording import Recording, Track, checked
from twin.formats.recordings.rotations import from_euler_angles, from_quaternions
from twin.formats.tables import Row, number, numbers, rows_of
from twin.formats.text import listed, quoted
from twin.formats.units import metres_per

_KINDS = re.compile(r"rigid ?body|marker|bone", re.IGNORECASE)
_EULER_ORDERS = {"".join(order) for order in itertools.permutations("XYZ")}
_MOST_HEADER_ROWS = 12


@dataclass
class _Asset:
    """A rigid body, bone or marker, and the column of each of its quantities and axes."""

    kind: str
    name: str
    columns: dict[tuple[str, str], int] = field(default_factory=dict)

    def axes(self, quantity: str) -> str:
        return "".join(sorted(axis for of, axis in self.columns if of == quantity))

    def read(self, table: Floats, quantity: str, axes: str) -> Floats:
        return table[:, [self.columns[quantity, axis] for axis in axes]]


def parse_motive(text: str, units: str | None) -> Recording:
    rows = rows_of(text)
    header = _header(rows)
    assets, width = _assets(rows)
    scale = metres_per(header.get("length units"), units)
    rate = number(header.get("export frame rate") or header.get("capture frame rate", ""), "the frame rate")
    notes: list[str] = []
    if unplaced := [asset.name for asset in assets if not asset.axes("position")]:
        notes.append(f"These have a rotation but no position, and are left out: {listed(unplaced)}.")
    assets = [asset for asset in assets if asset.axes("position")]
    used = max((column + 1 for asset in assets for column in asset.columns.values()), default=2)
    table = numbers(whole_rows(rows, text, notes), range(used), width)
    times = frame_times(table[:, 0], table[:, 1], rate)
    order = header.get("rotation type", "").upper()
    if order not in _EULER_ORDERS and any(asset.axes("rotation") == "XYZ" for asset in assets):
        notes.append("The header names no order for its Euler angles, so only the positions are read.")
    if header.get("coordinate space", "").lower() == "local" and any(asset.kind == "bone" for asset in assets):
        notes.append("Bones are left out, as each is given in its parent's frame. Export in global coordinates.")
        assets = [asset for asset in assets if asset.kind != "bone"]
    measured = {asset.name for asset in assets if asset.kind == "marker"}
    tracks = [
        (_name(asset, measured), Track(asset.read(table, "position", "XYZ") * scale, _rotations(asset, table, order)))
        for asset in assets
    ]
    notes += shortfall(header.get("total exported frames", ""), len(times))
    is_synthetic = "synthetic" in header.get("take notes", "").lower()
    return checked(times, rate, tracks, notes, is_synthetic)


def _header(rows: Iterator[Row]) -> dict[str, str]:
    cells = next((row.cells for row in rows if row.cells[0].lower() == "format version"), [])
    header = {key.lower(): value for key, value in zip(cells[::2], cells[1::2], strict=False)}
    version = number(header.get("format version", ""), "the format version")
    if not 1.2 <= version < 1.3:
        raise InputError(f"is Motive's format {version:g}, and twin reads 1.2x. Export it as C3D or TRC.")
    return header


def _assets(rows: Iterator[Row]) -> tuple[list[_Asset], int]:
    """From the rows of type, name, ID, perhaps parent, quantity and axis. Also the table's width."""
    above: list[Row] = []
    for row in itertools.islice(rows, _MOST_HEADER_ROWS):
        above.append(row)
        if row.cells[0].lower() == "frame":
            break
    else:
        raise InputError("has no row that starts with Frame and Time. Export it again with its header.")
    above = list(itertools.dropwhile(lambda row: not _KINDS.search(row.cell(2)), above))
    width = max((row.width for row in above), default=0)
    if len(above) < 4 or width < 5:
        raise InputError("holds no track. Export it again with its rigid bodies or markers.")
    kinds, names, *_, quantities, axes = above
    assets: list[_Asset] = []
    for column in range(2, width):
        kind = kinds.cell(column).lower()
        name = names.cell(column)
        quantity = quantities.cell(column).lower()
        key = (quantity, axes.cell(column).upper())
        if quantity not in ("position", "rotation"):
            continue
        same_name = bool(assets) and (assets[-1].kind, assets[-1].name) == (kind, name)
        if not same_name or key in assets[-1].columns:
            assets.append(_Asset(kind, name))
        assets[-1].columns[key] = column
    for asset in assets:
        if asset.axes("position") not in ("", "XYZ") or asset.axes("rotation") not in ("", "XYZ", "WXYZ"):
            raise InputError(f"{quoted(asset.name)} lacks a column of X, Y or Z. Export it again.")
    return assets, width


def _name(asset: _Asset, measured: set[str]) -> str:
    """Motive gives one name to a marker, and to where its body's pose says that it should be."""
    return f"{asset.name} (solved)" if asset.kind.endswith(" marker") and asset.name in measured else asset.name


def _rotations(asset: _Asset, table: Floats, order: str) -> Floats | None:
    if not (axes := asset.axes("rotation")):
        return None
    if axes == "WXYZ":
        return from_quaternions(asset.read(table, "rotation", "XYZW"))
    if order in _EULER_ORDERS:
        return from_euler_angles(order, np.radians(asset.read(table, "rotation", order)))
    return np.full((len(table), 3, 3), np.nan)
