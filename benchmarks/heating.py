"""What a thermal camera buys: how well it measures the skin, and how well skin is held with it and without.

    python -m benchmarks.heating absorption --heads 2 3 4 5
    python -m benchmarks.heating hold --heads 2 3 --region chin

Every head is generated, and every world is a typical one with its melanin fixed.
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from twin.assessment.run import Run
from twin.policies.controllers import plan_for
from twin.robot.placement import lying
from twin.settings.scenario import Scenario
from twin.truth.worlds import TruthSpec
from twin.workflows.prepare import prepare
from twin.workflows.rehearse import rehearse_plan


def runs(
    options: argparse.Namespace, joules: float, cameras: list[bool], **treatment: Any
) -> Iterator[tuple[str, Run]]:
    """Each with the start of its row."""
    for head in options.heads:
        scenario = Scenario().changed(
            face={"seed": head},
            head={"tracker": options.tracker},
            laser={"pulse_energy": joules},
            treatment={"regions": [options.region], "skin_type": options.skin_type} | treatment,
        )
        job = prepare(scenario)
        plan = plan_for(job, lying(job.scenario, job.face.scan_from_head))
        for number, ratio in enumerate(options.ratios):
            truth = TruthSpec("typical", {"skin": {"melanin_ratio": ratio}}).draw(job.scenario, 100 * head + number)
            for camera in cameras:
                equipped = replace(job, scenario=job.scenario.changed(thermal={"enabled": camera}))
                yield f"| {head} | {ratio:g} | {'yes' if camera else 'no'} |", rehearse_plan(equipped, plan, truth)


def absorption(options: argparse.Namespace) -> None:
    print("| head | melanin | camera | measured ÷ true | most allowed for ÷ true |")
    for row, run in runs(options, 0.1, [True]):
        true = run.findings.true_heat.skin.melanin_ratio
        found = (
            run.log.measured.get(f"skin.{key}", float("nan")) / true for key in ("melanin_ratio", "most_melanin_ratio")
        )
        print(row, *(f"{share:.2f} |" for share in found), flush=True)


def hold(options: argparse.Namespace) -> None:
    print("| head | melanin | camera | held_share | lasting °C | s |")
    for row, run in runs(options, 0.6, [True] if options.camera_only else [True, False], target_temperature=39.0):
        findings = run.findings
        figures = f"{findings.totals[0].held_share:.2f} | {findings.peak_temperature:.1f} | {findings.duration:.0f} |"
        print(row, figures, run.log.stopped or "", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("table", choices=["absorption", "hold"])
    parser.add_argument("--heads", type=int, nargs="+", default=[2, 3])
    parser.add_argument("--ratios", type=float, nargs="+", default=[0.4, 1.0, 2.8])
    parser.add_argument("--skin-type", type=int, default=3)
    parser.add_argument("--region", help="a cheek for `absorption` and the chin for `hold`, unless given")
    parser.add_argument("--tracker", choices=["depth", "model"], default="depth")
    parser.add_argument("--camera-only", action="store_true")
    options = parser.parse_args()
    options.region = options.region or ("chin" if options.table == "hold" else "cheek_left")
    (hold if options.table == "hold" else absorption)(options)


if __name__ == "__main__":
    main()
