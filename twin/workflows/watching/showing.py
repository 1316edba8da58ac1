"""What shows a treatment, in a process of its own. A terminal that is blocked holds up only the thread that prints."""

import math
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Protocol

from twin.deploy.beside.channel import Channel
from twin.deploy.beside.process import READY
from twin.workflows.watching.bulletin import Standing

Say = Callable[[str, str], None]  # words, and their style

ENDED = "ended"
_GOING = ("ready", "treating")  # which take turns whenever the tool is lifted
_STYLES = {"paused": "bold yellow", "fault": "bold red"}
_EVERY = 3.0  # s between lines, while nothing changes but the count
_NICENESS = 10


class Page(Protocol):
    """A page that shows the `standing` which it was last given."""

    standing: Standing

    @property
    def address(self) -> str: ...

    def linger(self) -> None:
        """For a moment, so that an open page sees the end."""


def show(say: Say, open_page: Callable[[], Page] | None, channel: Channel) -> None:
    """Of the bulletins that come, until the channel ends."""
    page = open_page() if open_page else None
    if page:
        say(f"Watch at {page.address}", "")
    os.nice(_NICENESS)
    channel.send(READY)
    now = Standing()
    said = now._replace(seconds=-math.inf)
    with ThreadPoolExecutor(1) as terminal:
        while not channel.has_ended:
            for bulletin in channel.wait():
                now = now.after(bulletin)
                if _is_news(now, said):
                    terminal.submit(
                        say, f"{now.seconds:6.1f} s  {now.progress}  {now.headline}", _STYLES.get(now.state, "")
                    )
                    said = now
            if page:
                page.standing = now
        if page:
            page.linger()


def _is_news(now: Standing, said: Standing) -> bool:
    if now.state in (Standing().state, ENDED):
        return said.state != now.state
    goes_on = now.state in _GOING and said.state in _GOING
    return now.seconds >= said.seconds + _EVERY or not (goes_on or now.headline == said.headline)
