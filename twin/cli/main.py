"""The `twin` command. Each subcommand imports its own work when it runs, so that `--help` is quick."""

import gc
import os
import sys

import typer
from threadpoolctl import threadpool_limits

from twin.cli.calibrate import calibrate
from twin.cli.check import check
from twin.cli.console import say
from twin.cli.deploy import deploy
from twin.cli.emulate import emulate
from twin.cli.evaluate import evaluate
from twin.cli.inspect import inspect
from twin.cli.landmarks import landmarks
from twin.cli.learn import learn
from twin.cli.rehearse import rehearse
from twin.cli.replay import replay
from twin.cli.scan import scan
from twin.cli.teach import teach
from twin.errors import InputError

_ALLOCATIONS_BETWEEN_COLLECTIONS = 50_000  # Python's 700 has it search the libraries' many objects again and again

app = typer.Typer(
    help="A digital twin of a robotic laser skincare cell. Research software, not a certified medical device.",
    epilog="Exit status: 0 done or pass, 1 fail or stopped, 2 bad input.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for command in (rehearse, learn, inspect, landmarks, evaluate, emulate, deploy, replay, check, calibrate, scan, teach):
    app.command()(command)


def main() -> None:
    # The matrices are small: more threads only wait on each other, and change the order of sums between machines.
    threadpool_limits(1)  # NumPy's library, which is loaded already
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # SciPy's, which is not
    gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS)
    try:
        app(prog_name="twin")
    except InputError as error:
        say(f"error: {error}", error=True)
        sys.exit(2)
    except SystemExit as ended:
        sys.exit(1 if ended.code == 130 else ended.code)  # Ctrl-C stops a run
    finally:
        gc.freeze()  # so that they are not searched once more on the way out
