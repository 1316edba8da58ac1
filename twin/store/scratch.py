"""Where files are written before they are whole. They may hold a face, so they are private, and outlive no writer."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

PRIVATE_FILE = 0o600
PRIVATE_FOLDER = 0o700
_SWEEP = "import shutil, sys; sys.stdin.read(); shutil.rmtree(sys.argv[1], ignore_errors=True)"


@contextmanager
def scratch_folder(parent: Path | None = None) -> Iterator[Path]:
    """A folder that another process removes as the block ends, or as this process does, even by `kill -9`.

    Its name is not a hidden one, so that what a power cut leaves is seen.
    """
    folder = Path(tempfile.mkdtemp(prefix="twin-unfinished-", dir=parent)).absolute()
    sweeper = [sys.executable, "-I", "-S", "-c", _SWEEP, str(folder)]
    with subprocess.Popen(sweeper, stdin=subprocess.PIPE, start_new_session=True):
        yield folder
