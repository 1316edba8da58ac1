"""What `twin check`, `twin calibrate` and `twin scan` share."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from twin.cli.console import progress_bar, say
from twin.cli.signals import on_ending

if TYPE_CHECKING:
    from twin.devices import Devices
    from twin.settings.cell_file import CellFile

_COUNTDOWN = 5  # seconds
CellPath = Annotated[Path, typer.Option("--cell", metavar="CELL.toml", help="The cell file.")]


@contextmanager
def stoppable() -> Iterator[None]:
    """For a block that moves the arm. A stop of any kind ends the command with status 1."""
    from twin.hardware.ur.move import MoveStopped

    def stop(signal: str) -> None:
        raise MoveStopped(f"asked to end by {signal}.")

    try:
        with on_ending(stop):
            yield
    except MoveStopped as error:
        say(f"STOPPED: {error} Nothing was written.", "bold red")
        raise typer.Exit(1) from None


def count_down(devices: "Devices", what: str) -> None:
    """Say `what` the arm is about to do, and leave time to stand clear or to stop it."""
    from twin.commissioning.moves import LaserOffClock

    say(f"The arm is about to move {what}. Stand clear. Ctrl-C stops it.", "bold", error=True)
    for left in range(_COUNTDOWN, 0, -1):
        say(f"  {left}", error=True)
        LaserOffClock(devices).rest(1.0)


class ArmSession:
    """The devices and the progress bar of a command that moves the arm. The first opening counts down."""

    def __init__(self, cell: "CellFile", what: str, shown: ExitStack) -> None:
        self._cell = cell
        self._what = what
        self._shown = shown
        self._bar: Callable[[str, float], None] | None = None

    @contextmanager
    def connect(self, step: int) -> Iterator["Devices"]:
        from twin.hardware.connect import open_devices

        with open_devices(self._cell, step) as devices:
            if self._bar is None:
                count_down(devices, self._what)
                self._bar = self._shown.enter_context(progress_bar())
            yield devices

    def progress(self, stage: str, share: float) -> None:
        if self._bar:
            self._bar(stage, share)


@contextmanager
def moving_the_arm(cell: "CellFile", what: str) -> Iterator[ArmSession]:
    """For a command that moves the arm with the laser disabled. `what` says where to, in the countdown."""
    with stoppable(), ExitStack() as shown:
        yield ArmSession(cell, f"{what}, with the laser disabled", shown)


def conclude(notes: Iterable[str], doubts: tuple[str, ...]) -> None:
    """Print the notes, and end the command with status 1 if there is any doubt."""
    for note in notes:
        say(f"  {note}", "dim")
    if doubts:
        say("FAIL: nothing was written.", "bold red")
        for doubt in doubts:
            say(f"  - {doubt}")
        raise typer.Exit(1)
