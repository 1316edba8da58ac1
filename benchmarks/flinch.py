"""How long after the onset of a flinch the last pulse leaves, over a cheek, each in a typical world of its own.

Each flinch is a shift of 20 mm or a turn of 30°, and is timed so that a pulse is due within its first 0.12 s.
"""

import math
from contextlib import closing
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.harness import Options, planned, print_table, tally
from twin.assessment.job import Job
from twin.planning.plan import Plan
from twin.policies.controllers import controller_for
from twin.robot.placement import robot_of
from twin.settings.scenario import Scenario
from twin.sim.scene import Scene
from twin.sim.world import World
from twin.truth.worlds import TruthSpec

SPEED = 0.45  # m/s
_WITHIN = 0.12  # s
_AFTER = 0.3  # s after the onset, before which no pause can have ended


def last_pulse(job: Job, plan: Plan, seed: int) -> float:
    """Seconds after the onset; negative if no pulse left after it."""
    rng = np.random.default_rng(seed)
    shot = plan.shots[rng.integers(2, 6)]
    lead = rng.uniform(0, _WITHIN)
    head = {"motion": "jerk", "jerk_at": 0.0, "jerk_speed": SPEED, "jerk_angle": math.radians(30)}
    job = replace(job, scenario=job.scenario.changed(seed=seed, head=head))
    truth = TruthSpec("typical").draw(job.scenario, seed)
    with closing(Scene(robot_of(job.scenario))) as scene:
        world = World(job.scenario, truth, job.face, scene, plan.joints[0], plan.base_from_scan, plan.duration)
        world.begin_subject(math.inf)
        controller = controller_for(job, plan, world.wiring())
        while controller.executor.current.done < shot.time - 2 * _WITHIN and not controller.stopped:
            controller.tick()
        onset = world.now() + 2 * _WITHIN + truth.arm.dead_time - lead
        world.begin_subject(onset)
        while world.now() < onset + _AFTER:
            controller.tick()
    return max(world.laser.times) - onset


def main() -> None:
    options = Options(__doc__)
    options.add_argument("--flinches", type=int, default=200)
    options.add_argument("--rate", type=float, default=90, help="the camera's frames a second")
    options.add_argument("--latency", type=float, default=0.035, help="the camera's, in seconds")
    given = options.given()
    head = given.first_head
    camera = {"rate": given.rate, "latency": given.latency}
    job, plan = planned(Scenario().changed(face={"seed": head}, camera=camera, treatment={"regions": ["cheek_left"]}))
    lasts = np.array([last_pulse(job, plan, head + flinch) for flinch in range(given.flinches)])
    after = 1e3 * lasts[lasts > 0]
    times = [f"{ms:.0f}" for ms in np.quantile(after, (0.5, 1))] if len(after) else ["", ""]
    print_table(["followed by a pulse", "median, ms", "latest, ms"], [[tally(lasts > 0), *times]])


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
