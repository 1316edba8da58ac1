"""Messages and progress. Whatever came from a user's file is printed as plain text."""

import logging
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import typer
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.text import Text

if TYPE_CHECKING:
    from twin.assessment.run import Run
    from twin.assessment.totals import Total
    from twin.face.face import Face

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def say(text: str, style: str = "", error: bool = False) -> None:
    """One message, unwrapped, with no markup read and no control character passed on."""
    plain = _CONTROL.sub(lambda found: repr(found.group())[1:-1], text)
    console = Console(stderr=error, soft_wrap=True)
    console.print(Text(plain.encode(console.encoding, "backslashreplace").decode(console.encoding), style))


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None]]:
    """A bar on standard error. The function takes a stage, and the share of the job that is done."""
    columns = TextColumn("{task.description:<20}"), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    is_verbose = logging.getLogger("twin").isEnabledFor(logging.INFO)  # its lines would tear the bar
    console = Console(stderr=True)
    with Progress(*columns, console=console, redirect_stdout=False, redirect_stderr=False, disable=is_verbose) as bar:
        task = bar.add_task("Starting", total=100)
        shown = ("", -1)

        def update(stage: str, share: float) -> None:
            nonlocal shown
            percent = int(100 * share)
            if shown != (stage, percent):  # it is called on every tick, and Rich is slow
                bar.update(task, description=stage, completed=percent)
            shown = (stage, percent)

        yield update
        update("Done", 1.0)


@contextmanager
def resumable(out: Path) -> Iterator[None]:
    """On Ctrl-C, say how to go on."""
    try:
        yield
    except KeyboardInterrupt:
        say(f"Stopped. To go on, run the same command with --out {out}", error=True)
        raise typer.Exit(1) from None


def summarise(run: "Run", folder: Path) -> None:
    findings = run.findings
    say(run.verdict.upper(), "bold green" if run.passed else "bold red")
    for reason in run.reasons:
        say(f"  - {reason}")
    if trials := run.trials:
        share, low, high = trials.passing
        say(
            f"  {len(trials.rows) - len(trials.failed)} of {len(trials.rows)} trials pass: {share:.0%}, with a 95 % "
            f"interval of {low:.0%} to {high:.0%}. {len(trials.harmful)} did harm."
        )
        say(f"  {trials.advice}")
        say(f"  The trial with seed {trials.shown['seed']}:")
    if findings.duration:
        for total in findings.totals:
            _say_dose(total, run.job.face)
        skin = run.facial_skin
        say(
            f"  {skin.reached:.1%} of the {skin.treatable * 1e4:.0f} cm² of facial skin that a spot can reach got light"
        )
        say(
            f"  {findings.duration:.1f} s, {len(findings.trespasses)} in keep-outs, {len(findings.contacts)} contacts, "
            f"{run.pauses} paused, {findings.clearance['head'] * 1e3:.0f} mm from the head"
        )
        say(
            f"  {findings.peak_temperature:.1f} °C lasting, {findings.flash_temperature:.1f} °C in a flash; "
            f"this skin allows {findings.regions[0].largest.fluence / 1e4:g} J/cm² a pulse"
        )
    for note in run.notes:
        say(f"  {note}", "yellow" if note in run.job.face.notes else "dim")
    say(f"Report: {folder / 'report.html'}")


def _say_dose(total: "Total", face: "Face") -> None:
    from twin.face.left_out import in_words  # slow to import, and `twin --help` does not need it

    for indent, each in (("", total), *(("  ", part) for part in total.parts)):
        say(
            f"  {indent + each.name:<15}{each.area * 1e4:5.1f} cm² {each.shots:4d} pulses "
            f"{each.coverage:7.1%} covered {each.pass_overlap:6.1%} hit twice {each.mean_fluence / 1e4:6.3f} J/cm²"
        )
    if causes := face.left_out.get(total.name):
        say(f"  {'':<15}{sum(causes.values()):.0%} of the whole region is left out: {in_words(causes)}")
