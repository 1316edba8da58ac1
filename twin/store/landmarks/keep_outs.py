"""A person's own keep-outs as a landmark file holds them, under the key `keep_outs`."""

from typing import Any

import numpy as np
from pydantic import ValidationError

from twin.errors import InputError
from twin.face.landmarks.template import FEATURES
from twin.face.skin.skin_map import EYES
from twin.formats.text import quoted
from twin.settings.treatment import KeepOutSettings

MOST_KEEP_OUTS = 200
# In a scenario, a keep-out with such a name replaces the face's own. One in a landmark file may only add to them.
_RESERVED_NAMES = (*FEATURES, *EYES, "hair")


def keep_outs_of(zones: Any, metres_per_unit: float) -> tuple[KeepOutSettings, ...]:
    """In metres, from JSON in the scan's unit."""
    if not isinstance(zones, list) or len(zones) > MOST_KEEP_OUTS:
        raise InputError(f"keep_outs must be a list of at most {MOST_KEEP_OUTS}.")
    try:
        keep_outs = tuple(KeepOutSettings.model_validate(_scaled(zone, metres_per_unit)) for zone in zones)
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(f"a keep-out is wrong at {quoted(fault['loc'][:1])}: {fault['msg']} (in metres).") from error
    except (TypeError, ValueError, AttributeError) as error:
        raise InputError("a keep-out needs a name, and `point` with `radius` or else `polygon`, in numbers.") from error
    for zone in keep_outs:
        if zone.name in _RESERVED_NAMES:
            raise InputError(f"{quoted(zone.name)} is the name of a keep-out that every face has. Choose another.")
    return keep_outs


def keep_out_as_json(zone: KeepOutSettings, metres_per_unit: float) -> dict[str, Any]:
    """In the scan's unit."""
    return _scaled(zone.model_dump(exclude_none=True), 1 / metres_per_unit)


def _scaled(zone: dict[str, Any], scale: float) -> dict[str, Any]:
    """Every key but the name holds lengths."""
    return {key: value if key == "name" else (np.array(value, float) * scale).tolist() for key, value in zone.items()}
