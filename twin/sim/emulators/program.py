"""What ur_rtde's control script does on the robot. The uploaded text itself is not interpreted."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np

from twin.arrays import Floats
from twin.devices import Arm
from twin.robot.kinematics import Kinematics
from twin.robot.models import JOINT_LIMITS
from twin.sim.emulators.hand import guided

# The commands that ur_rtde writes into this register.
_COMMAND = "input_int_register_0"
_NONE = 0
_MOVE_J = 1
_SERVO_J = 11
_SERVO_STOP = 16
_TEACH_MODE = 18
_END_TEACH_MODE = 19
_PROTECT = 31
_STOP_J = 34
_WATCHDOG = 35
_QUIT = 255
# The script's answers.
_READY = 1
_DONE = 2
_SETTLE = 0.2  # seconds for which a move's target is held at its end


class Program:
    """An emulation of the control script.

    `answer` is `output_int_register_0`. `note` is told the kind and the detail of what the pendant would log.

    In freedrive, a synthetic hand guides the arm, whose `flange` it needs for that. `target` is where the arm is
    being driven, if anywhere. It `is_held` where it is while the speed slider is at zero.
    """

    def __init__(self, arm: Arm, flange: Kinematics, dt: float, note: Callable[[str, str], None]) -> None:
        self._arm = arm
        self._dt = dt
        self._note = note
        self._flange = flange
        self._hand: Iterator[Floats] | None = None
        self._registers: defaultdict[str, float] = defaultdict(float)
        self._move: Iterator[Floats] | None = None
        self._watchdog = math.inf
        self._unfed = 0.0
        self.playing = self.protective_stop = False
        self.answer = 0
        self.target: Floats | None = None
        self.is_held = False

    def start(self) -> None:
        if not self.protective_stop:
            self._rest()
            self._registers[_COMMAND] = _NONE
            self.playing = True
            self.answer = _READY
            self._watchdog = math.inf
            self._note("program_started", "a client uploaded its script")

    def stop(self) -> None:
        self.playing = False
        self._rest()

    def protect(self) -> None:
        self.protective_stop = True
        self.stop()

    def hear(self, written: dict[str, float]) -> None:
        """Once for each report to the clients, so that a stall of the emulator is not held against them."""
        self._registers.update(written)
        self._unfed = 0.0 if _COMMAND in written else self._unfed + self._dt
        if self.playing and self._unfed > self._watchdog:
            self._note("watchdog", "no command came, so the robot ended the program")
            self.stop()
        if self.playing:
            self._obey(self._registers[_COMMAND])

    def step(self) -> None:
        if self._hand:
            self._arm.servo(next(self._hand))
        elif self._move:
            joints = next(self._move, None)
            if joints is None:
                self._move = None
                self.answer = _DONE
            else:
                self._drive(joints)

    def _obey(self, command: float) -> None:
        if command == _NONE:
            self.answer = _READY
        elif self._hand and command in (_SERVO_J, _MOVE_J):
            self._fail("the arm cannot be driven in freedrive")
        elif command == _SERVO_J:
            if (target := self._target()) is not None:
                self._drive(target)
        elif self.answer == _READY and not (command == _MOVE_J and self._move):
            self.answer = _DONE
            self._carry_out(command)

    def _carry_out(self, command: float) -> None:
        if command == _MOVE_J and (target := self._target()) is not None:
            self._move = self._way_to(target, max(self._number(6), 0.01))
            is_asynchronous = self._registers["input_int_register_1"]
            self.answer = _DONE if is_asynchronous else _READY
        elif command in (_SERVO_STOP, _STOP_J, _END_TEACH_MODE):
            self._rest()
        elif command == _TEACH_MODE:
            self._hand = guided(self._flange, self._arm.read().joints, self._dt)
            self._note("freedrive", "a synthetic hand guides the arm")
        elif command == _WATCHDOG:
            least_rate = self._number(0)
            self._watchdog = 1 / least_rate if least_rate > 0 else math.inf
        elif command == _PROTECT:
            self.protect()
        elif command == _QUIT:
            self.stop()
        elif self.playing:
            self._fail(f"command {command:g} is not emulated")

    def _drive(self, joints: Floats) -> None:
        if not self.is_held:
            self.target = joints
            self._arm.servo(joints)

    def _number(self, register: int) -> float:
        return self._registers[f"input_double_register_{register}"]

    def _target(self) -> Floats | None:
        joints = np.array([self._number(register) for register in range(6)])
        if (np.abs(joints) <= JOINT_LIMITS).all():
            return joints
        self._fail(f"{joints} is no position of the joints")
        return None

    def _way_to(self, target: Floats, speed: float) -> Iterator[Floats]:
        start = self._arm.read().joints
        ticks = math.ceil(math.pi / 2 * np.abs(target - start).max() / speed / self._dt) + 1
        for tick in range(1, ticks + round(_SETTLE / self._dt)):
            yield start + (target - start) * (1 - math.cos(math.pi * min(tick / ticks, 1))) / 2

    def _rest(self) -> None:
        if self._hand:
            self._note("freedrive_ended", "the arm holds still again")
        self._move = self._hand = self.target = None
        self._arm.stop()

    def _fail(self, why: str) -> None:
        self._note("program_error", why)
        self.stop()
