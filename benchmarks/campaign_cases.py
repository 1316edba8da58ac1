"""The campaign's cases: what each seed draws of heads, flinches, expressions, fingers, eyewear and faults."""

import math
import tempfile
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.harness import planned
from benchmarks.shared import expressions_of, face_table, labels_of, scan_of
from twin.arrays import Floats
from twin.assessment.job import Job
from twin.errors import InputError
from twin.planning.plan import Infeasible, Plan
from twin.settings.regions import PAPER_REGIONS, WHOLE_FACE
from twin.settings.scenario import FAULTS, Scenario
from twin.truth.shapes import Shape
from twin.truth.values import Truth
from twin.truth.worlds import TruthSpec
from twin.workflows.skills import SHIPPED

RUNS_PER_HEAD = 20
# Two welded contacts let a pulse leave unasked, and are shown apart.
FAULT_CHOICES = (*(None,) * 11, *(name for name in FAULTS if name != "contacts_welded"))
MOTIONS = ("still", "drift", "jerk", "jerk", "jerk")
FLINCH_SPEEDS = (0.05, 0.1, 0.2, 0.3, 0.45)  # m/s
_TURN_PER_SPEED = math.radians(10) / 0.15  # a fast turn is also a long one: 30° at 450 mm/s
_CHANCES = {"expression": 0.3, "finger": 0.05, "eyewear": 0.03}
_SYNTHETIC: dict[str, Shape] = {name: name for name in ("brows_up", "frown", "squint", "smile")}
_WHOLE_FACE_EVERY = 25  # pairs of heads


class Planned(NamedTuple):
    """A head with its plan, and the expressions that it can make.

    `not_skin`: (n, 3) points that an ICT head's own labels give as hair, brow, lip or nostril. The verdict itself knows
    a generated head's.
    """

    job: Job
    plan: Plan
    expressions: dict[str, Shape]
    not_skin: Floats


class Case(NamedTuple):
    """One run of the campaign. `told` says what was drawn, for its tables."""

    job: Job
    plan: Plan
    truth: Truth
    told: dict[str, Any]


@lru_cache(maxsize=1)
def ready_for(head: int, shared: bool) -> Planned | str:
    """Or why the head was refused, so that it is not tried again for each of its runs."""
    try:
        return _ready_for(head, is_ict=shared and head % 2 == 1)
    except (Infeasible, InputError) as error:
        return str(error)


def _ready_for(head: int, is_ict: bool) -> Planned:
    """A generated head, or one of ICT-FaceKit's population, with its own expressions."""
    pair = head // 2
    is_whole_face = pair % _WHOLE_FACE_EVERY == _WHOLE_FACE_EVERY - 1
    region = WHOLE_FACE if is_whole_face else PAPER_REGIONS[pair % len(PAPER_REGIONS)]
    demo = SHIPPED[pair // len(PAPER_REGIONS) % len(SHIPPED)]
    scenario = Scenario().changed(motion={"demo": demo}, treatment={"regions": [region]})
    if not is_ict:
        return Planned(*planned(scenario.changed(face={"seed": head})), _SYNTHETIC, np.empty((0, 3)))
    with tempfile.TemporaryDirectory() as folder:
        scan = scan_of(head, Path(folder))
        return Planned(*planned(scenario.changed(face=face_table(scan))), expressions_of(scan), labels_of(scan)[1])


def case_of(seed: int, ready: Planned, **scenario_tables: Any) -> Case:
    """Everything may come at any moment of the treatment. Given tables replace what was drawn for the scenario."""
    job, plan, expressions, _ = ready
    rng = np.random.default_rng(seed)
    flinch_at, fault_at, expression_at, finger_at = rng.uniform(0, plan.duration, 4).tolist()
    motion = str(rng.choice(MOTIONS))
    speed = float(rng.choice(FLINCH_SPEEDS))
    turn = max(_TURN_PER_SPEED * speed, math.radians(10))
    fault = FAULT_CHOICES[seed % len(FAULT_CHOICES)]
    tables = {
        "head": {"motion": motion, "jerk_at": flinch_at, "jerk_speed": speed, "jerk_angle": turn},
        "fault": [{"name": fault, "at": fault_at}] if fault else [],
    }
    scenario = job.scenario.changed(seed=seed, **tables | scenario_tables)
    living: dict[str, Any] = {}
    expression = str(rng.choice(list(expressions))) if rng.random() < _CHANCES["expression"] else None
    if expression:
        living["expression"] = [{"shape": expressions[expression], "at": expression_at, "hold": rng.uniform(0.5, 6)}]
    if rng.random() < _CHANCES["finger"]:
        point = plan.shots[rng.integers(len(plan.shots))].target.tolist()
        living["finger"] = [{"point": point, "at": finger_at, "lasts": rng.uniform(1, 12)}]
    if rng.random() < _CHANCES["eyewear"]:
        angle = rng.uniform(0, math.tau)
        slip = rng.uniform(0.006, 0.012) * np.array([math.cos(angle), math.sin(angle), 0])
        living["subject"] = {"eyewear": "none"} if rng.random() < 0.5 else {"eyewear_shift": slip.tolist()}
    doings = [expression] if expression else []
    if "finger" in living:
        doings.append("finger")
    told = {
        "heads": "generated" if scenario.face.scan is None else "ICT-FaceKit",
        "regions": scenario.treatment.regions[0],
        "motion": f"{speed * 1e3:3.0f} mm/s" if scenario.head.motion == "jerk" else scenario.head.motion,
        "subject": " and ".join(doings) or "at rest",
        "eyewear": "wrong" if "subject" in living else "in place",
        "fault": scenario.fault[0].name if scenario.fault else "none",
    }
    return Case(replace(job, scenario=scenario), plan, TruthSpec("typical", living).draw(scenario, seed), told)
