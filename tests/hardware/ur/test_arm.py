"""The unmodified ur_rtde against the emulated robot, one trap at a time."""

import re
import socket
import struct
import subprocess
import sys
import threading
import time
import tomllib

import numpy as np
import pytest

from tests.docs.manual import ROOT
from tests.hardware.ur.moves import move_to
from twin.errors import InputError
from twin.hardware.connect import open_arm
from twin.hardware.ur import arm as driver
from twin.hardware.ur.move import MoveStopped
from twin.settings.cell_file import CellFile
from twin.store.inputs.cell_file import write_cell

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("realtime")]

TURN = np.array([0.1, 0.02, -0.02, 0, 0.1, 0.2])
FAR = np.array([2.0, 0, 0, 0, 0, 0])
# One real UR5's, from the Universal_Robots_ROS_Driver project's issue tracker.
FACTORY = {
    "theta": [-9.62699668632896e-06, -1.43707039992005, 2.02543119975016, -0.588254688694989, 4.136e-05, 8.174e-06],
    "a": [0.000279332356195598, -0.0566854832098269, -0.32646702272051, 1.494e-05, 2.237e-07, 0],
    "d": [0.0888794492754, 574.241384579456, -507.363402098168, -66.7676839353205, 0.0949734691141, 0.0825625014555],
    "alpha": [1.57033858830411, -0.000733893428160216, 0.00325607356326439, 1.57040005185553, -1.57101000328584, 0],
}


def heading_for(arm, goal):
    def tick():
        arm.servo(goal)
        arm.wait()

    return tick


def in_python(code, *arguments):
    return subprocess.Popen([sys.executable, "-c", code, *map(str, arguments)], stdout=subprocess.PIPE, text=True)


@pytest.mark.parametrize("model", ["ur5", "ur5e"])
def test_it_servoes_to_a_goal_and_then_ends_the_program(bench, model):
    robot = bench(model=model)
    with open_arm(robot.cell) as arm:
        move_to(arm, arm, robot.cell, robot.start + TURN)
    robot.until(lambda: not robot.robot.program.playing)
    assert robot.arm.joints[-1] == pytest.approx(robot.start + TURN, abs=3e-4)
    assert not robot.logged("program_error")


def test_readings_are_dated_on_this_machines_clock_to_two_milliseconds(bench):
    robot, readings = bench(), []
    with open_arm(robot.cell) as arm:
        for _ in range(150):
            heading_for(arm, robot.start + FAR)()
            readings.append(arm.read())
    times, first_joint = np.array(robot.arm.times[:]), np.array(robot.arm.joints[:])[:, 0]
    moving = [reading for reading in readings if reading.speeds[0] > 0.1]
    truly = [robot.epoch + times[np.abs(first_joint[: len(times)] - one.joints[0]).argmin()] for one in moving]
    assert len(moving) > 30
    assert np.median(np.abs(np.array([one.time for one in moving]) - truly)) < 0.002


@pytest.mark.parametrize("target", [[np.nan] * 6, [0.0] * 5, [7.0] * 6])
def test_nan_or_five_joints_never_reach_the_robot(bench, target):
    robot = bench()
    with open_arm(robot.cell) as arm:
        with pytest.raises(ValueError, match="six finite angles"):
            arm.servo(np.array(target))
        for _ in range(10):
            arm.wait()
        assert not arm.read().stopped
    assert robot.tool_speeds().max() < 0.002


@pytest.mark.parametrize("servo", [{}, {"servo_lag": 0.032, "dead_time": 0.032}], ids=["lagging", "pure_delay"])
def test_a_far_target_and_a_stalled_robot_never_make_the_arm_jump(bench, servo):
    robot = bench(**servo)
    with open_arm(robot.cell) as arm:
        tick = heading_for(arm, robot.start + FAR)
        for stall in (0.01, 0.02, 0.05, 0.3, 0.0):
            for _ in range(25):
                tick()
            with robot.lock:
                began = time.monotonic()
                while time.monotonic() - began < stall:
                    tick()
    assert 0.1 < robot.tool_speeds().max() <= 0.25


def test_a_target_is_taken_at_the_robots_next_tick_even_after_two_commands_have_shared_one(bench):
    robot = bench()
    delays = []
    with open_arm(robot.cell) as arm:
        for step in range(1, 120):
            if step % 20 == 0:
                arm.stop()
            arm.servo(robot.start + step * 1e-4)
            arm.wait()
            if (taken := robot.robot.program.target) is not None:
                delays.append(step - round((taken[0] - robot.start[0]) / 1e-4))
    assert np.median(delays) == 0


def test_a_server_that_accepts_and_stays_silent_freezes_no_thread(bench, monkeypatch):
    monkeypatch.setattr(driver, "CONNECTING", 2.0)
    robot, beats, ended = bench("link_silent"), [], threading.Event()

    def beat():
        while not ended.wait(0.02):
            beats.append(1)

    threading.Thread(target=beat, daemon=True).start()
    with pytest.raises(InputError, match="has not answered"), open_arm(robot.cell):
        pass
    ended.set()
    assert len(beats) > 20


