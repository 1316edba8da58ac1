"""`twin confirm`."""

import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from twin.cli.console import answer, say


def confirm(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="The folder of a rehearsal that passed.")],
    yes: Annotated[bool, typer.Option("--yes", help="Answer yes to every question.")] = False,
) -> None:
    """Answer a rehearsal's open questions, which clears it for live use."""
    from twin.deploy.admission import check_passed
    from twin.store.run.folder import read_run
    from twin.workflows import confirm

    stored = read_run(run)
    check_passed(stored, run)
    if questions := stored.report["open_questions"]:
        say(f"Compare {run / 'report.html'} with the person.")
        for question in questions:
            say(f"  - {question}")
            if not yes and answer("    Type yes: ").lower() != "yes":
                say("Not cleared. Mend the cause, as with `twin landmarks`, and rehearse again.", "bold red")
                raise typer.Exit(1)
        confirm.confirm(stored, run)
    say_clearance(True, (), run)


def say_clearance(cleared: bool, questions: Sequence[str], run: Path) -> None:
    """Of a rehearsal. One that failed has said why already."""
    if cleared:
        say("Cleared for live use.", "green")
    elif questions:
        say(f"Not cleared for live use, until a person answers: twin confirm {shlex.quote(str(run))}", "bold yellow")
        for question in questions:
            say(f"  - {question}")
