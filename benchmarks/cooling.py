"""The time of the `clinical` scenario when the tool moves on while skin cools, and when it only waits.

Run as `python -m benchmarks.cooling`. Times are the plan's own, so they do not depend on the computer.
"""

import argparse
from dataclasses import replace

from twin.policies.controllers import plan_for
from twin.robot.placement import lying
from twin.store.inputs.scenario_file import read_scenario
from twin.workflows.prepare import prepare


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", nargs="?", default="clinical", help="a shipped scenario's name, or a file")
    parser.add_argument("--energies", type=float, nargs="+", help="J a pulse, in place of the scenario's")
    arguments = parser.parse_args()
    job = prepare(read_scenario(arguments.scenario))
    base_from_scan = lying(job.scenario, job.face.scan_from_head)

    print("| J | J/cm² | `wait`, s | `move_on`, s | ratio |\n| --- | --- | --- | --- | --- |")
    for energy in arguments.energies or [job.scenario.laser.pulse_energy]:
        dosed = job.scenario.changed(laser={"pulse_energy": energy})
        waiting, moving_on = (
            plan_for(replace(job, scenario=dosed.changed(treatment={"while_cooling": way})), base_from_scan).duration
            for way in ("wait", "move_on")
        )
        fluence = dosed.laser.fluence / 1e4
        print(f"| {energy:g} | {fluence:.2f} | {waiting:.0f} | {moving_on:.0f} | {waiting / moving_on:.1f} |")


if __name__ == "__main__":
    main()
