"""A person's answer to a rehearsal's open questions. It names the seal, so it holds for that rehearsal alone."""

import getpass
import json
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

from twin.errors import InputError
from twin.store.folders import CONFIRMATION
from twin.store.single import write_whole

FORMAT = 1


class Confirmation(NamedTuple):
    """The `questions` that the account `by` settled at that `time`, for the run with that `seal`."""

    seal: str
    questions: list[str]
    by: str
    time: str


def write_confirmation(folder: Path, seal: str, questions: list[str]) -> Confirmation:
    answer = Confirmation(seal, questions, getpass.getuser(), datetime.now(UTC).isoformat(timespec="seconds"))
    write_whole(folder / CONFIRMATION, json.dumps({"format": FORMAT} | answer._asdict(), indent=2) + "\n")
    return answer


def read_confirmation(folder: Path, seal: str) -> Confirmation | None:
    """One that is damaged, or of another rehearsal, settles nothing."""
    try:
        content = json.loads((folder / CONFIRMATION).read_bytes())
        is_newer = content["format"] > FORMAT
        answer = None if is_newer else Confirmation(*(content[key] for key in Confirmation._fields))
    except (OSError, ValueError, KeyError, TypeError):
        return None
    if answer is None:
        raise InputError(f"{folder / CONFIRMATION}: is format {content['format']}, newer than {FORMAT}. Upgrade twin.")
    return answer if answer.seal == seal else None


def settled(report: dict[str, Any]) -> dict[str, Any]:
    """The content of `report.json` once its questions are answered."""
    return report | {"cleared": True, "open_questions": []}


def as_rehearsed(report: dict[str, Any], answer: Confirmation) -> dict[str, Any]:
    """The content of `report.json` before that, which is what the seal is of."""
    return report | {"cleared": False, "open_questions": answer.questions}