@pytest.mark.parametrize("fault", ["server_dies", "sockets_drop"])
def test_a_lost_link_is_a_stop_that_stays_and_nothing_hangs(bench, fault):
    robot = bench()
    with open_arm(robot.cell) as arm:
        tick = heading_for(arm, robot.start + FAR)
        robot.until(lambda: arm.read().speeds[0] > 0.1, tick)
        robot.inject(fault)
        robot.until(lambda: arm.read().stopped, tick)
        time.sleep(0.3)
        stood = robot.arm.joints[-1]
        for _ in range(100):
            tick()
        assert arm.read().stopped
        arm.stop()
    assert robot.arm.joints[-1] == pytest.approx(stood, abs=1e-4)


def test_a_silent_link_shows_at_once_in_the_readings_age_and_the_watchdog_stops_the_arm(bench):
    robot = bench()
    with open_arm(robot.cell) as arm:
        tick = heading_for(arm, robot.start + FAR)
        robot.until(lambda: arm.read().speeds[0] > 0.1, tick)
        robot.inject("link_silent")
        silenced = time.monotonic()
        robot.until(lambda: robot.logged("watchdog"), tick)
        assert arm.read().time <= silenced + 0.05
        arm.stop()  # the library hangs here, and in stopScript
    assert robot.tool_speeds()[-10:].max() < 0.001


def test_a_protective_stop_ends_a_move_and_only_the_operator_unlocks_it(bench):
    robot = bench()
    with open_arm(robot.cell) as arm:
        threading.Timer(0.3, robot.inject, ["protective_stop"]).start()
        with pytest.raises(MoveStopped):
            move_to(arm, arm, robot.cell, robot.start + 3 * TURN)
        assert "protective stop" in arm.trouble
    robot.until(lambda: robot.logged("unlocked"))
    with open_arm(robot.cell) as arm:
        assert not arm.read().stopped
    assert robot.logged("unlocked") == ["by the operator, on the pendant"]


def test_the_operator_unlocks_a_stop_whose_client_left_within_the_tick(bench, host):
    robot = bench()
    with socket.create_connection((host, 30004), 5) as link:
        robot.until(lambda: robot.robot.clients)
        with robot.lock:
            robot.robot.inject("protective_stop", robot.arm.times[-1])
            robot.robot.report(robot.arm.times[-1])
            link.close()
    robot.until(lambda: robot.logged("unlocked"))


@pytest.mark.parametrize(
    ("fault", "model", "remedy"),
    [
        ("protective_stop", "ur5", "unlock it on the pendant"),
        ("registers_in_use", "ur5", "disable EtherNet/IP"),
        ("local_mode", "ur5e", "Remote Control"),
        ("server_dies", "ur5", "no robot answers"),
    ],
)
def test_a_robot_that_cannot_be_driven_is_refused_with_the_remedy(bench, fault, model, remedy):
    robot = bench(fault, model=model)
    with pytest.raises(InputError, match=remedy), open_arm(robot.cell):
        pass
    assert not robot.logged("program_started")


def test_the_speed_slider_is_read(bench):
    robot = bench("speed_slider")
    with open_arm(robot.cell) as arm:
        assert arm.read().scaling == 0.5


def test_the_target_waits_for_a_robot_whose_slider_is_at_zero(bench):
    robot = bench("slider_at_zero")
    with open_arm(robot.cell) as arm:
        tick = heading_for(arm, robot.start + FAR)
        for _ in range(50):
            tick()
        assert robot.tool_speeds().max() < 0.002
        robot.robot.program.is_held = False
        for _ in range(50):
            tick()
    assert 0.1 < robot.tool_speeds().max() <= 0.25


