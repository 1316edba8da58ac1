"""The `twin` command. Each subcommand imports its own work when it runs, so that `--help` is quick."""

import gc
import os
import sys
from typing import Annotated

import typer
from threadpoolctl import threadpool_limits

from twin import __version__
from twin.cli.commands.calibrate import calibrate
from twin.cli.commands.check import check
from twin.cli.commands.confirm import confirm
from twin.cli.commands.dataset import dataset
from twin.cli.commands.deploy import deploy
from twin.cli.commands.emulate import emulate
from twin.cli.commands.evaluate import evaluate
from twin.cli.commands.history import history
from twin.cli.commands.inspect import inspect
from twin.cli.commands.landmarks import landmarks
from twin.cli.commands.learn import learn
from twin.cli.commands.rehearse import rehearse
from twin.cli.commands.replay import replay
from twin.cli.commands.scan import scan
from twin.cli.commands.teach import teach
from twin.cli.console import say
from twin.cli.logs import Verbose, showing_log, with_verbose
from twin.errors import InputError

_INTERRUPTED = 130  # the status with which Typer ends on Ctrl-C
_ALLOCATIONS_BETWEEN_COLLECTIONS = 50_000  # Python's 700 has it search the libraries' many objects again and again

app = typer.Typer(
    help="A digital twin of a robotic laser skincare cell. Research software, not a certified medical device.",
    epilog="Exit status: 0 done or pass, 1 fail or stopped, 2 bad input.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
_AT_A_DESK = (rehearse, confirm, learn, inspect, landmarks, evaluate, dataset)
_AT_A_CELL = (emulate, deploy, history, replay, check, calibrate, scan, teach)
for command in (*_AT_A_DESK, *_AT_A_CELL):
    app.command()(with_verbose(command))


def _show_version(asked: bool) -> None:
    if asked:
        say(f"twin {__version__}")
        raise typer.Exit


@app.callback()
def _before_any_command(
    context: typer.Context,
    verbose: Verbose = False,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version and exit.")
    ] = False,
) -> None:
    context.with_resource(showing_log(verbose))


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
        sys.exit(1 if ended.code == _INTERRUPTED else ended.code)
    finally:
        gc.freeze()  # so that they are not searched once more on the way out
