"""What no device can tell before a live run, so that the operator is asked. A new check needs only a line here."""

from collections.abc import Iterator

from twin.assessment.job import Job
from twin.settings.cell_file import CellFile

_MODES = {
    "single_shot": "one pulse for each trigger",
    "train": "{rate:.3g} Hz while its foot switch is held",
    "free_running": "run free at {rate:.3g} Hz",
}


def checklist(job: Job, cell: CellFile, subject: str | None, resumes: bool) -> Iterator[str]:
    """The answer to each must be yes."""
    yield f"Is this {subject or 'the person who was scanned'}, by name? The camera checks only the face's shape."
    laser = cell.laser
    mode = _MODES[laser.mode].format(rate=1 / laser.beat)
    yield f"Is the laser set to {laser.pulse_energy * 1e3:g} mJ ({laser.fluence / 1e4:.3g} J/cm²), and to {mode}?"
    yield "Does it show that it is ready?" + " Reset it now: its interlock was open until this run began." * (
        laser.latches and cell.relay.board == "deadman"
    )
    if laser.sensor == "none":
        yield "Will you watch that it fires? No sensor does, so the record counts triggers."
    elif resumes:
        yield "If the last sitting missed pulses, was the laser silent for them? A failed sensor misses them too."
    if (treatment := job.scenario.treatment).target_temperature is not None:
        yield f"Has the skin just been measured at {treatment.skin_temperature:g} °C? The target is reckoned from that."
    if cell.relay.board != "deadman":
        yield "Is a hand on the emergency stop? This relay board stays on if the computer dies, and opens no interlock."
    if job.scenario.laser.spot_size or job.scenario.tool.mesh:
        yield "Is the handpiece turned about its beam as tool.flange_from_tool says? No calibration measures that."
    yield f"Is the eyewear on, and rated for {laser.wavelength * 1e9:.0f} nm? The camera checks only its shape."
    yield "Are the cables clear of the face, and the emergency stop in reach?"
