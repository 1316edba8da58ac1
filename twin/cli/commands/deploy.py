"""`twin deploy`."""

import os
import shlex
from collections.abc import Callable
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from twin.cli.console import answer, say
from twin.cli.signals import on_ending
from twin.cli.summary import summarise
from twin.errors import InputError

if TYPE_CHECKING:
    from twin.assessment.run import Run
    from twin.deploy.history.person import Person
    from twin.deploy.history.recent import Recent
    from twin.settings.cell_file import CellFile

_CONFIRMATION = "fire"
_OWNER_ONLY = 0o077  # the record and the history show a face


def deploy(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="The folder of a rehearsal that passed.")],
    cell: Annotated[Path, typer.Option(metavar="CELL.toml", help="The cell's equipment and connections.")],
    live: Annotated[bool, typer.Option("--live", help="Fire the laser. Without it the arm only moves.")] = False,
    yes: Annotated[bool, typer.Option("--yes", help="Skip the typed confirmation.")] = False,
    resume: Annotated[bool, typer.Option("--resume", help="Continue the record at --out.")] = False,
    again: Annotated[
        bool, typer.Option("--again", help="Treat skin that was treated in the last week, as a mannequin's.")
    ] = False,
    subject: Annotated[
        str | None, typer.Option(metavar="NAME", help="Who is treated, for the history and the report.")
    ] = None,
    operator: Annotated[
        str | None, typer.Option(metavar="NAME", help="Who treats, for the report; this computer's account by default.")
    ] = None,
    policy: Annotated[str | None, typer.Option(metavar="NAME", help="The policy that RUN rehearsed, if any.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="RECORD", help="The record's folder; a new one in runs/ by default.")
    ] = None,
    no_frames: Annotated[
        bool, typer.Option("--no-frames", help="Leave the frames, which show the face, out of the recording.")
    ] = False,
    watch: Annotated[
        bool, typer.Option("--watch", help="Serve a page on this computer that shows the dose as it grows.")
    ] = False,
) -> None:
    """Run a rehearsed treatment on the real cell. It is a dry run unless --live."""
    from twin.deploy.admission import admit, check_camera, check_stated
    from twin.deploy.history.entry import history_folder
    from twin.deploy.history.person import look_up
    from twin.deploy.history.recent import check_dose
    from twin.deploy.journal import STUCK
    from twin.deploy.record import REHEARSAL, Record
    from twin.report.heading import Heading
    from twin.store.folders import fresh_folder
    from twin.store.inputs.cell_file import read_cell
    from twin.store.run.folder import read_run
    from twin.workflows.confirm import clearance_of
    from twin.workflows.deploy import Deployment, NotStarted, Request
    from twin.workflows.watching.onlooker import Onlooker
    from twin.workflows.watching.page import WatchPage

    if resume and out is None:
        raise InputError("--resume continues a record: name its folder with --out.")
    equipment = read_cell(cell)
    if live:
        check_camera(equipment)
        check_stated(equipment, cell)
    stored = read_run(run)
    job = admit(stored, run, equipment, live, policy)
    treatment = job.scenario.treatment
    has_shots = treatment.firing == "planned" and treatment.target_temperature is None
    resumable = not policy and (has_shots or job.path is not None)
    if resume and not resumable:
        cause = "it fires at a fixed rate" if treatment.target_temperature is None else "it holds a temperature"
        cause = "a policy steers it" if policy else cause
        raise InputError(f"{run}: cannot be resumed: {cause}, so it might fire on treated skin again.")

    def resuming(folder: Path, seal: str = stored.seal) -> str:
        """The command that resumes a record."""
        rehearsal = run if seal == stored.seal else folder / REHEARSAL
        words = ["twin", "deploy", rehearsal, "--cell", cell, "--live", "--resume", "--out", folder]
        words += [flag for flag, given in (("--again", again), ("--no-frames", no_frames), ("--watch", watch)) if given]
        words += ["--operator", operator] if operator else []
        return shlex.join(map(str, words))

    os.umask(_OWNER_ONLY)
    folder = out or fresh_folder("deployment" if live else "dry-run")
    person = None
    if live:
        person = look_up(history_folder(equipment), job, stored, folder, resume, subject, resumable)
        _check_repeats(person, again, resuming)
        check_dose(person.recent, job.scenario)
        subject = person.facts.subject
    record = Record(folder, stored.seal, live, resume, Heading(subject, operator, run, clearance_of(stored, run)))
    terminal = _Terminal(yes, equipment, person, resume)
    deployment = Deployment(job, stored.legs, Request(run, equipment, person, not no_frames), terminal)
    try:
        with (
            on_ending(lambda name: deployment.interrupt(f"it was interrupted by {name}")),
            closing(Onlooker()) as onlooker,
        ):
            onlooker.open(say, partial(WatchPage, job.face, job.scenario, live, subject) if watch else None)
            done = deployment.run(record, onlooker)
            onlooker.end(f"{done.verdict.upper()}. The report is {record.folder / 'report.html'}")
    except NotStarted as error:
        say(f"Stopped with no pulse fired: {error}", "bold red")
        raise typer.Exit(1) from None
    summarise(done, record.folder)
    if person and person.recent:
        say("The last week's pulses counted towards dose and heat, and are in no figure above.")
    if not live:
        say(f"Dry run: nothing was fired. Those {len(done.findings.pulses)} pulses are what --live would have fired.")
    elif (record.folder / STUCK).exists():
        say(
            "The trigger stuck or a pulse came unasked, so the laser may have fired pulses that are in no journal. "
            "This record cannot be continued. Have the skin examined.",
            "bold red",
        )
    elif done.log.stopped and resumable:
        say(f"To go on, run: {resuming(record.folder)}")
    raise typer.Exit(0 if done.passed else 1)


