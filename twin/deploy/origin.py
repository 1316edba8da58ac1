"""`deployment.json`, which makes a folder a record."""

import json
import secrets
from pathlib import Path
from typing import Any, NamedTuple

from twin.deploy.journal import JOURNAL, STUCK
from twin.errors import InputError
from twin.store.folders import ORIGIN, write_durably

FORMAT = 2


class Origin(NamedTuple):
    """The seal of the `rehearsal`, whether the last of its `sittings` came to its end, and its id in the history."""

    rehearsal: str
    live: bool
    finished: bool
    treatment: str
    sittings: int
    stuck: bool = False

    @classmethod
    def new(cls, rehearsal: str, live: bool) -> "Origin":
        return cls(rehearsal, live, False, secrets.token_hex(4), 0)


def read_origin(folder: Path) -> Origin | None:
    """None if the folder holds no record."""
    try:
        content = json.loads((folder / ORIGIN).read_bytes())
        (folder / JOURNAL).stat()
        if content["format"] <= FORMAT:
            content = _upgrade(content, folder)
            origin = Origin(*(content[key] for key in Origin._fields))
            return origin._replace(stuck=origin.stuck or (folder / STUCK).exists())
    except (OSError, ValueError, KeyError, TypeError):
        return None
    raise InputError(f"{folder}: is format {content['format']}, newer than {FORMAT}. Upgrade twin.")


def write_origin(folder: Path, origin: Origin) -> None:
    write_durably(folder / ORIGIN, json.dumps({"format": FORMAT} | origin._asdict(), indent=2) + "\n")


def _upgrade(content: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Format 1 is in no history. Its first records tell how they ended only in the words of their report."""
    if content["format"] > 1:
        return content
    try:
        reasons = " ".join(json.loads((folder / "report.json").read_bytes())["reasons"])
    except (OSError, ValueError, KeyError, TypeError):
        reasons = "The run was stopped"
    told = {"finished": "The run was stopped" not in reasons, "stuck": "the trigger contact is stuck" in reasons}
    return Origin.new(content["rehearsal"], content["live"])._asdict() | told | content
