"""The loop's end of the watching. It hands a few numbers to another process, and never waits for that."""

import math
import time
from collections.abc import Callable
from functools import partial

from twin.deploy.beside.process import Beside
from twin.log import Trigger
from twin.workflows.watching import showing
from twin.workflows.watching.bulletin import Bulletin, Standing

_PERIOD = 0.25  # s between bulletins, while the state stays the same
_MOST_BACKLOG = 2**16  # bytes. Past it no more is sent, until the other process has caught up
_PARTING = 3.0  # s that the terminal and the page may take at the end


class Onlooker(Beside):
    """The process that shows a treatment. Once it has been opened, nothing that befalls it touches the treatment."""

    def __init__(self) -> None:
        super().__init__("showing the progress", showing.__name__)
        self._told: list[Trigger] = []
        self._state = ""
        self._last = -math.inf
        self._planned = 0
        self._triggers: Callable[[], list[Trigger]] = list
        self._began = time.monotonic()

    def open(self, say: showing.Say, page: Callable[[], showing.Page] | None = None) -> None:
        """Both are called in the other process, so they must be such as can be pickled."""
        self.run(partial(showing.show, say, page))

    def begin(self, planned: int, triggers: Callable[[], list[Trigger]]) -> None:
        """`triggers` gives the record's pulses so far. Those of earlier sittings are sent now, and so in no tick."""
        self._planned = planned
        self._triggers = triggers
        self._began = time.monotonic()
        self.add(Standing().state, Standing().reason)

    def add(self, state: str, reason: str) -> None:
        """At each tick, and for the ending."""
        now = time.monotonic()
        if state == self._state and now < self._last + _PERIOD:
            return
        self._state = state
        self._last = now
        if len(self.channel.backlog) > _MOST_BACKLOG:
            self.channel.flush()
            return
        triggers = self._triggers()
        kept = min(len(triggers), len(self._told))
        while kept and triggers[kept - 1] is not self._told[kept - 1]:  # a pulse was found not to have left
            kept -= 1
        self._told = triggers
        self.channel.send(Bulletin(now - self._began, state, reason, kept, triggers[kept:], self._planned))

    def end(self, words: str) -> None:
        self._state = ""
        self.add(showing.ENDED, words)

    def close(self, patience: float = _PARTING) -> None:
        super().close(patience)
