"""Run the `twin` command in a process of its own, which is forked from one that has imported it already.

A new interpreter spends seconds on its imports, and the tests start hundreds of commands.
"""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path

TIMEOUT = 300  # s
_STREAMS = ("stdin", "stdout", "stderr")

_forks = multiprocessing.get_context("forkserver")
_forks.set_forkserver_preload(["tests.warmed_up"])


def forked(*arguments, cwd=None, env=None, input=""):
    """As `subprocess.run`, with the output captured as text."""
    words = ["twin", *map(str, arguments)]
    with tempfile.TemporaryDirectory() as name:
        files = [Path(name, stream) for stream in _STREAMS]
        for file in files:
            file.write_text(input if file.name == "stdin" else "")
        process = _forks.Process(target=_main, args=(words, cwd or Path.cwd(), dict(env or os.environ), files))
        process.start()
        try:
            process.join(TIMEOUT)
            if process.is_alive():
                raise subprocess.TimeoutExpired(words, TIMEOUT)
        finally:
            process.kill()
        return subprocess.CompletedProcess(words, process.exitcode, *(file.read_text() for file in files[1:]))


def started_anew(*arguments, **how):
    """In a new interpreter, for a test of the start itself."""
    command = [sys.executable, "-m", "twin", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=TIMEOUT, check=False, **how)


def _main(words, cwd, env, files):
    from twin.cli.main import main

    for number, file in enumerate(files):
        os.dup2(os.open(file, os.O_RDWR), number)
    sys.stdin = os.fdopen(0)
    sys.argv = words
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(env)
    main()
