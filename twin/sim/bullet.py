"""One PyBullet client, without the library's chatter."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from twin.errors import InputError


@contextmanager
def quiet() -> Iterator[None]:
    """PyBullet prints from C, past `sys.stdout`, so the descriptors themselves are pointed away."""
    sys.stdout.flush()
    sys.stderr.flush()
    saved = (os.dup(1), os.dup(2))
    nowhere = os.open(os.devnull, os.O_WRONLY)
    try:
        for descriptor in (1, 2):
            os.dup2(nowhere, descriptor)
        yield
    finally:
        for descriptor, original in enumerate(saved, start=1):
            os.dup2(original, descriptor)
        for spare in (*saved, nowhere):
            os.close(spare)


with quiet():
    import pybullet

bullet: Any = pybullet


def has_display() -> bool:
    """Whether there is a screen to try. On Linux PyBullet needs X11."""
    return sys.platform != "linux" or bool(os.environ.get("DISPLAY"))


def _can_open_window() -> bool:
    """Without a display PyBullet ends the whole process, so a child tries."""
    trial = [sys.executable, "-c", "import pybullet as p; p.connect(p.GUI)"]
    return subprocess.run(trial, capture_output=True, check=False).returncode == 0


def connect(gui: bool) -> int:
    """A client of its own, so that several scenes can share a process."""
    if not gui:
        return int(bullet.connect(bullet.DIRECT))
    if not _can_open_window():
        raise InputError("no window can be opened: there is no display with OpenGL. Run without --gui.")
    with quiet():
        return int(bullet.connect(bullet.GUI, options="--width=1280 --height=800"))
