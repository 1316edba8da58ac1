"""`twin deploy`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from twin.cli.console import say, summarise
from twin.cli.signals import on_ending
from twin.errors import InputError

if TYPE_CHECKING:
    from twin.assessment.run import Run

_WORD = "fire"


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
) -> None:
    """Run a rehearsed treatment on the real cell. It is a dry run unless --live."""
    from twin.files.cell_file import read_cell
    from twin.files.folders import fresh_folder
    from twin.files.run_folder import read_run
    from twin.workflows.deploy.admission import admit
    from twin.workflows.deploy.deployment import Deployment, NotStarted
    from twin.workflows.deploy.record import Record

    if resume and out is None:
        raise InputError("--resume continues a record: name its folder with --out.")
    equipment, stored = read_cell(cell), read_run(run)
    job = admit(stored, run, equipment, live, policy)
    resumable = not policy and job.scenario.treatment.firing == "planned"
    if resume and not resumable:
        cause = "a policy steers it" if policy else "it fires at a fixed rate"
        raise InputError(f"{run}: cannot be resumed: {cause}, so it might fire on treated skin again.")
    record = Record(out or fresh_folder("deployment" if live else "dry-run"), stored.seal, live, resume)
    deployment = Deployment(job, stored.legs, equipment, live, _Terminal(yes))
    try:
        with on_ending(lambda name: deployment.interrupt(f"it was interrupted by {name}")):
            done = deployment.run(record)
    except NotStarted as error:
        say(f"Stopped with no pulse fired: {error}", "bold red")
        raise typer.Exit(1) from None
    summarise(done, record.folder)
    if not live:
        say(f"Dry run: nothing was fired. Those {len(done.findings.pulses)} pulses are what --live would have fired.")
    elif done.log.stopped and resumable:
        say(f"To go on, repeat the command with --resume --out {record.folder}")
    raise typer.Exit(0 if done.passed else 1)


class _Terminal:
    def __init__(self, yes: bool) -> None:
        self._yes = yes

    def tell(self, news: str) -> None:
        say(news)

    def agrees(self, rehearsal: "Run", given: int) -> bool:
        laser, regions = rehearsal.job.scenario.laser, ", ".join(rehearsal.job.face.regions)
        planned = len(rehearsal.findings.pulses)
        say(
            f"The rehearsal passes. To fire: {planned - given} pulses of {laser.pulse_energy * 1e3:g} mJ on {regions}, "
            f"in about {rehearsal.findings.duration:.0f} s." + (f" {given} were given before." if given else "")
        )
        if self._yes:
            return True
        try:
            return input(f"Are the eye shields on, and the emergency stop in reach? Type {_WORD}: ").strip() == _WORD
        except (EOFError, UnicodeError):
            return False
