"""Replanning, or a user's policy, in a process of its own."""

from collections.abc import Callable
from functools import partial
from typing import Any

from twin.control.desk import Question
from twin.deploy.beside.channel import Channel
from twin.deploy.beside.process import READY, Beside


class WorkBeside(Beside):
    """A `Worker` for a real cell."""

    def __init__(self) -> None:
        super().__init__("the replanning or the policy", "twin.policies.controllers")

    def start(self, make: Callable[[], Any], usual_time: float) -> None:
        self.run(partial(_answer, make))

    def send(self, question: Question) -> None:
        self.channel.send(question)


def _answer(make: Callable[[], Any], channel: Channel) -> None:
    thinker = make()
    channel.send(READY)
    while not channel.has_ended:
        for question in channel.wait():
            channel.send(question.put_to(thinker))
