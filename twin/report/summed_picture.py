"""A picture of a person's summed dose."""

from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from twin.arrays import Floats
from twin.report.dose_view import SHADES


def summed_figure(places: Floats, fluence: Floats, title: str) -> Figure:
    """Of J/m² at (n, 2) places on the unwrapped face, in metres. Only bare skin is drawn."""
    shades = [(share, [part / 255 for part in colour]) for share, colour in (SHADES | {0.0: (215, 215, 215)}).items()]
    figure = Figure(figsize=(8, 6.5), layout="constrained")
    axes = figure.subplots()
    colours = LinearSegmentedColormap.from_list("dose", shades)
    across, up = 1000 * places.T
    dots = axes.scatter(across, up, c=fluence / 1e4, s=3, marker="s", linewidths=0, cmap=colours, vmin=0)
    axes.set(aspect="equal", xlabel="mm round the face, to the subject's left", ylabel="mm above the eyes")
    axes.set_title(title, parse_math=False)
    figure.colorbar(dots, label="J/cm², summed", shrink=0.7)
    return figure
