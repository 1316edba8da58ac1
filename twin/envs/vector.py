"""Many environments on all cores: what `gymnasium.make_vec` gives.

A fast step takes less time than a message between processes does, and a head is slow to prepare. So each core has one
process with a batch of environments, which share their heads, and the caller's own process is one of them.
"""

import contextlib
import multiprocessing
import os
import signal
from collections.abc import Callable, Sequence
from functools import partial
from multiprocessing.connection import Connection
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import SyncVectorEnv, VectorEnv
from gymnasium.vector.utils import batch_space
from threadpoolctl import threadpool_limits

from twin.envs.heating import HeatingEnv
from twin.envs.treatment import TreatmentEnv

Arguments = tuple[Any, ...]


class BatchedVectorEnv(VectorEnv[Any, Any, Any]):
    """As `SyncVectorEnv`, to the last bit, on up to `processes` cores: by default all that may be used."""

    def __init__(
        self,
        num_envs: int,
        max_episode_steps: int,
        processes: int | None = None,
        kind: type[TreatmentEnv] = TreatmentEnv,
        **arguments: Any,
    ) -> None:
        count = max(min(processes or _cores(), num_envs), 1)
        self._batches = np.array_split(np.arange(num_envs), count)
        make = partial(_limited, kind, max_episode_steps, arguments)
        self._own = SyncVectorEnv([make] * len(self._batches[0]), copy=count == 1)
        self._pipes: list[Connection] = []
        self._workers = []
        for batch in self._batches[1:]:
            ours, theirs = multiprocessing.Pipe()
            worker = multiprocessing.Process(target=_serve, args=(theirs, ours, make, len(batch)), daemon=True)
            worker.start()
            theirs.close()
            self._pipes.append(ours)
            self._workers.append(worker)
        self.num_envs = num_envs
        self.metadata = self._own.metadata
        self.render_mode = self._own.render_mode
        self.single_observation_space = self._own.single_observation_space
        self.single_action_space = self._own.single_action_space
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)

    def reset(self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None) -> Any:
        seeds = [None] * self.num_envs if seed is None else seed
        each = range(seeds, seeds + self.num_envs) if isinstance(seeds, int) else seeds
        if options and "reset_mask" in options:
            raise ValueError('a reset_mask needs make_vec(..., vectorization_mode="sync")')
        return self._joined(self._on_all(_reset, [([each[k] for k in batch], options) for batch in self._batches]))

    def step(self, actions: Any) -> Any:
        actions = np.asarray(actions)
        if len(actions) != self.num_envs:
            raise ValueError(f"there are {self.num_envs} environments, and {len(actions)} actions")
        return self._joined(self._on_all(SyncVectorEnv.step, [(actions[batch],) for batch in self._batches]))

    def call(self, name: str, *arguments: Any) -> tuple[Any, ...]:
        """Each environment's attribute of that name, called if it can be."""
        return sum(self._on_all(SyncVectorEnv.call, [(name, *arguments)] * len(self._batches)), ())

    get_attr = call

    def render(self) -> tuple[Any, ...]:
        return self.call("render")

    def close_extras(self, **_: Any) -> None:
        for pipe, worker in zip(self._pipes, self._workers, strict=True):
            with contextlib.suppress(OSError):
                pipe.send(None)
            pipe.close()
            worker.join()
        self._own.close()

    def _on_all(self, method: Callable[..., Any], arguments: list[Arguments]) -> list[Any]:
        for pipe, its in zip(self._pipes, arguments[1:], strict=True):
            pipe.send((method, its))
        answers = [_answer(method, self._own, arguments[0]), *(pipe.recv() for pipe in self._pipes)]
        for answer in answers:
            if isinstance(answer, Exception):
                raise answer
        return answers

    def _joined(self, parts: Sequence[Any]) -> Any:
        """Of the batches' answers, whose dictionaries all have the same keys."""
        first = parts[0]
        if len(parts) == 1:
            return first
        if isinstance(first, tuple):
            return tuple(map(self._joined, zip(*parts, strict=True)))
        if isinstance(first, dict):
            return {key: self._joined([part[key] for part in parts]) for key in first}
        return np.concatenate(parts)


heating = partial(BatchedVectorEnv, kind=HeatingEnv)


def _limited(kind: type[TreatmentEnv], steps: int, arguments: dict[str, Any]) -> gymnasium.Env[Any, Any]:
    return gymnasium.wrappers.TimeLimit(kind(**arguments), steps)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _reset(envs: SyncVectorEnv, seeds: list[int | None], options: dict[str, Any] | None) -> Any:
    return envs.reset(seed=seeds, options=options)


def _answer(method: Callable[..., Any], envs: SyncVectorEnv, arguments: Arguments) -> Any:
    """An error is an answer too, so that every batch's is read before one is raised."""
    try:
        return method(envs, *arguments)
    except Exception as error:
        return error


def _serve(pipe: Connection, callers_end: Connection, make: Callable[[], gymnasium.Env[Any, Any]], count: int) -> None:
    """Until the caller closes, or is gone. Ctrl-C is the caller's."""
    callers_end.close()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threadpool_limits(1)
    envs = SyncVectorEnv([make] * count, copy=False)
    with contextlib.suppress(EOFError, BrokenPipeError):
        while request := pipe.recv():
            pipe.send(_answer(request[0], envs, request[1]))
    envs.close()
