"""A still picture of a run's dose on the face, from the front and from both sides."""

import io
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from twin.arrays import Floats
from twin.face.face import Face
from twin.face.landmarks.template import HEAD_CENTRE
from twin.face.regions.region import Skin
from twin.geometry.frames import apply, inverse, pose

FluenceOn = Callable[[Skin], Floats]  # J/m² at each sample of skin

_TURNS = {"The right side": -0.85, "From the front": 0.0, "The left side": 0.85}  # rad about the head's long axis
_PIXEL = 0.0006  # m: five across the smallest spot
_HALF_WIDTH = 0.09  # m either side of the face's middle
_BORDER = 0.025  # m above the hairline and below the chin
_EYE_DISTANCE = 0.2  # m from the skull's middle at which the rays start: outside any head
_HIDDEN_DEPTH = 0.003  # m behind the skin that is seen, from which an outline is not drawn
_PLAIN_SKIN = (225, 205, 190)  # for a scan with no colours
_EYEWEAR = (70, 75, 85)
_LEAST_LIGHT = 0.45  # the brightness of skin that is seen edge on
_SQUARE_CM = 1e-4  # m²


class _View(NamedTuple):
    """(rows, columns) pixels: their RGB from 0 to 1, and their J/cm². `extent` is left, right, bottom, top in m."""

    colours: Floats
    fluence: Floats
    extent: tuple[float, float, float, float]
    scan_from_view: Floats


class NotebookFigure(Figure):
    """A figure that a notebook shows, even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        file = io.BytesIO()
        self.savefig(file, format="png", dpi=90)
        return file.getvalue()


def dose_figure(face: Face, fluence_on: FluenceOn, title: str) -> NotebookFigure:
    """The dose is worked out for each pixel, so the picture is as sharp on a coarse mesh as on a fine one."""
    views = {name: _view(face, fluence_on, turn) for name, turn in _TURNS.items()}
    most = max(float(view.fluence.max()) for view in views.values())
    scale = ScalarMappable(Normalize(0, most or 1), "viridis")
    figure = NotebookFigure(figsize=(10, 4.6), layout="constrained")
    panels = figure.subplots(1, len(views))
    for axes, (name, view) in zip(panels, views.items(), strict=True):
        lit = view.fluence[..., None] > 0
        axes.imshow(np.where(lit, scale.to_rgba(view.fluence)[..., :3], view.colours), extent=view.extent)
        axes.set_autoscale_on(False)
        _draw_outlines(axes, face, view.scan_from_view)
        axes.set_title(name, fontsize=10)
        axes.set_axis_off()
    figure.colorbar(scale, ax=panels, label="fluence, J/cm²", shrink=0.8)
    figure.suptitle(title, parse_math=False)
    return figure


def _view(face: Face, fluence_on: FluenceOn, turn: float) -> _View:
    scan_from_view = face.scan_from_head @ pose(HEAD_CENTRE, (0, turn, 0))
    landmarks = apply(inverse(scan_from_view), face.landmarks.points)
    middle = landmarks[:, 0].mean() / 2  # halfway between the skull's and the features'
    across = np.arange(middle - _HALF_WIDTH, middle + _HALF_WIDTH, _PIXEL)
    down = np.arange(landmarks[:, 1].max() + _BORDER, landmarks[:, 1].min() - _BORDER, -_PIXEL)
    starts = np.stack(np.broadcast_arrays(across, down[:, None], _EYE_DISTANCE), axis=-1)
    origins = apply(scan_from_view, starts.reshape(-1, 3))
    inwards = -scan_from_view[:3, 2]

    points, normals = face.surface.cast(origins, inwards)
    ranges, colours = face.surface.colours_hit(origins, inwards)
    on_skin = np.isfinite(ranges)
    colours[np.isnan(colours[:, 0])] = _PLAIN_SKIN
    colours *= (_LEAST_LIGHT + (1 - _LEAST_LIGHT) * np.abs(normals @ inwards))[:, None]
    colours[~on_skin] = 255
    on_eyewear = face.eyewear.surface.ranges(origins, inwards) < ranges
    colours[on_eyewear] = _EYEWEAR
    on_skin &= ~on_eyewear

    fluence = np.zeros(len(origins))
    fluence[on_skin] = fluence_on(Skin(points[on_skin], normals[on_skin], np.ones(on_skin.sum()))) * _SQUARE_CM
    shape = starts.shape[:2]
    extent = (across[0], across[-1], down[-1], down[0])
    return _View(np.clip(colours / 255, 0, 1).reshape(*shape, 3), fluence.reshape(shape), extent, scan_from_view)


def _draw_outlines(axes: Axes, face: Face, scan_from_view: Floats) -> None:
    """Each region's, wherever the head does not hide it."""
    outwards = scan_from_view[:3, 2]
    for region in face.regions.values():
        for ring in (*region.shells, *region.holes):
            closed = np.vstack([ring, ring[:1]])
            is_hidden = np.isfinite(face.surface.ranges(closed + _HIDDEN_DEPTH * outwards, outwards))
            x, y, _ = apply(inverse(scan_from_view), closed).T
            axes.plot(x, np.where(is_hidden, np.nan, y), color="white", linewidth=0.8)
