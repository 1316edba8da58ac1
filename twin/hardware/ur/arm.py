"""The arm as the controller sees it. No call after the connection can hang, whatever the library does."""

import importlib.util
import math
import os
import select
import socket
import subprocess
import sys
import time
from contextlib import suppress

import numpy as np

from twin.arrays import Floats
from twin.devices import ArmState
from twin.errors import InputError
from twin.hardware.clock import RemoteClock, punctual
from twin.hardware.ur import client
from twin.robot.envelope import Envelope, largest_turn, step_share
from twin.robot.models import JOINT_LIMITS
from twin.robot.placement import kinematics_of
from twin.settings.cell_file import CellFile

CONNECTING = 6.0  # seconds; the library itself waits five for its script to start
_FIRST_READINGS = 25  # enough for one to have come quickly, which sets the clock
_PARTING = 1.0  # seconds that the process is given to end by itself
_REMEDIES = {
    "already in use": "another client or a fieldbus holds the RTDE registers. End the other program, or disable "
    "EtherNet/IP, PROFINET and MODBUS on the pendant",
    "remote control": "the robot is in local mode. Switch it to Remote Control on the pendant",
    "Could not connect": "it does not accept RTDE. Enable the RTDE, dashboard and real-time services on the pendant",
    "Failed to start control script": "it did not start the control script. Read the log on the pendant",
}


class UrArm:
    """An `Arm`, and the cell's `Clock`: `time.monotonic`, with a tick for each report of the robot.

    One target is sent for each report. A late one may be overtaken by the next, so all that the robot has not surely
    taken share one tick's step, which is the envelope's as the servo's is. So a stall anywhere makes the arm wait, and
    never jump. Once there is `trouble` it stays, and the arm reads as stopped. `busy` is the seconds that passed
    between the last two waits.
    """

    def __init__(self, cell: CellFile) -> None:
        self._kinematics = kinematics_of(cell)
        self._clock = RemoteClock()
        self.dt = 1 / self._kinematics.robot.rate
        self._patience = cell.arm.max_age
        self._most_travel = Envelope.of(cell).speed.guard * self.dt
        self._most_turn = cell.arm.max_joint_speed * self.dt
        self.trouble: str | None = None
        self._state = ArmState(-math.inf, np.full(6, np.nan), np.zeros(6))
        self.busy = 0.0
        self._woke = time.monotonic()
        self._readings = 0  # how many reports have come
        self._answered = 0  # the last of them for which a target was sent, and so that target's number
        self._target: Floats | None = None
        self._untaken: dict[int, float] = {}  # by a target's number: its step, as a share of the longest
        self._link, self._process = _started(cell, 1 / self.dt)
        try:
            self._await_readings(cell.robot.host)
        except BaseException:
            self._process.kill()
            self.close()
            raise

    def read(self) -> ArmState:
        self._listen()
        return self._state._replace(stopped=True) if self.trouble else self._state

    def servo(self, joints: Floats) -> None:
        # The library would send these on, and report success.
        if np.shape(joints) != (6,) or not (np.abs(joints) <= JOINT_LIMITS).all():
            raise ValueError(
                f"a target is six finite angles within a turn of zero, and the elbow within half of one, not {joints}"
            )
        if self._readings > self._answered:
            self._answered = self._readings
            start = self._state.joints if self._target is None else self._target
            # A robot whose slider is at zero stands, and would leap to a target that had gone on without it.
            allowed = max(1 - sum(self._untaken.values()), 0.0) if self._state.scaling > 0 else 0.0
            self._target, share = self._towards(start, joints, allowed)
            self._untaken[self._answered] = share
            self._send(client.SERVO + client.TARGET.pack(*self._target, self._answered))

    def stop(self) -> None:
        self._target = None
        self._send(client.STOP)

    def freedrive(self) -> None:
        """Let a person move the arm by hand, until the next `stop` or `servo`."""
        self._target = None
        self._send(client.FREEDRIVE)

    def now(self) -> float:
        return time.monotonic()

    def wait(self) -> None:
        """Until the next report, or until the tick counts as late."""
        self.busy = time.monotonic() - self._woke
        self._listen()
        seen = self._readings
        deadline = time.monotonic() + self._patience
        if self.trouble:
            time.sleep(self.dt)
        while self._readings == seen and not self.trouble:
            left = deadline - time.monotonic()
            if left <= 0:
                break
            select.select([self._link], [], [], left)
            self._listen()
        self._woke = time.monotonic()

    def close(self) -> None:
        """End the robot's program. If that hangs the process is killed, and the robot's watchdog ends it."""
        self._send(client.QUIT)
        try:
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(0 if self.trouble else _PARTING)
        finally:
            self._process.kill()
            self._process.wait()
            self._link.close()
            self.trouble = self.trouble or "the connection has been closed"

    def _towards(self, start: Floats, goal: Floats, allowed: float) -> tuple[Floats, float]:
        """The next target, and its step. That and `allowed` are shares of the longest step within the speed limits."""
        forward = self._kinematics.forward
        step = (goal - start) / max(largest_turn(goal - start) / self._most_turn, 1.0)
        tips = forward(start)[:3, 3].tolist(), forward(start + step)[:3, 3].tolist()
        share = step_share(*tips, step, self._most_travel, self._most_turn)
        if share <= allowed:
            return start + step, share
        return start + step * allowed / share, allowed

    def _send(self, message: bytes) -> None:
        with suppress(OSError):  # a process that has gone is found by listening
            self._link.send(message)

    def _listen(self) -> None:
        while not self.trouble:
            try:
                message = self._link.recv(1024)
            except BlockingIOError:
                return
            except ConnectionResetError:  # it left an order unread, and its last words are still to come
                continue
            if message[:1] == client.STATE:
                stamp, arrived, *values, scaling, taken = client.READING.unpack(message[1:])
                joints, speeds = np.reshape(values, (2, 6))
                self._state = ArmState(self._clock.local(stamp, arrived), joints, speeds, scaling=scaling)
                self._readings += 1
                self._untaken = {number: share for number, share in self._untaken.items() if number > taken}
            else:
                told = message[1:].decode(errors="replace").rstrip(".") or "the process that drives the arm has died"
                self.trouble = next((remedy for cause, remedy in _REMEDIES.items() if cause in told), told)

    def _await_readings(self, host: str) -> None:
        deadline = time.monotonic() + CONNECTING
        while self._readings < _FIRST_READINGS:
            self.wait()
            if self.trouble:
                raise InputError(f"the robot at {host}: {self.trouble}.")
            if time.monotonic() > deadline:
                raise InputError(
                    f"the robot at {host} accepts a connection, but has not answered in {CONNECTING:.0f} s. "
                    "Check the network, or restart its controller."
                )


def _started(cell: CellFile, rate: float) -> tuple[socket.socket, "subprocess.Popen[bytes]"]:
    if sys.platform != "linux":
        raise InputError("the arm is driven from Linux only, whose kernel ends the driver when this program dies.")
    if importlib.util.find_spec("rtde_control") is None:
        raise InputError("the arm needs ur_rtde. In twin's checkout, run: pip install '.[hardware]'")
    ours, theirs = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
    arguments = os.getpid(), theirs.fileno(), cell.robot.host, rate, cell.robot.lookahead, cell.robot.gain
    with theirs, punctual():
        process = subprocess.Popen(
            [sys.executable, "-P", client.__file__, *map(str, arguments)],
            pass_fds=[theirs.fileno()],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            process_group=0,  # Ctrl-C is for the parent, which still needs the arm to back away and stop
        )
    ours.setblocking(False)
    return ours, process
