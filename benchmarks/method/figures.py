"""The pictures: continuation on the sphere, and adaptation with and without weights."""

from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from benchmarks.harness import print_table
from benchmarks.method.kernel_tables import TARGETS, generalisation_error
from benchmarks.method.patches import face_of, region_patch
from twin.geometry.thin_plate import register
from twin.settings.regions import REGIONS

SOURCE = 0  # the average head
# The weighted landmarks are moved on the new face: a lower hairline, a higher cheek and a wider chin.
MOVE = 0.010
MOVES = {
    "forehead": lambda _: np.array([0, -1]),
    "cheek_left": lambda _: np.array([0, 1]),
    "chin": lambda out: out * [0.5, 0],
}
BLUE, ORANGE, RED = "#1f5fa8", "#e8860c", "#c0262d"


def continuation(path, seed):
    figure = Figure(figsize=(11, 3.4), layout="constrained")
    for axes, (curve, _) in zip(figure.subplots(1, 4), TARGETS, strict=True):
        skill = generalisation_error(curve, seed)[1]
        axes.plot(*curve(np.linspace(0, 10, 2000))[:, :2].T, color="0.82", lw=4, label="true curve")
        axes.plot(*skill.predict(np.linspace(0, 6, 1200))[:, :2].T, color=BLUE, lw=1, label="reproduced")
        axes.plot(*skill.predict(np.linspace(6, 10, 800))[:, :2].T, color=ORANGE, lw=1, label="continued")
        axes.set(title=curve.__name__, aspect=1, xlim=(-0.65, 0.65), ylim=(-0.6, 0.6))
        axes.set_axis_off()
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    figure.savefig(path, dpi=110)


def adaptation(path, head):
    """Draw the figure, and print how far the weighted landmarks land from their targets."""
    figure, rows = Figure(figsize=(10, 8), layout="constrained"), []
    for panels, (name, move) in zip(figure.subplots(3, 3), MOVES.items(), strict=True):
        source, target = (face_of(scan).regions[name] for scan in (SOURCE, head))
        weights, loops = np.array(REGIONS[name].weights), _loops(source)
        heavy = weights > 1
        # Region landmarks come from a template, so two faces' sets differ almost affinely, and weights would not show.
        outwards = np.sign(target.chart.flatten(target.anchors) - target.chart.flatten(target.anchors).mean(axis=0))
        moved = target.chart.lift(target.chart.flatten(target.anchors) + MOVE * move(outwards))
        target = replace(target, anchors=np.where(heavy[:, None], moved, target.anchors))
        _draw(panels[0], SOURCE, source, loops, heavy, f"{name} of the average head")
        row = [name]
        for axes, given, title in zip(
            panels[1:], (None, weights), ("equal weights", "the paper's weights"), strict=True
        ):
            warp = register(source.anchors, target.anchors, given)
            _draw(axes, head, target, warp(loops), heavy, f"on head {head}, {title}")
            axes.plot(*1e3 * target.chart.flatten(warp(source.anchors)).T, "k+", ms=9, label="where a landmark lands")
            row.append(f"{1e3 * np.linalg.norm(warp(source.anchors) - target.anchors, axis=1)[heavy].mean():.2f}")
        rows.append(row)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    figure.savefig(path, dpi=100)
    print_table([f"head {head}", "equal weights", "the paper's"], rows)


def _loops(region):
    """Synthetic loops across the middle of a region."""
    low, high = np.reshape(region.shape.bounds, (2, 2))
    turn = np.linspace(0, 8, 800)
    across, up = 0.2 + 0.6 * turn / 8 + 0.07 * np.cos(2 * np.pi * turn), 0.5 + 0.3 * np.sin(2 * np.pi * turn)
    return region.chart.lift(low + np.column_stack([across, up]) * (high - low))


def _draw(axes, scan, region, path, heavy, title):
    patch = region_patch(scan, region.name)
    skin, outline, line, anchors = (
        1e3 * region.chart.flatten(each) for each in (patch.vertices, region.outline, path, region.anchors)
    )
    axes.triplot(*skin.T, patch.faces, color="0.88", lw=0.4)
    axes.fill(*outline.T, color="#f3d9c6", alpha=0.6)
    axes.plot(*line.T, color=BLUE, lw=1, label="path")
    axes.plot(*anchors[~heavy].T, "o", color="0.55", label="landmark")
    axes.plot(*anchors[heavy].T, "o", color=RED, label="weighted landmark")
    axes.set(title=title, aspect=1)
    axes.set_axis_off()
