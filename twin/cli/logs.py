"""Show the library's log on standard error: warnings always, and each step with `--verbose`."""

import functools
import inspect
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Annotated, Any

import typer

from twin.cli.console import say

Verbose = Annotated[bool, typer.Option("--verbose", "-v", help="Say each step, on standard error.")]

_LIBRARY = logging.getLogger("twin")


class _ToConsole(logging.Handler):
    """Prints each record as plain text, since it may quote a user's file."""

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            say(f"{record.levelname.lower()}: {record.getMessage()}", error=True)
        else:
            say(f"{record.relativeCreated / 1000:6.1f} s  {record.getMessage()}", "dim", error=True)


_HANDLER = _ToConsole()


@contextmanager
def showing_log(verbose: bool) -> Iterator[None]:
    """A block inside a verbose one is verbose too, since the option may stand before the subcommand or after it."""
    level = _LIBRARY.level
    _LIBRARY.addHandler(_HANDLER)
    _LIBRARY.setLevel(logging.DEBUG if verbose else level)
    try:
        yield
    finally:
        _LIBRARY.setLevel(level)
        _LIBRARY.removeHandler(_HANDLER)


def with_verbose(command: Callable[..., None]) -> Callable[..., None]:
    """The subcommand, with the option `--verbose` added to its own."""

    @functools.wraps(command)
    def run(*, verbose: bool = False, **options: Any) -> None:
        with showing_log(verbose):
            command(**options)

    own = inspect.signature(command)
    added = inspect.Parameter("verbose", inspect.Parameter.KEYWORD_ONLY, default=False, annotation=Verbose)
    run.__signature__ = own.replace(parameters=[*own.parameters.values(), added])  # type: ignore[attr-defined]
    run.__annotations__ = {**command.__annotations__, "verbose": Verbose}
    return run