def _check_repeats(person: "Person", again: bool, resuming: Callable[[Path, str], str]) -> None:
    """Refuse skin that was treated in the last week, unless it is meant and its dose is known."""
    for recent in reversed(person.recent):
        entry = recent.entry
        facts = entry.facts
        if entry.stuck:
            raise InputError(
                f"{_told(recent)} Its trigger stuck or it fired unasked, so its dose is not known. Have the skin "
                f"examined. For a mannequin, give `twin history` --forget {entry.folder.name}."
            )
        if recent.on_same_skin and not again:
            remedy = ""
            if not facts.finished and facts.resumable:
                command = resuming(Path(facts.record), facts.rehearsal)
                remedy = f"\nTo go on where it stopped (mend --out if the record has moved), run:\n  {command}"
            raise InputError(f"{_told(recent)}{remedy}\nTo treat it again within a week, as a mannequin, add --again.")


def _told(recent: "Recent") -> str:
    entry = recent.entry
    facts = entry.facts
    return (
        f"{'This skin' if recent.on_same_skin else 'Other skin of this face'} was treated on {entry.when}"
        f"{f', as {facts.subject}' if facts.subject else ''}: {len(entry.rows)} pulses on {', '.join(entry.areas)}, "
        f"{'finished' if facts.finished else 'unfinished'}, in the record {facts.record}."
    )


class _Terminal:
    """The operator, at the keyboard."""

    def __init__(self, yes: bool, cell: "CellFile", person: "Person | None", resumes: bool) -> None:
        self._yes = yes
        self._resumes = resumes
        self._cell = cell
        self._subject = person.facts.subject if person else None
        self._recent = person.recent if person else ()

    def tell(self, news: str) -> None:
        say(news)

    def agrees(self, rehearsal: "Run", given: int) -> bool:
        from twin.deploy.checklist import checklist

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
        questions = list(checklist(job, self._cell, self._subject, self._resumes))
        for recent in self._recent:
            say(_told(recent), "bold yellow")
        if self._recent:
            say("Those pulses count towards dose and heat, as earlier passes.", "bold yellow")
        if any(recent.on_same_skin for recent in self._recent):
            questions.insert(0, "Is it right to treat that skin again, as --again asks?")
        for question in questions:
            say(f"  - {question}")
        return self._yes or answer(f"Is every answer yes? Type {_CONFIRMATION}: ") == _CONFIRMATION
