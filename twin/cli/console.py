"""Messages and progress. Whatever came from a user's file is printed as plain text."""

import logging
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import typer
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.text import Text

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def say(text: str, style: str = "", error: bool = False) -> None:
    """One message, unwrapped, with no markup read and no control character passed on."""
    plain = _CONTROL.sub(lambda found: repr(found.group())[1:-1], text)
    console = Console(stderr=error, soft_wrap=True)
    console.print(Text(plain.encode(console.encoding, "backslashreplace").decode(console.encoding), style))


def answer(question: str) -> str:
    """What a person types, or nothing if nobody is there."""
    try:
        return input(question).strip()
    except (EOFError, UnicodeError):
        return ""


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
