"""`twin deploy`."""

import math
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from twin.cli.console import say
from twin.cli.signals import on_ending
from twin.cli.summary import summarise
from twin.errors import InputError

if TYPE_CHECKING:
    from twin.assessment.run import Run
    from twin.deploy.earlier import EarlierRecord

_CONFIRMATION = "fire"


def deploy(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="The folder of a rehearsal that passed.")],
    cell: Annotated[Path, typer.Option(metavar="CELL.toml", help="The cell's equipment and connections.")],
    live: Annotated[bool, typer.Option("--live", help="Fire the laser. Without it the arm only moves.")] = False,
    yes: Annotated[bool, typer.Option("--yes", help="Skip the typed confirmation.")] = False,
    resume: Annotated[bool, typer.Option("--resume", help="Continue the record at --out.")] = False,
    policy: Annotated[str | None, typer.Option(metavar="NAME", help="The policy that RUN rehearsed, if any.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="RECORD", help="The record's folder; a new one in runs/ by default.")
    ] = None,
    no_frames: Annotated[
        bool, typer.Option("--no-frames", help="Leave the frames, which show the face, out of the recording.")
    ] = False,
) -> None:
    """Run a rehearsed treatment on the real cell. It is a dry run unless --live."""
    from twin.deploy.admission import admit, check_camera
    from twin.deploy.earlier import earlier_records
    from twin.deploy.record import Record, trigger_stuck
    from twin.store.folders import fresh_folder
    from twin.store.inputs.cell_file import read_cell
    from twin.store.run.folder import read_run
    from twin.workflows.deploy import Deployment, NotStarted, Request

    if resume and out is None:
        raise InputError("--resume continues a record: name its folder with --out.")
    equipment = read_cell(cell)
    check_camera(equipment, cell, live)
    stored = read_run(run)
    job = admit(stored, run, equipment, live, policy)
    resumable = not policy and job.scenario.treatment.firing == "planned"
    if resume and not resumable:
        cause = "a policy steers it" if policy else "it fires at a fixed rate"
        raise InputError(f"{run}: cannot be resumed: {cause}, so it might fire on treated skin again.")

    def resuming(folder: Path) -> str:
        """The command that resumes a record."""
        words = ["twin", "deploy", run, "--cell", cell, "--live", "--resume", "--out", folder]
        if no_frames:
            words.append("--no-frames")
        return shlex.join(map(str, words))

    overlapping = _overlapping(earlier_records(run, stored.seal, out), out) if live else []
    if overlapping and out is None:
        last = overlapping[-1]
        can_resume = resumable and not last.stuck and last.pulses is not None
        remedy = (
            f"To go on where it stopped, run:\n  {resuming(last.folder)}" if can_resume else "It cannot be resumed."
        )
        raise InputError(f"{_repeat_warning(last)} {remedy}\nFor a new treatment, name a new record with --out.")
    folder = out or fresh_folder("deployment" if live else "dry-run")
    record = Record(folder, stored.seal, live, resume)
    terminal = _Terminal(yes, [_repeat_warning(earlier) for earlier in overlapping])
    terminal.warn()
    deployment = Deployment(job, stored.legs, Request(run, equipment, live, not no_frames), terminal)
    try:
        with on_ending(lambda name: deployment.interrupt(f"it was interrupted by {name}")):
            done = deployment.run(record)
    except NotStarted as error:
        say(f"Stopped with no pulse fired: {error}", "bold red")
        raise typer.Exit(1) from None
    summarise(done, record.folder)
    if not live:
        say(f"Dry run: nothing was fired. Those {len(done.findings.pulses)} pulses are what --live would have fired.")
    elif trigger_stuck(record.folder):
        say(
            "The trigger stuck, so the laser may have fired pulses that are in no journal and in no figure above. "
            "This record cannot be continued. Have the skin examined.",
            "bold red",
        )
    elif done.log.stopped and resumable:
        say(f"To go on, run: {resuming(record.folder)}")
    raise typer.Exit(0 if done.passed else 1)


def _overlapping(records: "list[EarlierRecord]", out: Path | None) -> "list[EarlierRecord]":
    """Those that may have treated this subject's skin: the unfinished, and any that fired since the one at `out`."""
    own = next((record for record in records if out and record.folder == out.resolve()), None)
    since = own.written if own else math.inf
    return [record for record in records if record is not own and (not record.finished or record.written > since)]


def _repeat_warning(record: "EarlierRecord") -> str:
    """The warning that this run would treat the same skin as an earlier record did."""
    kind = "a later" if record.finished else "an unfinished"
    pulses = f"{record.pulses} pulses in its journal"
    if record.stuck:
        pulses += ", and a stuck trigger that may have fired more"
    elif record.pulses is None:
        pulses = "a damaged journal"
    return (
        f"{record.folder} is {kind} live record of this rehearsal, with {pulses}. "
        "On the same subject, this run would treat that skin a second time."
    )


class _Terminal:
    """The operator, at the keyboard. The `warnings` are repeated in the confirmation."""

    def __init__(self, yes: bool, warnings: list[str]) -> None:
        self._yes = yes
        self._warnings = warnings

    def tell(self, news: str) -> None:
        say(news)

    def warn(self) -> None:
        for warning in self._warnings:
            say(f"warning: {warning}", "bold yellow")

    def agrees(self, rehearsal: "Run", given: int) -> bool:
        job = rehearsal.job
        joules = job.set_energy or job.scenario.laser.pulse_energy
        regions = ", ".join(job.scenario.energies[joules])
        planned = sum(job.may_fire_on(region) for region in rehearsal.findings.labels)
        say(
            f"The rehearsal passes. To fire: {planned - given} pulses of {joules * 1e3:g} mJ on {regions}, "
            f"in about {rehearsal.findings.duration:.0f} s." + (f" {given} were given before." if given else "")
        )
        if job.policy is None and job.scenario.treatment.firing == "planned":
            say("A shot that is refused or lands astray may be followed by one more pulse, on the gap that it left.")
        if len(job.scenario.energies) > 1:
            say(
                f"warning: this treatment has several energies. Is the laser set to {joules * 1e3:g} mJ?", "bold yellow"
            )
        self.warn()
        if unconfirmed := rehearsal.job.skin_warning:
            say(f"warning: {unconfirmed}", "bold yellow")
        if self._yes:
            return True
        question = "Is the eyewear on, and the emergency stop in reach?"
        if self._warnings:
            question = f"Is it right to fire on those spots again? {question}"
        try:
            return input(f"{question} Type {_CONFIRMATION}: ").strip() == _CONFIRMATION
        except (EOFError, UnicodeError):
            return False
