"""A process of ours that is started early, and is told later what to run."""

import ctypes
import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from typing import Any, NamedTuple

from twin.deploy.beside.channel import Channel
from twin.errors import InputError

READY = "ready"
_STARTING = 120.0  # s, for a policy that loads a large model
_PR_SET_PDEATHSIG = 1


class _Failure(NamedTuple):
    """The last words of a process."""

    words: str


class Beside:
    """A process that does some `work`, named for messages. It imports the `module` at once, which takes a while.

    The kernel ends it with its parent, unless it `outlives` that. Once there is `trouble`, it stays.
    """

    def __init__(self, work: str, module: str, outlives: bool = False) -> None:
        self._work = work
        self.trouble: str | None = None
        self._has_run = False
        ours, theirs = socket.socketpair()
        with theirs:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", "twin.deploy.beside", module, str(theirs.fileno()), str(int(outlives))],
                pass_fds=[theirs.fileno()],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL if outlives else None,
                stderr=subprocess.DEVNULL if outlives else None,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"},
                start_new_session=True,  # Ctrl-C is for the parent, which still has to back away
            )
        self.channel = Channel(ours)

    def run(self, serve: Callable[[Channel], None]) -> None:
        """Have it call `serve`, and wait until that has sent `READY`."""
        self.channel.send(serve)
        deadline = time.monotonic() + _STARTING
        while not self._heard(self.channel.wait(0.1)):
            if self.trouble or time.monotonic() > deadline:
                raise InputError(f"{self.trouble or f'{self._work} has not started in {_STARTING:.0f} s'}.")
        self._has_run = True

    def receive(self) -> list[Any]:
        return self._heard(self.channel.receive())

    def close(self, patience: float = 0.0) -> None:
        """One that is at work is given that many seconds to end by itself."""
        self.channel.close()
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(patience if self._has_run else 0)
        self.process.kill()
        self.process.wait()

    def _heard(self, values: list[Any]) -> list[Any]:
        if values and isinstance(values[-1], _Failure):
            self.trouble = values.pop().words.rstrip(".")
        if self.channel.has_ended:
            self.trouble = self.trouble or f"the process of {self._work} has died"
        return values


def main(module: str, descriptor: str, outlives: str) -> None:
    if not int(outlives):
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
    channel = Channel(socket.socket(fileno=int(descriptor)))
    try:
        import_module(module)
        while not channel.has_ended:
            for serve in channel.wait():
                serve(channel)
                return
    except Exception as error:
        channel.send(_Failure(str(error) if isinstance(error, InputError) else repr(error)))
        sys.exit(1)
