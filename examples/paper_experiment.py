"""The paper's experiment, in PyBullet: `python -m examples.paper_experiment`.

One synthetic demonstration is learned with each of the paper's three kernels. The robot then reproduces it on the face
that it was shown on, and adapts it to two others.
"""

import argparse
from contextlib import suppress
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import twin

DEMOS = Path(__file__).parents[1] / "assets/demos"
TAKE = DEMOS / "loops.csv"
SHOWN_ON = {"face": DEMOS / "synthetic_face.ply", "landmarks": DEMOS / "synthetic_face.landmarks.json"}
KERNELS = {
    "squared-exponential": "squared_exponential",
    "periodic": "periodic",
    "quasi-periodic": "quasi_periodic",
    "twin's own choice": None,
}
TRAINING = 5.0  # s, of a take of 8.5
GREY, BLUE, ORANGE = "#aab3bf", "#14408c", "#e07b1a"


def learn(kernel: str | None, span: tuple[float, float] | None = None) -> twin.Skill:
    return twin.learn_takes(TAKE, **SHOWN_ON, region="forehead", kernel=kernel, span=span)


def predicted(skill: twin.Skill, times: np.ndarray) -> np.ndarray:
    """NaN at the moments that its kernel does not reach."""
    points = np.full((len(times), 3), np.nan)
    for part in np.array_split(np.arange(len(times)), 80):
        with suppress(twin.OutOfReach):
            points[part] = skill.predict(times[part])
    return points


def draw(axes: Axes, points: np.ndarray, *style: str, **how: object) -> None:
    """From the front, in mm. These heads all look along z."""
    axes.plot(*points[:, :2].T * 1000, *style, **how)
    axes.set_aspect("equal")
    axes.set_axis_off()


def compare_kernels(whole: twin.Skill, panels: list[Axes]) -> list[str]:
    """Each learns the start of the take, and is scored on that and on the rest. Returns the table's lines."""
    times, shown = whole.demonstration_times, whole.demonstration
    seen = times <= TRAINING
    lines = ["| kernel | reproduction, mm | generalisation, mm |", "| --- | --- | --- |"]
    for axes, (name, kernel) in zip(panels, KERNELS.items(), strict=True):
        points = predicted(learn(kernel, (0, TRAINING)), times)
        errors = 1000 * np.linalg.norm(points - shown, axis=1)
        later = errors[~seen]
        rest = "refused: out of its reach" if np.isnan(later).any() else f"{later.mean():.2f}"
        lines.append(f"| {name} | {errors[seen].mean():.2f} | {rest} |")
        draw(axes, shown, color=GREY, linewidth=3, label="demonstration")
        draw(axes, points[seen], color=BLUE, linewidth=1, label="reproduced")
        draw(axes, points[~seen], "--", color=ORANGE, linewidth=1.3, label="generalised")
        axes.set_title(name)
    return lines


def treat_faces(skill: twin.Skill, heads: list[int], cells: list[Axes], fronts: list[Axes], out: Path) -> list[str]:
    """Each run goes to a folder in `out`. Returns the table's lines."""
    faces = {"the demonstration's": SHOWN_ON}
    faces |= {f"generated head {seed}": {"scenario": twin.Scenario(face={"seed": seed})} for seed in heads}
    lines = [
        "| face | verdict | path, mm | fired / asked | spot from prediction, mm | from demonstration, mm | beam |",
        "| --- | --- | --- | --- | --- | --- | --- |",
    ]
    for number, (name, face) in enumerate(faces.items()):
        run = twin.rehearse(**face, skill=skill, as_shown=True, out=out / f"face-{number}", overwrite=True)
        if run.plan is None:
            raise SystemExit(f"{name}: {run.reasons[0]}")
        following = run.report["following"]
        error = {key: gap["mean"] for key, gap in following["errors"].items()}
        length = np.linalg.norm(np.diff(run.plan.spots, axis=0), axis=1).sum()
        lines.append(
            f"| {name} | {run.verdict} | {1000 * length:.0f} | {len(run.shots)} / {following['asked']} "
            f"| {1000 * error['spot_from_path']:.2f} | {1000 * error['spot_from_demonstration']:.2f} "
            f"| {np.degrees(error['beam_from_path']):.1f}° |"
        )
        cells[number].imshow(run.snapshot(run.shots.times[-1], distance=0.42))
        cells[number].set_axis_off()
        cells[number].set_title(f"adapted to {name}" if number else "reproduced on the demonstration's face")
        outline = np.array(run.report["regions"][0]["outline"])
        draw(fronts[number], np.vstack([outline, outline[:1]]), color=GREY)
        draw(fronts[number], run.plan.spots, color=BLUE, linewidth=1)
        draw(fronts[number], run.shots.spots, "o", color=ORANGE, markersize=3)
    return lines


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--heads", type=int, nargs="+", default=[1, 2], help="the seeds of the other faces")
    parser.add_argument("--out", type=Path, default=Path("runs/paper"), help="a folder for the runs and the picture")
    options = parser.parse_args()

    figure = Figure(figsize=(12, 7.2), layout="constrained")
    top, middle, bottom = figure.subfigures(3, height_ratios=(1.2, 2, 1))
    panels = top.subplots(1, len(KERNELS), sharex=True, sharey=True)
    count = 1 + len(options.heads)
    skill = learn("quasi_periodic")  # the paper's choice for the robot
    print(*compare_kernels(skill, panels), "", sep="\n")
    top.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    fronts = bottom.subplots(1, count, sharex=True, sharey=True)
    print(*treat_faces(skill, options.heads, middle.subplots(1, count), fronts, options.out), sep="\n")
    figure.savefig(options.out / "experiment.jpg", dpi=110, bbox_inches="tight", pil_kwargs={"quality": 88})


if __name__ == "__main__":
    main()
