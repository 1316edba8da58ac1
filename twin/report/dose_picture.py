"""A still picture of a run's dose on the face, from the front and from both sides."""

import io

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from twin.arrays import Floats
from twin.face.face import Face
from twin.geometry.frames import apply, inverse
from twin.report.stills import FluenceOn, stills_of

_HIDDEN_DEPTH = 0.003  # m behind the skin that is seen, from which an outline is not drawn


class NotebookFigure(Figure):
    """A figure that a notebook shows, even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        file = io.BytesIO()
        self.savefig(file, format="png", dpi=90)
        return file.getvalue()


def dose_figure(face: Face, fluence_on: FluenceOn, title: str) -> NotebookFigure:
    stills = stills_of(face)
    fluences = [still.fluence(fluence_on) for still in stills]
    most = max(float(fluence.max()) for fluence in fluences)
    scale = ScalarMappable(Normalize(0, most or 1), "viridis")
    figure = NotebookFigure(figsize=(10, 4.6), layout="constrained")
    panels = figure.subplots(1, len(stills))
    for axes, still, fluence in zip(panels, stills, fluences, strict=True):
        lit = fluence[..., None] > 0
        axes.imshow(np.where(lit, scale.to_rgba(fluence)[..., :3], still.colours), extent=still.extent)
        axes.set_autoscale_on(False)
        _draw_outlines(axes, face, still.scan_from_view)
        axes.set_title(still.title, fontsize=10)
        axes.set_axis_off()
    figure.colorbar(scale, ax=panels, label="fluence, J/cm²", shrink=0.8)
    figure.suptitle(title, parse_math=False)
    return figure


def _draw_outlines(axes: Axes, face: Face, scan_from_view: Floats) -> None:
    """Each region's, wherever the head does not hide it."""
    outwards = scan_from_view[:3, 2]
    for region in face.regions.values():
        for ring in (*region.shells, *region.holes):
            closed = np.vstack([ring, ring[:1]])
            is_hidden = np.isfinite(face.surface.ranges(closed + _HIDDEN_DEPTH * outwards, outwards))
            x, y, _ = apply(inverse(scan_from_view), closed).T
            axes.plot(x, np.where(is_hidden, np.nan, y), color="white", linewidth=0.8)
