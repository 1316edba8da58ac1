"""What `rehearse` and `open_run` return. Both build it from a run folder, so that they cannot disagree."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from twin.api.stored_light import StoredHeat, StoredLight
from twin.arrays import Floats, Ints, Value
from twin.assessment.fields import dosed_skin
from twin.errors import InputError
from twin.geometry.polygons import interpolate
from twin.planning.given.timed_path import TimedPath
from twin.store.run.columns import JOINTS
from twin.store.run.folder import PLAN_FILE, read_plan, read_run
from twin.store.run.tables import RunTable
from twin.store.run.trials_file import TABLE

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from PIL.Image import Image

    from twin.report.dose_picture import NotebookFigure

_MOST_REGIONS_IN_A_TITLE = 4


@dataclass(frozen=True, eq=False)
class RegionResult(Value):
    """How well one region was treated. Its other figures are in `RunResult.report["regions"]`.

    Attributes:
        name: The region's name.
        area: The skin inside its outline, in m².
        coverage: The share of that skin which at least one spot reached, from 0 to 1.
        overlap: The share which two or more spots reached, from 0 to 1.
        parts: For a region that is made of others, such as `face`, those by name. Otherwise it is empty.
        held_share: With a [target temperature](heat.md), the share that was held at it. Otherwise it is None.
    """

    name: str
    area: float
    coverage: float
    overlap: float
    parts: Mapping[str, "RegionResult"]
    held_share: float | None = None


@dataclass(frozen=True, eq=False)
class Shots(Value):
    """The n pulses that left the laser, in order. `len(shots)` is n.

    Attributes:
        times: (n,) seconds from the start.
        regions: (n,) names of the region that each was meant for.
        spots: (n, 3) where each landed, in metres in the scan frame. NaN for a pulse that missed the head.
        energies: (n,) joules.
        joints: (n, 6) the arm's joint angles as each left, in radians.
    """

    times: Floats
    regions: NDArray[np.str_]
    spots: Floats
    energies: Floats
    joints: Floats

    def __len__(self) -> int:
        return len(self.times)


@dataclass(frozen=True, eq=False)
class Trajectory(Value):
    """The arm's motion at each of n control ticks. `len(trajectory)` is n.

    Attributes:
        times: (n,) seconds from the start.
        angles: (n, 6) joint angles in radians, from the base to the last wrist joint.
    """

    times: Floats
    angles: Floats

    def __len__(self) -> int:
        return len(self.times)


@dataclass(frozen=True, eq=False)
class Dose(Value):
    """What all the pulses gave to each of n samples of skin, which lie about 0.5 mm apart.

    They cover the regions, where they are the samples of the report's own figures, and any other skin near a spot.

    Attributes:
        points: (n, 3) metres in the scan frame.
        areas: (n,) the m² that each stands for. `fluence @ areas` is the energy that landed.
        regions: (n,) names of the region that each lies in, or `""` outside them all.
        fluence: (n,) J/m². Divide by 10,000 for J/cm².
        hits: (n,) how many spots reached each.
    """

    points: Floats
    areas: Floats
    regions: NDArray[np.str_]
    fluence: Floats
    hits: Ints
    _heat: StoredHeat = field(compare=False, repr=False)

    @property
    def cem43(self) -> Floats:
        """(n,) thermal dose, in equivalent minutes at 43 °C. It takes a few seconds the first time."""
        return np.asarray(self._heat.doses[0])

    @property
    def damage(self) -> Floats:
        """(n,) Arrhenius damage integrals, of which 0.53 is a first-degree burn."""
        return np.asarray(self._heat.doses[1])


@dataclass(frozen=True, eq=False, repr=False)
class RunResult(Value):
    """A finished run, from `rehearse` or `open_run`. In a notebook it shows its `picture()`.

    Two results are equal if they hold the same, wherever their folders are. A result can be pickled, to send it
    between processes; to keep one, keep its folder.

    Attributes:
        verdict: `"pass"` or `"fail"`.
        reasons: Why it failed, in words. Empty if it passed.
        cleared: Whether it may be deployed live as it stands: it is a rehearsal that passed, with no open question.
        open_questions: What a person must first settle, with `twin confirm`.
        notes: What a reader should know, whatever the verdict.
        regions: Each region that was treated, by name.
        shots: The pulses.
        joints: The arm's motion.
        plan: What the arm was to do, as in [`plan.csv`](paths.md#the-plan-as-a-path). It is None if there was no plan,
            if a policy steered, or if an earlier release wrote the folder.
        trials: With trials, each column of `trials.csv` as an array, by its heading. Otherwise it is empty.
        dose: The light and the thermal dose on fine samples of skin.
        treatment_time: Seconds from the arm's first move to its last.
        report: All of [`report.json`](ideas.md#a-run-folder), such as `"eye_shots"`, `"events"` and `"truth"`.
            A folder from an earlier release may lack figures that were added since.
        folder: The run folder, or None if `rehearse` was given no `out`.
    """

    verdict: Literal["pass", "fail"]
    reasons: tuple[str, ...]
    cleared: bool
    open_questions: tuple[str, ...]
    notes: tuple[str, ...]
    regions: Mapping[str, RegionResult]
    shots: Shots
    joints: Trajectory
    plan: TimedPath | None
    trials: Mapping[str, NDArray[Any]]
    dose: Dose
    treatment_time: float
    report: Mapping[str, Any]
    folder: Path | None = field(compare=False)
    _light: StoredLight = field(compare=False)

    @property
    def passed(self) -> bool:
        """Whether the verdict is `"pass"`."""
        return self.verdict == "pass"

    def temperature(self, t: float) -> Floats:
        """The skin's temperature at a moment, by a model that is not validated on tissue.

        It is the true skin's in a rehearsal, and an estimate in a deployment. Rising times are the quickest to ask for.

        Args:
            t: Seconds, on the clock of `shots.times`.

        Returns:
            (n,) °C at `dose.points`, each at its hottest depth. Just after a pulse, that is its flash.
        """
        return self.dose._heat.history.at(float(t))

    def picture(self) -> "Figure":
        """Draw the dose on the face, from the front and from both sides, with the regions' outlines.

        Returns:
            A Matplotlib figure, which needs no display. Save it with `savefig`.
        """
        return self._figure()

    def snapshot(self, time: float, distance: float = 0.55) -> "Image":
        """Draw the cell in PyBullet, with the spots so far. The head is where it was at the last of them.

        Args:
            time: Seconds, on the clock of `joints.times`.
            distance: Metres from which it is seen.

        Returns:
            A Pillow image, which needs no display.

        Raises:
            InputError: The arm never moved.
        """
        from twin.sim.snapshot import snapshot  # PyBullet is slow to import

        if not len(self.joints):
            raise InputError("the arm never moved in this run, so there is nothing to draw.")
        light = self._light
        fired = light.pulses.times <= time
        head = light.heads[fired][-1] if fired.any() else np.array(self.report["base_from_scan"])
        (joints,) = interpolate(np.array([time]), self.joints.times, self.joints.angles)
        return snapshot(light.cell, light.face, joints, head, light.pulses.poses[fired], (640, 480), distance)

    def _repr_png_(self) -> bytes:
        return self._figure()._repr_png_()

    def _figure(self) -> "NotebookFigure":
        from twin.report.dose_picture import dose_figure  # Matplotlib is slow to import

        return dose_figure(self._light.face, lambda skin: self._light.on(skin).fluence, self._headline())

    def __repr__(self) -> str:
        return f"<twin.RunResult {' '.join([self._headline(), *self.reasons])}>"

    def _headline(self) -> str:
        named = list(self.regions.values())[:_MOST_REGIONS_IN_A_TITLE]
        covered = ", ".join(f"{region.coverage:.1%} of {region.name}" for region in named)
        if more := len(self.regions) - len(named):
            covered += f" and {more} more"
        kind = self.report["kind"]
        verdict = self.verdict.upper() if kind == "rehearsal" else f"{self.verdict.upper()} ({kind})"
        return f"{verdict}: {len(self.shots)} pulses in {self.treatment_time:.1f} s cover {covered}."


def read_result(folder: Path) -> RunResult:
    """Raises `InputError` unless the folder is whole and unaltered."""
    stored = read_run(folder)
    report = stored.report
    shots = RunTable.read(folder / "shots.csv")
    joints = RunTable.read(folder / "joints.csv")
    light = StoredLight.of(stored, shots)
    samples, names = dosed_skin(stored.job, light.pulses)
    exposure = light.on(samples)
    heat = StoredHeat(stored, samples, light.pulses)
    return RunResult(
        verdict=report["verdict"],
        reasons=tuple(report["reasons"]),
        cleared=report["cleared"],
        open_questions=tuple(report["open_questions"]),
        notes=tuple(report["notes"]),
        regions=read_regions(report["regions"]),
        shots=Shots(
            times=shots.column("t"),
            regions=np.array(shots.columns["region"], np.str_),
            spots=shots.block("x", "y", "z"),
            energies=shots.column("energy"),
            joints=shots.block(*JOINTS),
        ),
        joints=Trajectory(joints.column("t"), joints.block(*JOINTS)),
        plan=read_plan(folder) if PLAN_FILE in stored.files else None,
        trials=RunTable.read(folder / TABLE).arrays() if TABLE in stored.files else {},
        dose=Dose(samples.points.copy(), samples.areas.copy(), names, exposure.fluence, exposure.counts(), heat),
        treatment_time=report["treatment_time"],
        report=report,
        folder=folder,
        _light=light,
    )


def read_regions(entries: list[dict[str, Any]]) -> dict[str, RegionResult]:
    """From the `regions` of `report.json`."""
    return {
        entry["name"]: RegionResult(
            entry["name"],
            entry["area"],
            entry["coverage"],
            entry["overlap"],
            read_regions(entry.get("parts", [])),
            entry.get("held_share"),
        )
        for entry in entries
    }
