"""What a user says about a table that does not explain itself: which column is which, and its rate."""

import re
from dataclasses import dataclass, field

from twin.errors import InputError
from twin.formats.recordings.frames import check_rate
from twin.formats.text import naming, quoted

POSITION = ("x", "y", "z")
QUATERNION = ("qx", "qy", "qz", "qw")
ROTATION_VECTOR = ("rx", "ry", "rz")
TIME_ROLES = ("t", "t_ms", "t_us", "t_ns", "frame")
# In the heading of an x, y or z that is no position.
NOT_A_PLACE = re.compile(
    r"orientation|rotation|quat|euler|angle|angular|twist|linear|velocity|accel|gyro|force|torque|moment|vector"
    r"|magnetic|(?<![a-z])(?:rot|ori|vel|acc|mag|q)(?![a-z])"
)
_ROLES = (*TIME_ROLES, *POSITION, *QUATERNION, *ROTATION_VECTOR)

HOW_TO_NAME = (
    "Name its columns, by heading or by number from 1, as in `twin learn FILE --columns t=1,x=2,y=3,z=4 --units mm "
    "--out skill.json`. If it has no time, leave t out and give the frames a second, as in --rate 100. "
    "To rehearse it, learn it so and then pass --skill skill.json."
)


@dataclass(frozen=True)
class TableLayout:
    """How to read a table: the heading or number of each role's column, and its frames a second if it has no time."""

    columns: dict[str, str] = field(default_factory=dict)
    rate: float | None = None

    @classmethod
    def parse(cls, columns: str | None, rate: float | None) -> "TableLayout":
        """From the options --columns, as in `t=Time,x=2,y=3,z=4`, and --rate."""
        if rate is not None:
            with naming("--rate"):
                check_rate(rate)
        with naming("--columns"):
            return cls({} if columns is None else _roles(columns), rate)


def _roles(listed: str) -> dict[str, str]:
    columns: dict[str, str] = {}
    for pair in listed.split(","):
        role, _, column = (part.strip() for part in pair.partition("="))
        role = role.lower()
        if role not in _ROLES or not column:
            raise InputError(
                f"{quoted(pair)} is not ROLE=COLUMN, as in t=1,x=2,y=3,z=4. The roles are {', '.join(_ROLES)}."
            )
        if role in columns:
            raise InputError(f"{role} is given twice. Remove one.")
        columns[role] = column
    given = set(columns)
    if not given >= set(POSITION):
        raise InputError("x, y and z are all needed.")
    if len(given & set(TIME_ROLES)) > 1:
        raise InputError(f"give only one of {', '.join(TIME_ROLES)}.")
    orientation = given - {*TIME_ROLES, *POSITION}
    if orientation not in (set(), set(QUATERNION), set(ROTATION_VECTOR)):
        raise InputError("an orientation is all of qx, qy, qz and qw, or else all of rx, ry and rz.")
    return columns