def test_the_library_is_given_a_priority_that_the_guides_limit_allows(bench, tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(
        "import rtde_control, rtde_receive\n"
        "def noting(kind):\n"
        "    def make(*given, **named):\n"
        f"        print(named['rt_priority'], file=open({str(tmp_path / 'asked')!r}, 'a'), flush=True)\n"
        "        return kind(*given, **named)\n"
        "    return make\n"
        "rtde_control.RTDEControlInterface = noting(rtde_control.RTDEControlInterface)\n"
        "rtde_receive.RTDEReceiveInterface = noting(rtde_receive.RTDEReceiveInterface)\n"
    )
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with open_arm(bench().cell):
        asked = [int(word) for word in (tmp_path / "asked").read_text().split()]
    allowed = int(re.search(r"rtprio (\d+)", (ROOT / "docs/hardware.md").read_text())[1])
    assert len(asked) == 2 and all(0 < priority <= allowed for priority in asked)  # for zero it takes 90


def test_the_emulator_has_the_fields_that_urs_own_client_records(bench, host):
    robot = bench()
    names = b"target_q,safety_status,joint_position_deviation_ratio"

    def answer(kind):
        while True:
            size, found = struct.unpack(">HB", answers.read(3))
            body = answers.read(size - 3)
            if found == ord(kind):
                return body

    with open_arm(robot.cell) as arm, socket.create_connection((host, 30004), 5) as link:
        answers = link.makefile("rb")
        for _ in range(5):
            heading_for(arm, robot.start + 0.001)()
        for kind, body in (("V", b"\0\2"), ("O", struct.pack(">d", 125) + names), ("S", b"")):
            link.sendall(struct.pack(">HB", 3 + len(body), ord(kind)) + body)
        assert answer("O")[1:] == b"VECTOR6D,INT32,DOUBLE"
        *target, safety, deviation = struct.unpack(">6did", answer("U")[1:])
        assert (target, safety, deviation) == (pytest.approx(robot.start + 0.001, abs=1e-9), 1, 0)
        robot.inject("protective_stop")
        robot.until(lambda: struct.unpack(">6did", answer("U")[1:])[6] == 3, lambda: None)
        answers.close()


def test_the_emulators_dashboard_tells_a_real_client_its_safety_and_program_state(bench, host):
    code = (
        "import os, sys, dashboard_client\n"
        "board = dashboard_client.DashboardClient(sys.argv[1]); board.connect()\n"
        "print(board.safetymode(), board.safetystatus(), board.programState(), flush=True); os._exit(0)"
    )
    robot = bench()

    def told():
        return in_python(code, host).communicate(timeout=60)[0].split()

    with open_arm(robot.cell):
        assert told()[:5] == ["Safetymode:", "NORMAL", "Safetystatus:", "NORMAL", "PLAYING"]
    robot.until(lambda: not robot.robot.clients)
    robot.inject("protective_stop")
    assert told()[:5] == ["Safetymode:", "PROTECTIVE_STOP", "Safetystatus:", "PROTECTIVE_STOP", "STOPPED"]


def test_another_model_is_refused(bench):
    robot = bench(model="ur5e")
    with pytest.raises(InputError, match="is no ur5:"), open_arm(CellFile(**robot.cell.model_dump(exclude={"arm"}))):
        pass


def test_a_missing_factory_calibration_is_refused_with_the_table_that_mends_it(bench):
    robot = bench(dh=FACTORY)
    nominal = robot.cell.model_dump(exclude={"arm"})
    with pytest.raises(InputError, match="factory calibration") as refusal, open_arm(CellFile(**nominal)):
        pass
    pasted = tomllib.loads(str(refusal.value).split("\n", 1)[1])
    assert pasted == {"arm": {"dh": FACTORY}}
    with open_arm(CellFile(**nominal, **pasted)) as arm:
        assert not arm.read().stopped


def test_a_host_that_is_only_busy_keeps_the_watchdog_fed(bench):
    robot = bench()
    with open_arm(robot.cell) as arm:
        time.sleep(1.5)
        move_to(arm, arm, robot.cell, robot.start + TURN / 4)
    assert not robot.logged("watchdog")


@pytest.mark.parametrize("hung", [False, True])
def test_the_library_dies_with_its_parent_even_when_it_hangs(bench, tmp_path, hung):
    robot = bench(*["link_silent"] * hung)
    write_cell(robot.cell, tmp_path / "cell.toml")
    code = (
        "import pathlib, sys; from twin.store.inputs.cell_file import read_cell\n"
        "from twin.hardware.ur.arm import UrArm\n"
        "arm = UrArm(read_cell(pathlib.Path(sys.argv[1]))); goal = arm.read().joints + [2, 0, 0, 0, 0, 0]\n"
        "while True: arm.servo(goal); arm.wait()"
    )
    with in_python(code, tmp_path / "cell.toml") as parent:
        try:
            robot.until(lambda: robot.robot.clients if hung else robot.arm.read().speeds[0] > 0.1)
        finally:
            parent.kill()
    robot.until(lambda: not robot.robot.clients and not robot.robot.program.playing)
    assert bool(robot.logged("watchdog")) != hung
    assert robot.tool_speeds()[-10:].max() < 0.001


def test_the_emulator_serves_a_plain_client_whose_blocking_move_starves_the_watchdog(bench, host):
    robot = bench()
    code = (
        "import os, sys, rtde_control, rtde_receive\n"
        "receive, control = (kind(sys.argv[1]) for kind in "
        "(rtde_receive.RTDEReceiveInterface, rtde_control.RTDEControlInterface))\n"
        "q = receive.getActualQ(); q[0] += 0.1; moved = control.moveJ(q, 1.0, 1.0); there = receive.getActualQ()[0]\n"
        "control.setWatchdog(5); q[0] += 2; print(moved, there, control.moveJ(q, 0.2, 1.0), flush=True); os._exit(0)"
    )
    moved, there, moved_under_watchdog = in_python(code, host).communicate(timeout=60)[0].split()
    assert (moved, moved_under_watchdog) == ("True", "False")
    assert float(there) == pytest.approx(robot.start[0] + 0.1, abs=1e-3)
    assert robot.logged("watchdog")
