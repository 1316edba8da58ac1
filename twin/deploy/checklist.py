"""What no device can tell before a live run, so that the operator is asked. A new check needs only a line here."""

from collections.abc import Iterator

from twin.assessment.job import Job
from twin.settings.cell_file import CellFile


def checklist(job: Job, cell: CellFile, subject: str | None) -> Iterator[str]:
    """The answer to each must be yes."""
    yield f"Is this {subject or 'the person who was scanned'}, by name? The camera checks only the face's shape."
    yield f"Is the laser set to {cell.laser.pulse_energy * 1e3:g} mJ, and to one pulse for each trigger?"
    yield "Does the laser show its interlock open now? The enable contact is not sensed."
    if cell.relay.board != "deadman":
        yield "Is a hand on the emergency stop? This relay board stays on if the computer dies."
    if job.scenario.laser.spot_size or job.scenario.tool.mesh:
        yield "Is the handpiece turned about its beam as tool.flange_from_tool says? No calibration measures that."
    yield "Are the cables clear of the face, the eyewear on, and the emergency stop in reach?"
