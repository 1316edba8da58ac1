"""TRC marker files, as Motion Analysis, OpenSim and Motive write them."""

import itertools

from twin.errors import InputError
from twin.formats.recordings.frames import frame_times, shortfall, whole_rows
from twin.formats.recordings.recording import Recording, Track, checked
from twin.formats.tables import Row, number, numbers, rows_of
from twin.formats.units import metres_per

_NO_ROW = Row(0, [""])


def parse_trc(text: str, units: str | None) -> Recording:
    rows = rows_of(text)
    keys = next((row for row in rows if row.cells[0].lower() == "datarate"), _NO_ROW)
    values = next(rows, _NO_ROW)
    labels = next((row for row in rows if row.cells[0].lower().startswith("frame")), None)
    axes = next(rows, _NO_ROW)
    if labels is None:
        raise InputError("lacks a TRC's header: the rows DataRate, its values, and Frame#. Export it again.")
    header = {key.lower(): values.cell(at) for at, key in enumerate(keys.cells)}
    scale = metres_per(header.get("units"), units)
    rate = number(header["datarate"], "DataRate")
    names = _names(labels, axes)
    width = 2 + 3 * len(names)
    notes: list[str] = []
    body = rows if _is_axes(axes) else itertools.chain([axes], rows)
    table = numbers(whole_rows(body, text, notes), range(width), width)
    times = frame_times(table[:, 0], table[:, 1], rate)
    tracks = [(name, Track(table[:, 2 + 3 * at : 5 + 3 * at] * scale)) for at, name in enumerate(names)]
    return checked(times, rate, tracks, notes + shortfall(header.get("numframes", ""), len(times)))


def _is_axes(row: Row) -> bool:
    return next((cell for cell in row.cells if cell), "").upper().startswith("X")


def _names(labels: Row, axes: Row) -> list[str]:
    """A name stands over each X, or else the names stand side by side. Markers that have none are numbered."""
    cells = labels.cells[2 : labels.width]
    side_by_side = any(cells[1::3] + cells[2::3])
    names = [cell for cell in cells if cell] if side_by_side else cells[::3]
    count = sum(map(bool, axes.cells)) // 3 if _is_axes(axes) else 0
    return [name or f"Marker {at + 1}" for at, name in enumerate(names + [""] * (count - len(names)))]
