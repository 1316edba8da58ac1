"""A whole rehearsal: the cell, the subject, the demonstration, the prescription and what goes wrong."""

import math
from typing import Any, Literal, Self, get_args

from pydantic import Field, model_validator

from twin.settings.cell import Cell
from twin.settings.laser import MOST_ENERGY, LaserSettings, joules_of
from twin.settings.regions import REGIONS, WHOLE_FACE, area_of, is_own_name
from twin.settings.table import Count, Number, Table
from twin.settings.treatment import DARKEST_SKIN_TYPE, KeepOutSettings, RegionSettings, Treatment

FORMAT = 1
WorldName = Literal["ideal", "typical", "hard"]
Units = Literal["m", "cm", "mm"]
FaultName = Literal[
    "camera_dropout",
    "camera_frozen",
    "occlusion",
    "arm_stale",
    "controller_stall",
    "protective_stop",
    "relay_unplugged",
    "relay_stuck",
    "calibration_error",
    "contacts_welded",
    "laser_standby",
]
_AS_USUAL = RegionSettings()
FAULTS: tuple[FaultName, ...] = get_args(FaultName)


class FaceSettings(Table):
    """The subject: a scan with its landmarks, or a generated head."""

    scan: str | None = Field(default=None, description="a scan's path; without one, a head is generated")
    landmarks: str | None = Field(default=None, description="the path of the scan's landmarks")
    units: Units | None = Field(default=None, description="the scan's unit, where the landmark file names none")
    with_eyewear: bool | None = Field(
        default=None,
        description="whether the scan was made with the eyewear on; told from its shape unless given. "
        "Bare eyes are refused",
    )
    seed: Count = Field(default=0, ge=0, description="which head to generate")
    measures: dict[str, Number] = Field(default={}, description="measures of the generated head, in m")
    plain: bool = Field(default=False, description="give the generated head average hair and brows, and no mole")
    generated: bool = Field(
        default=False, description="`scan` is that generated head, as a run folder stores it, so its truth is known"
    )

    @model_validator(mode="after")
    def _both_or_neither(self) -> Self:
        if (self.scan is None) != (self.landmarks is None):
            raise ValueError("needs both `scan` and `landmarks` (--face and --landmarks), or neither")
        return self


class MotionSettings(Table):
    """The clinician's motion: a demonstration to learn, a skill that was learned, or a path to run as it is."""

    demo: str = Field(
        default="loops", description="a recording's path, or `loops`, `zigzag`, `figure_eight` or `spiral`"
    )
    body: str | None = Field(default=None, description="the recording's rigid body or marker")
    units: Units | None = Field(default=None, description="the recording's unit, where it names none")
    skill: str | None = Field(default=None, description="a skill's path, used instead of `demo`")
    tilt: bool = Field(default=True, description="lean the beam as the hand did, where the skill knows that")
    as_shown: bool = Field(
        default=False, description="run [the learned trajectory itself](paths.md), and do not fill the region"
    )
    cycles: Number | None = Field(
        default=None, gt=0, le=1000, description="with `as_shown`, how many in all; those that were shown unless given"
    )
    path: str | None = Field(default=None, description="a [path file](paths.md#the-path-file) to run, and no skill")

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.cycles is not None and not self.as_shown:
            raise ValueError("has `cycles`, which continue a motion that is run as shown. Add `as_shown` (--as-shown)")
        if self.as_shown and self.path is not None:
            raise ValueError("has both `as_shown` and `path` (--as-shown and --path). Give one")
        return self


class FaultSettings(Table):
    """A fault to inject into a rehearsal."""

    name: FaultName = Field(description="which fault")
    at: Number = Field(ge=0, description="s from the start")


class HeadSettings(Table):
    """How the subject's head moves in a rehearsal, and what tracks it."""

    motion: Literal["still", "drift", "jerk"] = Field(default="still", description="what the subject does")
    tracker: Literal["depth", "model", "off"] = Field(
        default="depth", description="the real tracker, a model of its error and delay, or none"
    )
    jerk_at: Number | None = Field(default=None, ge=0, description="s from the start; drawn from the seed unless given")
    jerk_distance: Number = Field(default=0.02, ge=0, le=0.2, description="m, when the jerk is a shift")
    jerk_angle: Number = Field(default=math.radians(10), ge=0, le=1, description="rad, when it is a turn")
    jerk_speed: Number = Field(default=0.1, gt=0, le=2, description="m/s of the face at its fastest")


def check_region(name: str, given: RegionSettings) -> None:
    """Raises `ValueError` unless the settings suit a region of that name."""
    if name in REGIONS:
        _check_named_region(name, given)
    elif not is_own_name(name):
        raise ValueError(
            f"region.{name[:40]!r} cannot be an area's name. Use up to 40 small letters, digits and _, but not `face`"
        )
    elif (given.outline is None) == (given.lesions is None):
        raise ValueError(f"region.{name} needs either `outline` or `lesions`, or else one of {', '.join(REGIONS)}")
    elif given.landmarks or given.weights:
        raise ValueError(f"region.{name} is an area of your own, which has no `landmarks` or `weights`")


