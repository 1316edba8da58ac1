"""Work that is too slow for a tick, such as replanning or a user's policy: the loop asks, and goes on."""

from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, Concatenate, Generic, NamedTuple, ParamSpec, Protocol, TypeVar

Answer = TypeVar("Answer")
Arguments = ParamSpec("Arguments")


class Question(NamedTuple):
    """A call of a `method` of whatever a worker was started with."""

    method: Callable[..., Any]
    arguments: tuple[Any, ...]

    def put_to(self, thinker: Any) -> Any:
        return self.method(thinker, *self.arguments)


class Worker(Protocol):
    """Where questions are answered: in another process on a real cell, and in line in the twin and in a replay."""

    def start(self, make: Callable[[], Any], usual_time: float) -> None:
        """Before the first tick, make what answers. The twin holds each answer back for its `usual_time`."""

    def send(self, question: Question) -> None: ...

    def receive(self) -> Sequence[Any]:
        """The answers that have come since the last call, in the order of their questions."""


class Reply(Generic[Answer]):
    """The `answer` to a question, once it `has_come`."""

    answer: Answer

    def __init__(self, asked: float) -> None:
        self.asked = asked
        self.has_come = False


class Desk:
    """The loop's end of a worker."""

    def __init__(self, worker: Worker) -> None:
        self._worker = worker
        self._open: deque[Reply[Any]] = deque()
        self._now = 0.0

    def ask(
        self, method: Callable[Concatenate[Any, Arguments], Answer], *arguments: Arguments.args, **_: Arguments.kwargs
    ) -> Reply[Answer]:
        self._worker.send(Question(method, arguments))
        self._open.append(reply := Reply[Answer](self._now))
        return reply

    def collect(self, now: float) -> float:
        """Once a tick. Returns the seconds for which the oldest open question has been waited for."""
        self._now = now
        if self._open:
            for answer in self._worker.receive():
                reply = self._open.popleft()
                reply.answer = answer
                reply.has_come = True
        return now - self._open[0].asked if self._open else 0.0
