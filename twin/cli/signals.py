"""Ctrl-C, and the other ways in which a person or a system asks a program to end."""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_ENDINGS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


@contextmanager
def on_ending(handle: Callable[[str], None]) -> Iterator[None]:
    """Within the block, each of them calls `handle` with its name."""
    before = [signal.signal(ending, lambda number, _: handle(signal.Signals(number).name)) for ending in _ENDINGS]
    try:
        yield
    finally:
        for ending, handler in zip(_ENDINGS, before, strict=True):
            signal.signal(ending, handler)
