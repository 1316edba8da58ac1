"""A UR controller's ports, in front of the simulated arm: RTDE, dashboard, script and primary."""

from collections.abc import Callable
from contextlib import ExitStack, closing

from twin.devices import Arm
from twin.geometry.frames import pose, rotation_vector
from twin.hardware.ur import primary
from twin.robot.kinematics import Kinematics
from twin.robot.models import Robot
from twin.sim.emulators.ports import Connection, ListeningPort
from twin.sim.emulators.program import Program
from twin.sim.emulators.rtde import Session, Values
from twin.sim.faults import LASTS

FAULTS = (
    "protective_stop",
    "controller_stall",
    "link_silent",
    "server_dies",
    "sockets_drop",
    "registers_in_use",
    "local_mode",
    "speed_slider",
    "slider_at_zero",
)
_VERSIONS = {"ur5": (3, 15, 8, 0), "ur5e": (5, 11, 1, 0)}
_UPTIME = 4321.0  # the robot's clock has its own zero
_OPERATOR = 1.0  # seconds that the operator takes to unlock a stop, once the program that met it has gone
_SLIDER = 0.5
_NORMAL = 1  # of `safety_mode` and `safety_status`
_PROTECTIVE_STOP = 3
_RUNNING = 7  # of `robot_mode`
_STOPPED = 1  # of `runtime_state`
_PLAYING = 2
_POWER_ON_BIT = 1 << 0  # of `robot_status_bits`
_PLAYING_BIT = 1 << 1
_NORMAL_BIT = 1 << 0  # of `safety_status_bits`
_PROTECTIVE_STOP_BITS = 1 << 2 | 1 << 10
_RTDE_PORT = 30004
_DASHBOARD_PORT = 29999
_SCRIPT_PORT = 30003


class UrEmulator:
    """An emulated UR controller, which also plays the operator at the pendant.

    In each tick, call `listen`, step the `program` and the arm, then `report`.
    """

    def __init__(self, host: str, robot: Robot, arm: Arm, note: Callable[[str, str], None]) -> None:
        self._arm = arm
        self._note = note
        self._version = _VERSIONS[robot.name]
        self._rate = robot.rate
        self._flange = Kinematics(robot, pose())
        self.program = Program(arm, self._flange, 1 / robot.rate, note)
        greetings = {
            _RTDE_PORT: b"",
            _DASHBOARD_PORT: b"Connected: Universal Robots Dashboard Server\n",
            _SCRIPT_PORT: b"",
            primary.PORT: _calibration_message(robot),
        }
        with ExitStack() as opened:
            self._ports = [
                opened.enter_context(closing(ListeningPort(host, number, greeting)))
                for number, greeting in greetings.items()
            ]
            self.close = opened.pop_all().close
        self._sessions: dict[Connection, Session] = {}
        self._faults: set[str] = set()
        self._silent_until = self._attended = 0.0
        self._stop_seen = False

    @property
    def clients(self) -> int:
        return len(self._sessions)

    def inject(self, fault: str, now: float) -> None:
        self._faults.add(fault)
        if fault == "protective_stop":
            self.program.protect()
        elif fault == "slider_at_zero":
            self.program.is_held = True
        elif fault == "controller_stall":
            self._silent_until = now + LASTS
        elif fault == "server_dies":
            self.program.stop()
            self.close()
        elif fault == "sockets_drop":
            for port in self._ports:
                port.hang_up()

    def listen(self, now: float) -> None:
        rtde, dashboard, script, others = (port.exchange() for port in self._ports)
        if now < self._silent_until:
            return
        self._sessions = {
            line: self._sessions.get(line) or Session(line, self._version, self._rate, self._taken) for line in rtde
        }
        if "link_silent" in self._faults:
            for line in (*rtde, *dashboard, *script):
                line.received.clear()
        for line in others:
            line.received.clear()
        written: dict[str, float] = {}
        for session in self._sessions.values():
            written |= session.listen()
        self.program.hear(written)
        for line in dashboard:
            *commands, line.received = line.received.split(b"\n")
            line.send(b"".join(self._dashboard(text.decode(errors="replace")).encode() + b"\n" for text in commands))
        for line in script:
            if line.received.endswith(b"\nend\n"):
                line.received.clear()
                self.program.start()
        self._play_operator(now)

    def report(self, now: float) -> None:
        if self.clients and now >= self._silent_until and "link_silent" not in self._faults:
            values = self._values()
            self._stop_seen = self.program.protective_stop  # here, since a client may be gone by the next tick
            for session in self._sessions.values():
                session.report(values)

    def _taken(self, asking: Session) -> bool:
        others = (session for session in self._sessions.values() if session is not asking)
        return "registers_in_use" in self._faults or any(session.inputs for session in others)

    def _values(self) -> Values:
        reading = self._arm.read()
        program = self.program
        flange = self._flange.forward(reading.joints)
        slider = _SLIDER if "speed_slider" in self._faults else 1.0
        safety = _PROTECTIVE_STOP if program.protective_stop else _NORMAL
        return {
            "timestamp": [_UPTIME + reading.time],
            "target_q": (reading.joints if program.target is None else program.target).tolist(),
            "actual_q": reading.joints.tolist(),
            "actual_qd": reading.speeds.tolist(),
            "actual_TCP_pose": [*flange[:3, 3], *rotation_vector(flange)],
            "speed_scaling": [1.0],
            "target_speed_fraction": [0.0 if program.is_held else slider],
            "robot_mode": [_RUNNING],
            "runtime_state": [_PLAYING if program.playing else _STOPPED],
            "robot_status_bits": [_POWER_ON_BIT | _PLAYING_BIT if program.playing else _POWER_ON_BIT],
            "safety_mode": [safety],
            "safety_status": [safety],
            "safety_status_bits": [_PROTECTIVE_STOP_BITS if program.protective_stop else _NORMAL_BIT],
            "output_int_register_0": [program.answer],
        }

    def _dashboard(self, command: str) -> str:
        command = command.strip()
        if command == "stop":
            self.program.stop()
        elif command == "unlock protective stop" and self.program.protective_stop:
            self._unlock("by a client, over the dashboard")
        safety = "PROTECTIVE_STOP" if self.program.protective_stop else "NORMAL"
        return {
            "stop": "Stopped",
            "unlock protective stop": "Protective stop releasing",
            "PolyscopeVersion": "URSoftware {}.{}.{}.{} (emulated)".format(*self._version),
            "get serial number": "20200000000",
            "is in remote control": str("local_mode" not in self._faults).lower(),
            "robotmode": "Robotmode: RUNNING",
            "safetymode": f"Safetymode: {safety}",
            "safetystatus": f"Safetystatus: {safety}",
            "programState": f"{'PLAYING' if self.program.playing else 'STOPPED'} <unnamed>",
            "running": f"Program running: {str(self.program.playing).lower()}",
        }.get(command, f"could not understand: '{command}'")

    def _play_operator(self, now: float) -> None:
        if self.clients:
            self._attended = now
        elif self._stop_seen and now - self._attended > _OPERATOR:
            self._unlock("by the operator, on the pendant")

    def _unlock(self, how: str) -> None:
        self.program.protective_stop = self._stop_seen = False
        self._note("unlocked", how)


def _calibration_message(robot: Robot) -> bytes:
    body = primary.KINEMATICS.pack(*[0] * 6, *robot.theta, *robot.a, *robot.d, *robot.alpha, 1)
    for kind in (primary.KINEMATICS_INFO, primary.ROBOT_STATE):
        body = primary.HEADER.pack(primary.HEADER.size + len(body), kind) + body
    return body
