"""A serial port that neither blocks nor raises once it is open."""

import errno
import select
import sys
from contextlib import suppress

from twin.errors import InputError

if sys.platform == "win32":
    _UNPLUGGED: tuple[type[Exception], ...] = (OSError,)
else:
    import termios

    _UNPLUGGED = (OSError, termios.error)  # pyserial's own exception is an OSError

_REMEDIES = {
    errno.ENOENT: "there is no such port. Plug the board in, and look for its name in /dev/serial/by-id",
    errno.EACCES: "permission is denied. Join the group that owns the port, usually dialout, and log in again",
    errno.EAGAIN: "another program has it open. Close that program",
    errno.EBUSY: "another program has it open. Close that program",
}
_WRITE_TIMEOUT = 0.002  # with none at all, pyserial spins for ever on a full buffer


class SerialPort:
    """A relay board's serial port. `lost` is the only sign of a pulled cable: pyserial's `is_open` stays True."""

    def __init__(self, name: str, baud: int) -> None:
        try:
            import serial
        except ImportError:
            raise InputError(
                "the relay board needs pyserial. In twin's checkout, run: pip install '.[hardware]'"
            ) from None
        try:
            # DTR is left alone: setting it after opening raises on some ports.
            self._serial = serial.Serial(name, baud, timeout=0, write_timeout=_WRITE_TIMEOUT, exclusive=True)
        except (*_UNPLUGGED, ValueError) as error:
            remedy = _REMEDIES.get(getattr(error, "errno", 0), f"{error}. Check that it is the board's serial port")
            raise InputError(f"the relay's port {name} cannot be opened: {remedy}.") from None
        self._timeout: type[Exception] = serial.SerialTimeoutException
        self.name = name
        self.lost = False

    def write(self, message: bytes) -> None:
        try:
            self._serial.write(message)
        except self._timeout:
            # On POSIX, pyserial also says so when this process is held up just after a good write.
            is_blocked = sys.platform == "win32" or not select.select([], [self._serial], [], 0)[1]
            self.lost |= is_blocked
        except _UNPLUGGED:
            self.lost = True

    def read(self) -> bytes:
        """Whatever has arrived."""
        try:
            return bytes(self._serial.read(4096))
        except _UNPLUGGED:
            self.lost = True
            return b""

    def close(self) -> None:
        with suppress(*_UNPLUGGED):
            self._serial.close()