def _check_named_region(name: str, given: RegionSettings) -> None:
    if given.lesions:
        raise ValueError(f"region.{name} cannot have `lesions`. Give them a name of their own")
    count = len(REGIONS[name].anchors)
    for key, entries in (("landmarks", given.landmarks), ("weights", given.weights)):
        if entries is not None and len(entries) != count:
            raise ValueError(f"region.{name}.{key} has {len(entries)} entries, and needs {count}")


class Scenario(Cell):
    """All that a rehearsal is told: a cell, and the treatment to give in it."""

    format: Count = Field(default=FORMAT, ge=1, le=FORMAT, description="the version of this file format")
    description: str = Field(default="", description="shown in the report")
    seed: Count = Field(default=0, ge=0, description="of the choice of shots, all noise and the head's motion")
    truth: str | None = Field(
        default=None,
        min_length=1,
        description="the [world](truth.md) to rehearse in: `ideal`, `typical` (unless given), `hard` or a file's path",
    )
    face: FaceSettings = FaceSettings()
    motion: MotionSettings = MotionSettings()
    treatment: Treatment = Treatment()
    region: dict[str, RegionSettings] = Field(default_factory=dict)
    keep_out: tuple[KeepOutSettings, ...] = ()
    head: HeadSettings = HeadSettings()
    fault: tuple[FaultSettings, ...] = ()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for name, given in self.region.items():
            check_region(name, given)
            if (self.own_energy(name) or 0.0) > MOST_ENERGY:
                raise ValueError(f"region.{name}.fluence takes over {MOST_ENERGY:g} J a pulse")
        may_be_drawn_there = self.face.landmarks is not None
        if not may_be_drawn_there and (unknown := self.unknown_region):
            raise ValueError(f"treatment.regions: {unknown}")
        if self.treatment.skin_temperature >= self.safety.max_temperature:
            raise ValueError("treatment.skin_temperature must be below safety.max_temperature")
        return self

    @property
    def region_names(self) -> tuple[str, ...]:
        """The regions that were asked for, once each, with `face` spelt out."""
        asked = [REGIONS if name == WHOLE_FACE else [name] for name in self.treatment.regions]
        return tuple(dict.fromkeys(name for names in asked for name in names))

    @property
    def judged_skin_type(self) -> int:
        """The Fitzpatrick type that heat is judged for: the darkest, unless one is stated."""
        return self.treatment.skin_type or DARKEST_SKIN_TYPE

    @property
    def skin_in_words(self) -> str:
        unstated = " (the darkest, as none is stated)" if self.treatment.skin_type is None else ""
        return f"skin of type {self.judged_skin_type}{unstated}"

    @property
    def unknown_region(self) -> str | None:
        """What to say of the first region that was asked for and that nothing defines."""
        known = dict.fromkeys([WHOLE_FACE, *REGIONS, *self.region])
        for name in self.treatment.regions:
            if name not in known:
                return f"there is no region {name[:40]!r}. Choose from {', '.join(known)}"
        return None

    def region_settings(self, name: str) -> RegionSettings:
        return self.region.get(area_of(name), _AS_USUAL)

    def asked_as(self, region: str) -> str:
        """The name by which a region was asked for: `face` for a part of that, and its area's for a patch."""
        is_part_of_face = area_of(region) in REGIONS and WHOLE_FACE in self.treatment.regions
        return WHOLE_FACE if is_part_of_face else area_of(region)

    def own_energy(self, region: str) -> float | None:
        """The joules of a region that has its own. A fluence holds for whatever spot the laser has."""
        given = self.region_settings(region)
        return joules_of(given.fluence, self.laser.spot) if given.fluence else given.pulse_energy

    def laser_in(self, region: str | None) -> LaserSettings:
        """The laser as it is set for a region."""
        energy = self.own_energy(region) if region else None
        return self.laser if energy is None else self.laser.model_copy(update={"pulse_energy": energy})

    def energy_ratio(self, region: str) -> float:
        """A region's energy over `laser.pulse_energy`."""
        return (self.own_energy(region) or self.laser.pulse_energy) / self.laser.pulse_energy

    @property
    def energies(self) -> dict[float, list[str]]:
        """The regions that were asked for, by their pulses' joules."""
        regions: dict[float, list[str]] = {}
        for name in self.region_names:
            regions.setdefault(self.laser_in(name).pulse_energy, []).append(name)
        return regions

    def passes_in(self, region: str) -> int:
        return self.region_settings(region).passes or self.treatment.passes

    @property
    def most_passes(self) -> int:
        return max(self.passes_in(name) for name in self.region_names)

    def on(self, cell: Cell) -> "Scenario":
        """With the cell's equipment, and the stricter of each safety limit."""
        tables = {table: getattr(cell, table) for table in Cell.model_fields}
        return self.model_copy(update=tables | {"safety": self.safety.stricter(cell.safety)})

    def changed(self, **changes: Any) -> "Scenario":
        """A validated copy. A dict is merged into its table: `changed(head={"motion": "drift"})`."""
        tables = self.model_dump()
        changes.setdefault("laser", {})
        for key, change in changes.items():
            if key == "laser" and isinstance(change, dict):
                tables[key] = self.laser.changed_by(change, tables[key])
            else:
                tables[key] = tables.get(key, {}) | change if isinstance(change, dict) else change
        return Scenario.model_validate(tables)
