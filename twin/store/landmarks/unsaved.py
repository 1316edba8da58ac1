"""The landmark page's work before it is saved. It lies beside the landmark file, so that a stopped command loses none.

It may be incomplete or faulty, and only the page reads it.
"""

import json
from pathlib import Path
from typing import Any

from pydantic import BaseModel, Field, ValidationError

from twin.errors import InputError
from twin.formats.text import naming, parse_json, read_text
from twin.settings.table import Point
from twin.store.single import write_whole

FORMAT = 1


class _Work(BaseModel):
    """As the page holds it. `seenFile` is a digest of the landmark file that it started from."""

    landmarks: dict[str, Point]
    keep_outs: list[dict[str, Any]] = Field(alias="keepOuts")
    areas: list[dict[str, Any]]
    dabs: list[dict[str, Any]]
    eye_width: float | None = Field(alias="eyeWidth")
    seen_file: str = Field(alias="seenFile")


class Unsaved:
    """The `work` towards the landmark file `out`, on the scan with that digest."""

    def __init__(self, out: Path, scan: str) -> None:
        self.path = out.with_name(f"{out.name}.unsaved")
        self.work: dict[str, Any] | None = None
        self._scan = scan

    def recover(self) -> None:
        """Take up what an earlier command left, if that was on this scan."""
        if not self.path.exists():
            return
        try:
            with naming(self.path):
                content = parse_json(read_text(self.path))
            is_newer = content["format"] > FORMAT
            if not is_newer and content["scan"] == self._scan:
                self.work = _checked(content["work"])
        except (InputError, KeyError, TypeError) as error:
            raise InputError(f"{self.path}: is damaged. Delete it, and the unsaved work in it.") from error
        if is_newer:
            raise InputError(f"{self.path}: is format {content['format']}, newer than {FORMAT}. Upgrade twin.")

    def keep(self, work: Any) -> None:
        self.work = _checked(work)
        write_whole(self.path, self._text(self.work))

    def drop(self, saved: Any) -> None:
        """Delete the file, unless it holds other work than what was `saved`: another page's."""
        try:
            if self.path.read_text(encoding="utf-8") == self._text(_checked(saved)):
                self.path.unlink()
        except (OSError, ValueError, InputError):
            return

    def _text(self, work: dict[str, Any]) -> str:
        return json.dumps({"format": FORMAT, "scan": self._scan, "work": work}) + "\n"


def _checked(work: Any) -> dict[str, Any]:
    try:
        return _Work.model_validate(work).model_dump(by_alias=True)
    except ValidationError as error:
        raise InputError("The page sent work that cannot be kept. Load it again.") from error
