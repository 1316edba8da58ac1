"""What a thermal camera buys: how well it measures the skin's absorption, and how well skin is held at 39 °C.

Every head is generated and believed to be of type III. Every world is a typical one with its melanin fixed.
"""

import argparse
from dataclasses import replace
from functools import lru_cache

from benchmarks.harness import Options, heads_of, planned, print_table, rows_of, span, tally
from twin.assessment.job import Job
from twin.planning.plan import Plan
from twin.settings.scenario import Scenario
from twin.store.progress import Row
from twin.truth.worlds import TruthSpec
from twin.workflows.rehearse import rehearse_plan

MELANIN = (0.4, 1.0, 2.8)  # over that of the believed type
TREATMENTS = {
    "absorption": (0.1, {"regions": ["cheek_left"]}),
    "hold": (0.6, {"regions": ["chin"], "target_temperature": 39.0}),
}


@lru_cache(maxsize=1)
def _planned(table: str, head: int) -> tuple[Job, Plan]:
    joules, treatment = TREATMENTS[table]
    laser = {"pulse_energy": joules}
    return planned(Scenario().changed(face={"seed": head}, laser=laser, treatment=treatment | {"skin_type": 3}))


def run_case(case: tuple[str, int, float, bool]) -> Row:
    table, head, melanin, camera = case
    job, plan = _planned(table, head)
    truth = TruthSpec("typical", {"skin": {"melanin_ratio": melanin}})
    equipped = replace(job, scenario=job.scenario.changed(thermal={"enabled": camera}))
    run = rehearse_plan(equipped, plan, truth.draw(job.scenario, 100 * head + MELANIN.index(melanin)))
    true = run.findings.true_heat.skin.melanin_ratio
    found = {key: run.log.measured.get(f"skin.{key}") for key in ("melanin_ratio", "most_melanin_ratio")}
    return {key: value / true for key, value in found.items() if value is not None} | {
        "camera": camera,
        "passed": run.passed,
        "held": run.findings.totals[0].held_share,
        "peak": run.findings.peak_temperature,
    }


def absorption(given: argparse.Namespace) -> None:
    rows = rows_of(run_case, [("absorption", head, each, True) for head in heads_of(given) for each in MELANIN], given)
    shares = [span(rows, key, digits=2) for key in ("melanin_ratio", "most_melanin_ratio")]
    measured = tally("melanin_ratio" in row for row in rows)
    print_table(["measured", "melanin ÷ true", "most allowed for ÷ true"], [[measured, *shares]])


def hold(given: argparse.Namespace) -> None:
    cameras = {"with": True, "without": False}
    cases = [("hold", head, each, on) for head in heads_of(given) for each in MELANIN for on in cameras.values()]
    rows = rows_of(run_case, cases, given)
    lines = []
    for title, camera in cameras.items():
        some = [row for row in rows if row["camera"] == camera]
        lines.append([title, tally(row["passed"] for row in some), span(some, "held", 100, 0), span(some, "peak")])
    print_table(["camera", "passed", "held, %", "lasting °C"], lines)


def main() -> None:
    options = Options(__doc__, heads=4, out="heating")
    options.add_argument("table", choices=TREATMENTS)
    given = options.given()
    (hold if given.table == "hold" else absorption)(given)


if __name__ == "__main__":
    main()
