"""A skill as JSON."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    PositiveFloat,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from twin.errors import InputError
from twin.formats.text import naming, read_text
from twin.geometry.manifold import Manifold
from twin.geometry.sphere import Sphere
from twin.geometry.spherelets import Spherelets
from twin.learning.kernels import KERNELS
from twin.learning.phase.phase_map import PhaseMap
from twin.learning.predictor import Predictor
from twin.learning.skill import Skill
from twin.learning.tilt import Tilt
from twin.store.single import write_whole

FORMAT = 2
Point = tuple[float, float, float]


class _Table(BaseModel):
    """A JSON object of the file, with no unknown key and only finite numbers."""

    model_config = ConfigDict(allow_inf_nan=False, extra="forbid")


class _Sphere(_Table):
    """The fields of a `Sphere`."""

    kind: Literal["sphere"] = "sphere"
    centre: Point
    radius: PositiveFloat


class _Spherelets(_Table):
    """The fields of `Spherelets`."""

    kind: Literal["spherelets"] = "spherelets"
    origin: Point
    axes: tuple[Point, Point, Point]
    half_size: tuple[PositiveFloat, PositiveFloat]
    heights: Annotated[list[Annotated[list[float], Field(min_length=4)]], Field(min_length=4)]
    residual: float

    @model_validator(mode="after")
    def _is_a_surface(self) -> Self:
        if len({len(row) for row in self.heights}) > 1:
            raise ValueError("the rows of heights differ in length")
        if not np.allclose(np.array(self.axes) @ np.array(self.axes).T, np.eye(3), atol=1e-6):
            raise ValueError("the axes are not unit vectors at right angles")
        return self


class _PhaseMap(_Table):
    """The fields of a `PhaseMap`, under the key `clock`."""

    times: Annotated[list[float], Field(min_length=2)]
    phases: list[float]

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        if len(self.times) != len(self.phases) or (np.diff([self.times, self.phases]) <= 0).any():
            raise ValueError("times and phases must be as many as each other, and rise")
        return self


class _KernelSettings(_Table):
    """The fields of any of the kernels. Each has only its own."""

    length: PositiveFloat | None = None
    width: PositiveFloat | None = None
    trend_width: PositiveFloat | None = None
    period: PositiveFloat | None = None
    degree: Annotated[int, Field(ge=1, le=9)] | None = None
    span: PositiveFloat | None = None
    horizon: Annotated[float, Field(ge=0)] | None = None


class _Predictor(_Table):
    """The fields of a `Predictor`, but for its manifold."""

    kernel: str
    kernel_settings: _KernelSettings
    regularisation: PositiveFloat
    support: Annotated[list[tuple[float, float, float, float]], Field(min_length=2, max_length=5000)]

    @model_validator(mode="after")
    def _names_a_kernel(self) -> Self:
        if self.kernel not in KERNELS:
            raise ValueError(f"the kernel must be one of {', '.join(KERNELS)}")
        return self


class _Tilt(_Table):
    """The fields of a `Tilt`."""

    axes: tuple[Point, Point]
    usual: _Predictor
    shown: _Predictor | None

    @model_validator(mode="after")
    def _has_a_frame(self) -> Self:
        if not np.allclose(np.array(self.axes) @ np.array(self.axes).T, np.eye(2), atol=1e-6):
            raise ValueError("the axes are not unit vectors at right angles")
        return self


class _SkillFile(_Predictor):
    """The whole file."""

    format: Literal[2] = 2
    kind: Literal["skill"] = "skill"
    period: PositiveFloat | None
    cycles: PositiveFloat
    held_out_error: Annotated[float, Field(ge=0)]
    warnings: list[str]
    synthetic: bool
    region: str | None
    anchors: Annotated[list[Point], Field(min_length=3)] | None
    manifold: Annotated[_Sphere | _Spherelets, Field(discriminator="kind")]
    clock: _PhaseMap
    tilt: _Tilt | None
    demonstration: Annotated[list[Point], Field(min_length=2)]
    demonstration_times: list[float] | None
    wanders: bool

    @field_validator("demonstration_times")
    @classmethod
    def _one_for_each_point(cls, times: list[float] | None, known: ValidationInfo) -> list[float] | None:
        count = len(known.data.get("demonstration", ()))
        if times is not None and (len(times) != count or (np.diff(times) <= 0).any()):
            raise ValueError("there must be one for each point of the demonstration, and they must rise")
        return times


def write_skill(skill: Skill, path: Path | str) -> None:
    """Write the skill, making its folder if need be."""
    write_whole(Path(path), skill_to_json(skill))


def read_skill(path: Path | str) -> Skill:
    """Read a file that `write_skill` wrote."""
    with naming(path):
        return skill_from_json(read_text(Path(path)))


def skill_to_json(skill: Skill) -> str:
    """The skill as text, a key to a line. Each row of `support` is a phase and the point at it."""
    content = {
        "format": FORMAT,
        "kind": "skill",
        "period": skill.period,
        "kernel": skill.kernel,
        "cycles": skill.cycles,
        "held_out_error": skill.held_out_error,
        "warnings": skill.warnings,
        "synthetic": skill.synthetic,
        "region": skill.region,
        "anchors": skill.anchors,
        "manifold": _manifold_table(skill.predictor.manifold),
        "clock": asdict(skill.clock),
        **_predictor_table(skill.predictor),
        "tilt": skill.tilt and _tilt_table(skill.tilt),
        "demonstration": skill.demonstration,
        "demonstration_times": skill.demonstration_times,
        "wanders": skill.wanders,
    }
    lines = (f'  "{key}": {json.dumps(value, default=lambda array: array.tolist())}' for key, value in content.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def skill_from_json(text: str) -> Skill:
    """The skill that `skill_to_json` described."""
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is not JSON ({error}). Make a skill with `twin learn`.") from error
    if not isinstance(content, dict) or content.get("kind") != "skill" or not isinstance(content.get("format"), int):
        raise InputError('this is not a skill: it lacks "kind": "skill" or a "format". Make one with `twin learn`.')
    if content["format"] > FORMAT:
        raise InputError(f"the skill has format {content['format']}, newer than this twin's {FORMAT}. Upgrade twin.")
    try:
        return _skill(_SkillFile.model_validate(_upgrade(content)))
    except ValidationError as error:
        fault = error.errors()[0]
        where = ".".join(map(str, fault["loc"])) or "kernel"
        raise InputError(f"the skill is damaged at {where}: {fault['msg']}. Learn it again.") from error
    except (TypeError, np.linalg.LinAlgError) as error:
        raise InputError(
            "the skill's kernel_settings or regularisation do not suit its kernel. Learn it again."
        ) from error


def _upgrade(content: dict[str, Any]) -> dict[str, Any]:
    """Format 1 knew no tilt, and kept its demonstration without the times."""
    if content["format"] == 1:
        return content | {"format": 2, "tilt": None, "demonstration_times": None, "wanders": False}
    return content


def _predictor_table(predictor: Predictor) -> dict[str, Any]:
    return {
        "kernel": predictor.kernel.name,
        "kernel_settings": asdict(predictor.kernel),
        "regularisation": predictor.regularisation,
        "support": np.column_stack([predictor.inputs, predictor.points]),
    }


def _tilt_table(tilt: Tilt) -> dict[str, Any]:
    shown = tilt.shown and _predictor_table(tilt.shown)
    return {"axes": tilt.axes, "usual": _predictor_table(tilt.usual), "shown": shown}


def _manifold_table(manifold: Manifold) -> dict[str, Any]:
    if not isinstance(manifold, Sphere | Spherelets):
        raise InputError("Only a skill on a Sphere or on Spherelets can be written. Fit Spherelets to your surface.")
    return {"kind": "sphere" if isinstance(manifold, Sphere) else "spherelets", **asdict(manifold)}


def _manifold(table: _Sphere | _Spherelets) -> Manifold:
    if isinstance(table, _Sphere):
        return Sphere(table.centre, table.radius)
    origin, axes, half_size, heights = map(np.array, (table.origin, table.axes, table.half_size, table.heights))
    return Spherelets(origin, axes, half_size, heights, table.residual)


def _predictor(table: _Predictor, manifold: Manifold) -> Predictor:
    kernel = KERNELS[table.kernel](**table.kernel_settings.model_dump(exclude_none=True))
    support = np.array(table.support)
    predictor = Predictor(manifold, kernel, table.regularisation, support[:, 0], support[:, 1:])
    predictor.scores(support[:1, 0])  # A Gram matrix that cannot be solved is refused now, not in mid-plan.
    return predictor


def _tilt(table: _Tilt) -> Tilt:
    shown = _predictor(table.shown, Sphere()) if table.shown else None
    return Tilt(np.array(table.axes), _predictor(table.usual, Sphere()), shown)


def _skill(file: _SkillFile) -> Skill:
    return Skill(
        _predictor(file, _manifold(file.manifold)),
        PhaseMap(np.array(file.clock.times), np.array(file.clock.phases)),
        file.period,
        file.cycles,
        file.held_out_error,
        np.array(file.demonstration),
        tuple(file.warnings),
        file.region,
        None if file.anchors is None else np.array(file.anchors),
        file.synthetic,
        _tilt(file.tilt) if file.tilt else None,
        None if file.demonstration_times is None else np.array(file.demonstration_times),
        file.wanders,
    )
