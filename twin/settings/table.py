"""What every table of settings has in common."""

from typing import Annotated

import numpy as np
from pydantic import AfterValidator, BaseModel, ConfigDict, Strict

Number = Annotated[float, Strict()]
Count = Annotated[int, Strict()]
Point = tuple[Number, Number, Number]
Six = tuple[Number, Number, Number, Number, Number, Number]
_Row = tuple[Number, Number, Number, Number]
_Matrix = tuple[_Row, _Row, _Row, _Row]


def _rigid(rows: _Matrix) -> _Matrix:
    turn = np.array(rows)[:3, :3]
    is_rotation = np.allclose(turn.T @ turn, np.eye(3), atol=1e-5) and np.linalg.det(turn) >= 0
    if rows[3] != (0, 0, 0, 1) or not is_rotation:
        raise ValueError("is no rigid pose: give a rotation and a translation above the row [0, 0, 0, 1]")
    return rows


Pose = Annotated[_Matrix, AfterValidator(_rigid)]


class Table(BaseModel):
    """A frozen table that refuses unknown keys, so that a misspelt limit never falls back to its default."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)
