"""`twin history`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from twin.cli.console import answer, say
from twin.errors import InputError

if TYPE_CHECKING:
    from twin.deploy.history.entry import Entry


def history(
    cell: Annotated[Path, typer.Option(metavar="CELL.toml", help="The cell file, which names the history.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print a list of objects, for programs.")] = False,
    forget: Annotated[
        str | None, typer.Option(metavar="NAME|ID", help="Erase a subject's treatments, or one by its id.")
    ] = None,
    yes: Annotated[bool, typer.Option("--yes", help="Skip the typed confirmation of --forget.")] = False,
) -> None:
    """List the live treatments that are remembered, or forget a person."""
    from twin.deploy.history.entry import entries_in, history_folder
    from twin.store.inputs.cell_file import read_cell

    folder = history_folder(read_cell(cell))
    if forget is not None:
        _forget(folder, forget, yes)
    entries = entries_in(folder) if as_json or forget is None else []
    if as_json:
        print(json.dumps([entry.as_json() for entry in entries]))
    elif forget is None:
        for entry in entries:
            say(_line(entry))
        say(f"{len(entries)} in {folder}")


def _forget(folder: Path, who: str, yes: bool) -> None:
    from twin.deploy.history.entry import Entry, entries_in, erase, folders_in

    chosen = [each for each in folders_in(folder) if each.name == who]  # not read, so that a damaged one can go
    faces: list[Entry] = []
    if not chosen:
        faces = [entry for entry in entries_in(folder) if entry.is_of(who)]
        chosen = [entry.folder for entry in faces]
    if not chosen:
        raise InputError(f"{folder}: has no subject or id {who!r}. `twin history` lists them.")
    question = f"Nothing will then stop that skin from being treated again. Type forget to erase {len(chosen)}: "
    if not yes and answer(question) != "forget":
        say("Nothing was forgotten.", "bold red")
        raise typer.Exit(1)
    likenesses = [entry.likeness for entry in faces]
    for each in chosen:
        erase(each)
    say(f"Forgot {', '.join(each.name for each in chosen)}. The records are yours to keep or delete.", error=True)
    for entry in entries_in(folder) if faces else ():  # never erased unasked, since a likeness can be another's
        if any(likeness.laid_over(entry.likeness).may_be_same for likeness in likenesses):
            say(f"Kept, though it may be the same face: {_line(entry)}", error=True)


def _line(entry: "Entry") -> str:
    state = "trigger stuck" if entry.stuck else "finished" if entry.facts.finished else "unfinished"
    return (
        f"{entry.folder.name}  {entry.when}  {entry.facts.subject or '(no name)'}  {len(entry.rows)} pulses on "
        f"{', '.join(entry.areas) or 'nothing'}, {state}  {entry.facts.record}"
    )
