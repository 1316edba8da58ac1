"""`twin history`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from twin.cli.console import answer, say
from twin.cli.options import Overwrite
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
    dose: Annotated[
        str | None, typer.Option(metavar="NAME|ID", help="Add up the dose of all that person's treatments.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="DOSE.png", help="With --dose, draw it on the face.")] = None,
    overwrite: Overwrite = False,
) -> None:
    """List the live treatments that are remembered, add up a person's dose, or forget a person."""
    from twin.deploy.history.entry import entries_in, history_folder
    from twin.store.inputs.cell_file import read_cell

    folder = history_folder(read_cell(cell))
    if (dose is None and out) or (dose is not None and forget is not None):
        raise InputError("--out goes with --dose, and --forget does not.")
    if dose is not None:
        _add_up(entries_in(folder), dose, as_json, out, overwrite)
        return
    if forget is not None:
        _forget(folder, forget, yes)
    entries = entries_in(folder) if as_json or forget is None else []
    if as_json:
        print(json.dumps([entry.as_json() for entry in entries]))
    elif forget is None:
        for entry in entries:
            say(_line(entry))
        say(f"{len(entries)} in {folder}")


def _add_up(entries: list["Entry"], who: str, as_json: bool, out: Path | None, overwrite: bool) -> None:
    from twin.deploy.history.summed import summed_dose
    from twin.report.summed_picture import summed_figure
    from twin.store.single import check_free_file, replacing

    if out:
        check_free_file(out, overwrite)
    summed = summed_dose(entries, who)
    lit = summed.pulses > 0
    headline = (
        f"In all, {summed.areas[lit].sum() * 1e4:.1f} cm² got light, with up to "
        f"{summed.pulses.max():.0f} pulses and {summed.fluence.max() / 1e4:.3g} J/cm² on the same skin"
    )
    if as_json:
        fields = {name: getattr(summed, name)[lit].tolist() for name in ("points", "areas", "fluence", "pulses")}
        print(json.dumps({"treatments": [entry.folder.name for entry in summed.entries]} | fields))
    else:
        say("\n".join([*map(_line, summed.entries), headline]))
    for entry in summed.left_out:
        say(f"Left out, since its face does not fit the last one: {_line(entry)}", "yellow", error=True)
    if out:
        with replacing(out) as draft:
            summed_figure(summed.places, summed.fluence, headline).savefig(draft, format="png", dpi=110)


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
    state += f", melanin {entry.facts.melanin:.1%}" if entry.facts.melanin else ""
    return (
        f"{entry.folder.name}  {entry.when}  {entry.facts.subject or '(no name)'}  {len(entry.rows)} pulses on "
        f"{', '.join(entry.areas) or 'nothing'}, {state}  {entry.facts.record}"
    )
