"""Logs of a UR controller's RTDE interface, as UR's `record.py` and ur_rtde's recorder write them."""

import itertools

from twin.errors import InputError
from twin.formats.recordings.frames import whole_rows
from twin.formats.recordings.recording import TOOL, Recording, Track
from twin.formats.recordings.rotations import from_rotation_vectors
from twin.formats.recordings.streams import Stream, merged
from twin.formats.tables import Row, numbers, rows_of
from twin.formats.units import metres_per

_POSES = ("actual_TCP_pose", "target_TCP_pose")  # the first that the log has is read


def parse_rtde(text: str, units: str | None) -> Recording:
    rows = rows_of(text)
    header = next((row for row in itertools.islice(rows, 100) if _is_header(row)), Row(0, []))
    names = [cell.lower() for cell in header.cells]
    pose = next((pose for pose in _POSES if set(_parts(pose)) <= set(names)), None)
    if pose is None:
        raise InputError(
            "is a UR log without the six columns of actual_TCP_pose. Record again with that field, or use `twin teach`."
        )
    if "timestamp" not in names:
        columns = ",".join(f"{role}={pose}_{at}" for at, role in enumerate(("x", "y", "z", "rx", "ry", "rz")))
        raise InputError(
            f"is a UR log with no timestamp. Give its frames a second, as in `twin learn FILE --columns {columns} "
            "--units m --rate 125 --out skill.json`. To rehearse it, then pass --skill skill.json."
        )
    notes = [f"The track is the log's {pose}: the tool centre point that was set on the pendant, in the base frame."]
    wanted = [names.index(name) for name in ("timestamp", *_parts(pose))]
    table = numbers(whole_rows((row for row in rows if not row.is_comment), text, notes), wanted, len(names))
    track = Track(table[:, 1:4] * metres_per("m", units), from_rotation_vectors(table[:, 4:]))
    return merged([Stream(TOOL, table[:, 0], track)], notes)


def _is_header(row: Row) -> bool:
    return any(cell.lower().endswith("_tcp_pose_0") for cell in row.cells)


def _parts(field: str) -> list[str]:
    return [f"{field.lower()}_{at}" for at in range(6)]
