"""What one episode is: drawn from the seed, except for what the options fix."""

import difflib
from dataclasses import dataclass
from typing import Any

import numpy as np

from twin.arrays import Floats
from twin.envs.heads import Heads
from twin.envs.living import LIVING_OPTIONS, draw_living, with_living_subject
from twin.envs.prepared import HeadCache, PreparedHead, PreparedRegion
from twin.errors import InputError
from twin.face.face import Face
from twin.geometry.frames import inverse, pose
from twin.robot.placement import lying
from twin.settings.regions import PAPER_REGIONS, area_of
from twin.settings.scenario import Scenario
from twin.sim.skin_motion import SkinSamples
from twin.store.inputs.scenario_file import naming_keys
from twin.truth.thermal import SkinTruth
from twin.truth.values import Truth
from twin.truth.worlds import TruthSpec

MOST_KEPT_HEADS = 32  # a larger set is too large for memory, and only its last head is kept
_OPTIONS = ("head", "scan", "landmarks", "units", "pose", "region", "motion", "noise", "faults")
_MOTIONS = ("still", "drift", "jerk")
_MELANIN_RATIOS = (0.4, 2.8)
_MELANIN_VARIATION = 0.2
_SKIN_STREAM = 0x5C14
_POSE_SPREAD = np.array([0.01, 0.01, 0.005, *np.radians([4, 6, 5])])


@dataclass(frozen=True, eq=False)
class Draw:
    """One episode's subject and world. Its scenario treats one region, and `choices` are the options that fix it."""

    scenario: Scenario
    truth: Truth
    prepared: PreparedRegion
    samples: SkinSamples
    base_from_scan: Floats
    choices: dict[str, Any]

    @property
    def face(self) -> Face:
        return self.prepared.face


class Drawer:
    """Draws episodes on a `base` scenario. With `living`, it also draws what the subject does.

    Those that `heat` are on the chin, whose melanin is far from known.
    """

    def __init__(self, base: Scenario, spec: TruthSpec, heads: Heads, living: bool, heat: bool) -> None:
        self._base = base
        self._spec = spec
        self._heads = heads
        self._living = living
        self._heat = heat
        self.cache = HeadCache(len(heads) if len(heads) <= MOST_KEPT_HEADS else 1)

    def draw(self, rng: np.random.Generator, options: dict[str, Any]) -> Draw:
        """Everything is drawn whether it is fixed or not, so that fixing one thing leaves the others as they were."""
        _check_names(options, (*_OPTIONS, *LIVING_OPTIONS) if self._living else _OPTIONS)
        choices = self._choices(rng)
        choices |= {key: value.item() if isinstance(value, np.generic) else value for key, value in options.items()}
        scenario = self._scenario(choices)
        head = self.cache.head_of(scenario)
        if "region" not in options and not head.patches(head.subject.marked_up(scenario)):
            choices["region"] = self._region_with_room(head, choices)
            scenario = self._scenario(choices)
        scenario = head.subject.marked_up(scenario)
        prepared = _patch(head.required_patches(scenario), choices["region"], scenario.seed)
        choices["region"] = prepared.region.name
        truth = self._spec.draw(scenario, scenario.seed)
        if self._heat:
            truth = truth.model_copy(update={"skin": self._hidden_skin(truth)})
        if self._living:
            truth = with_living_subject(truth, prepared.region, choices)
        scan_from_head = prepared.face.scan_from_head
        moved = scan_from_head @ _offset(choices["pose"]) @ inverse(scan_from_head)
        return Draw(scenario, truth, prepared, head.samples, lying(scenario, scan_from_head) @ moved, choices)

    def _choices(self, rng: np.random.Generator) -> dict[str, Any]:
        choices = {
            "head": self._heads.draw(rng),
            "pose": (rng.uniform(-1, 1, 6) * _POSE_SPREAD).tolist(),
            "region": PAPER_REGIONS[rng.integers(len(PAPER_REGIONS))],
            "motion": _MOTIONS[rng.integers(len(_MOTIONS))],
            "noise": int(rng.integers(2**31)),
        }
        if self._heat:
            choices["region"] = "chin"
        return choices | draw_living(rng) if self._living else choices

    def _hidden_skin(self, truth: Truth) -> SkinTruth:
        """Whatever a truth file fixes stays."""
        ratio = np.exp(np.random.default_rng([truth.seed, _SKIN_STREAM]).uniform(*np.log(_MELANIN_RATIOS)))
        hidden = {"melanin_ratio": float(ratio), "melanin_variation": _MELANIN_VARIATION}
        fixed = self._spec.fixed.get("skin", {})
        return truth.skin.model_copy(update={key: value for key, value in hidden.items() if key not in fixed})

    def _scenario(self, choices: dict[str, Any]) -> Scenario:
        own_scan = {key: str(choices[key]) for key in ("scan", "landmarks", "units") if key in choices}
        with naming_keys("the options", Scenario):
            return self._base.changed(
                seed=choices["noise"],
                face=self._heads.face_table(choices["head"]) | own_scan,
                treatment={"regions": [area_of(str(choices["region"]))], "passes": 1},
                head={"motion": choices["motion"]},
                fault=choices.get("faults", self._base.fault),
            )

    def _region_with_room(self, head: PreparedHead, choices: dict[str, Any]) -> str:
        """Where a fringe or a beard hides the region that was drawn: the next on which a spot fits, if any."""
        drawn = PAPER_REGIONS.index(choices["region"])
        for name in (*PAPER_REGIONS[drawn + 1 :], *PAPER_REGIONS[:drawn]):
            if head.patches(head.subject.marked_up(self._scenario(choices | {"region": name}))):
                return name
        return PAPER_REGIONS[drawn]


def _patch(patches: dict[str, PreparedRegion], name: str, seed: int) -> PreparedRegion:
    """The patch of that name, or else one of that region's, by the seed."""
    if name in patches:
        return patches[name]
    if name != area_of(name):
        raise InputError(f"there is no patch {name!r} on which a spot fits. Choose from {', '.join(patches)}.")
    return list(patches.values())[seed % len(patches)]


def _check_names(options: dict[str, Any], known: tuple[str, ...]) -> None:
    for key in options.keys() - known:
        close = difflib.get_close_matches(str(key), known, 1)
        remedy = f"Did you mean {close[0]!r}?" if close else f"Choose from {', '.join(known)}."
        raise InputError(f"there is no option {key!r}. {remedy}")


def _offset(given: Any) -> Floats:
    try:
        numbers = np.array(given, float)
    except (TypeError, ValueError):
        numbers = np.empty(0)
    if numbers.shape != (6,) or not np.isfinite(numbers).all():
        raise InputError(f"the option pose is {given!r}. Give six numbers: a shift in m and a rotation vector in rad.")
    return pose(numbers[:3], numbers[3:])
