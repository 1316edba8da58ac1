"""The process that holds ur_rtde, and the messages between it and its parent.

The library can hang while it holds the GIL, so it gets a process of its own, with one thread, which the kernel kills
when the parent dies. The file is run as a script and imports nothing of ours, so that it starts at once.
"""

import ctypes
import os
import select
import signal
import socket
import struct
import sys
import time
from collections import deque
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

# Each message is one packet: a tag, then its content.
STATE = b"s"
TROUBLE = b"t"
SERVO = b"j"
STOP = b"0"
QUIT = b"q"
FREEDRIVE = b"f"
# The robot's timestamp, its arrival, joints, their speeds, the speed scaling, and the last target that it surely took.
READING = struct.Struct("15dq")
TARGET = struct.Struct("6dq")  # joints, and the target's number

WATCHDOG = 0.5  # seconds without a command after which the robot ends the program
_KICK = 0.05  # seconds without an order after which the watchdog is fed anyway
_POLL = 0.0005  # seconds
_IN_TIME = 0.2  # share of a tick by which a target must leave before a report comes, to have been taken in its tick
_PRIORITY = 2  # on a real-time kernel: as the control loop's. The library's own 90 is ahead of the network's
_DECELERATION = 3.0  # m/s²
# of `runtime_state` and `robot_mode`
_PLAYING = 2
_RUNNING = 7
# of `safety_status_bits`: all but the normal and the reduced mode
_PROTECTIVE_STOP = 1 << 2
_ANY_STOP = 0x7FC
_PR_SET_PDEATHSIG = 1
_VARIABLES = [
    "timestamp",
    "actual_q",
    "actual_qd",
    "speed_scaling",
    "target_speed_fraction",
    "robot_mode",
    "runtime_state",
    "safety_status_bits",
]


class _SentTarget(NamedTuple):
    """A target's number, and when it left."""

    number: int
    left_at: float


class Client:
    """The link to the robot, which obeys the parent's orders and passes the robot's reports back.

    It never calls moveJ, which would starve the watchdog, and never unlocks, reconnects or uploads again.
    """

    def __init__(self, parent: socket.socket, host: str, rate: float, lookahead: float, gain: float) -> None:
        import rtde_control
        import rtde_receive

        self._parent = parent
        self._dt = 1 / rate
        self._tuning = (lookahead, gain)
        self._receive: Any = rtde_receive.RTDEReceiveInterface(host, rate, _VARIABLES, rt_priority=_PRIORITY)
        self._check_safety()
        self._control: Any = rtde_control.RTDEControlInterface(host, rate, rt_priority=_PRIORITY)
        _send_at_once()
        if not self._control.setWatchdog(1 / WATCHDOG):
            raise RuntimeError("the robot did not set its watchdog. Read the log on the pendant")
        self._stamp = self._receive.getTimestamp()
        self._target: list[float] | None = None
        self._guided = False
        self._on_their_way: deque[_SentTarget] = deque()
        self._taken = 0
        self._fed = self._reported = time.monotonic()

    def serve(self) -> None:
        """Until told to quit. Raises at the first trouble, which ends the process and so the robot's program."""
        while True:
            # The library cannot be waited on, so it is polled, from just before the next report is due.
            idle = max(self._reported + self._dt - time.monotonic() - 2 * _POLL, _POLL)
            readable, _, _ = select.select([self._parent], [], [], idle)
            order = self._parent.recv(256) if readable else None
            if not self._receive.isConnected():
                raise RuntimeError("the link to the robot is lost. Check its cable, and the log on the pendant")
            if order is not None:
                self._obey(order)
                self._fed = time.monotonic()
                if order in (QUIT, b""):
                    return
            elif time.monotonic() - self._fed > _KICK:
                self._feed_watchdog()
                self._fed = time.monotonic()
            self._report()

    def _obey(self, order: bytes) -> None:
        # What these calls return says nothing about the robot, so only its own reports are believed.
        if self._guided:  # any order ends freedrive
            self._guided = False
            self._control.endTeachMode()
        if order[:1] == SERVO:
            *self._target, number = TARGET.unpack(order[1:])
            self._servo()
            self._on_their_way.append(_SentTarget(number, time.monotonic()))
            return
        if self._target:
            self._target = None
            self._control.servoStop(_DECELERATION)
        if order == FREEDRIVE:
            self._guided = True
            self._control.teachMode()  # `freedriveMode` needs PolyScope 5.10, which no CB3 has
        elif order != STOP:
            self._control.stopScript()

    def _feed_watchdog(self) -> None:
        """A kick would write over a target that a stalled robot has yet to read, so that target is sent again."""
        if self._target:
            self._servo()
        else:
            self._control.kickWatchdog()

    def _servo(self) -> None:
        self._control.servoJ(self._target, 0.0, 0.0, self._dt, *self._tuning)

    def _report(self) -> None:
        receive = self._receive
        stamp = receive.getTimestamp()
        if not stamp > self._stamp:
            return
        arrived = time.monotonic()
        joints = receive.getActualQ()
        speeds = receive.getActualQd()
        self._check_safety()
        if receive.getRuntimeState() != _PLAYING:
            raise RuntimeError("the robot's program was stopped, on the pendant or by its watchdog. Read its log")
        scaling = receive.getSpeedScaling() * receive.getTargetSpeedFraction()
        # Each value is fetched alone, so a packet that came meanwhile would have mixed two moments.
        if receive.getTimestamp() == stamp:
            self._reported = min(arrived, self._reported + 1.01 * (stamp - self._stamp))
            self._stamp = stamp
            last_in_time = self._reported - _IN_TIME * self._dt
            while self._on_their_way and self._on_their_way[0].left_at < last_in_time:
                self._taken = self._on_their_way.popleft().number
            reading = READING.pack(stamp, arrived, *joints, *speeds, scaling, self._taken)
            with suppress(BlockingIOError):  # the parent is busy, and will want only the newest
                self._parent.send(STATE + reading, socket.MSG_DONTWAIT)

    def _check_safety(self) -> None:
        bits = self._receive.getSafetyStatusBits()
        if bits & _PROTECTIVE_STOP:
            raise RuntimeError("the arm is in a protective stop. Clear its cause, then unlock it on the pendant")
        if bits & _ANY_STOP:
            raise RuntimeError("the arm is in an emergency or safeguard stop. Clear it, and see the pendant")
        if self._receive.getRobotMode() != _RUNNING:
            raise RuntimeError("the arm is not running. Power it on and release its brakes on the pendant")


def _send_at_once() -> None:
    """Switch off Nagle's algorithm on the library's sockets. It means to, but connecting opens each of them anew.

    Otherwise, once two commands have shared a tick, each later one waits a tick for the robot to acknowledge the last.
    """
    for descriptor in Path("/proc/self/fd").iterdir():
        with suppress(OSError):  # it is no socket, or none of TCP
            link = socket.socket(fileno=int(descriptor.name))
            try:
                link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            finally:
                link.detach()


def _main(parent_id: str, descriptor: str, host: str, *numbers: str) -> NoReturn:
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
    if os.getppid() == int(parent_id):
        parent = socket.socket(fileno=int(descriptor))
        try:
            client = Client(parent, host, *map(float, numbers))
            client.serve()
        except Exception as error:
            with suppress(OSError):
                parent.settimeout(10)
                parent.send(TROUBLE + str(error).encode()[:1000])
            os._exit(1)
    os._exit(0)  # the library's destructors can hang too


if __name__ == "__main__":
    _main(*sys.argv[1:])
