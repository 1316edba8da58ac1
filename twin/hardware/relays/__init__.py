"""The relay boards that trigger and enable the laser."""

from collections.abc import Callable

from twin.errors import InputError
from twin.hardware.relays.deadman import DeadMan
from twin.hardware.relays.latching import Lcus, Numato
from twin.hardware.relays.relay import Relay
from twin.settings.laser import LaserSettings

_DRIVERS: dict[str, Callable[[str, LaserSettings], Relay]] = {"deadman": DeadMan, "lcus": Lcus, "numato": Numato}
BOARDS = tuple(_DRIVERS)
LATCHING = ("lcus", "numato")  # their contacts stay as they are if the host dies

__all__ = ["BOARDS", "LATCHING", "Relay", "open_relay"]


def open_relay(board: str, port: str, laser: LaserSettings) -> Relay:
    """The board on a serial port, with both contacts open. Waits a few seconds at most for it to answer."""
    if board not in _DRIVERS:
        raise InputError(f"there is no relay board called {board!r}. Choose from {', '.join(BOARDS)}.")
    return _DRIVERS[board](port, laser)
