"""Record that a person has settled a rehearsal's open questions."""

import json
from pathlib import Path

from twin.report.heading import Clearance, answered_by
from twin.report.page import mark_confirmed
from twin.store.run.confirmation import read_confirmation, settled, write_confirmation
from twin.store.run.folder import StoredRun
from twin.store.run.summary import as_text
from twin.store.single import write_whole


def clearance_of(stored: StoredRun, folder: Path) -> Clearance:
    """With the questions that a person answered, if that is what cleared it."""
    answer = read_confirmation(folder, stored.seal)
    if stored.report["cleared"] and answer:
        return Clearance(True, answer.questions, answered_by(answer.by, answer.time))
    return Clearance(stored.report["cleared"], stored.report["open_questions"])


def confirm(stored: StoredRun, folder: Path) -> None:
    """The seal stays as it is. The report and its page then say so too, unless they never listed the questions."""
    answer = write_confirmation(folder, stored.seal, stored.report["open_questions"])
    report = json.loads((folder / "report.json").read_bytes())
    if report.get("open_questions") == answer.questions:
        write_whole(folder / "report.json", as_text(settled(report)))
    page = folder / "report.html"
    if page.is_file():
        answered = answered_by(answer.by, answer.time)
        write_whole(page, mark_confirmed(page.read_text(encoding="utf-8"), answer.questions, answered))
