"""The page of an evaluation."""

from pathlib import Path
from typing import NamedTuple

import plotly.graph_objects as go
from plotly.colors import qualitative
from plotly.offline import get_plotlyjs

from twin.assessment.comparison import Comparison, Figure
from twin.report.page import TEMPLATES

_LAYOUT = {"template": "simple_white", "height": 300, "margin": {"l": 60, "r": 10, "t": 10, "b": 50}}


class Setting(NamedTuple):
    """Where policies were compared. A part of the `benchmark` has its version, and its count of episodes."""

    environment: str
    fidelity: str
    on_scans: bool
    tracker: str
    world: str
    benchmark: tuple[int, int] | None


def write_evaluation_page(found: Comparison, setting: Setting, path: Path) -> None:
    colours = {policy: qualitative.Safe[index % len(qualitative.Safe)] for index, policy in enumerate(found.policies)}
    plots = [_trade_off(found, colours), *(_spread(figure, found, colours) for figure in found.figures)]
    page = TEMPLATES.get_template("evaluation.html").render(
        found=found, **setting._asdict(), plots=[plot.to_plotly_json() for plot in plots], plotly=get_plotlyjs()
    )
    path.write_text(page, encoding="utf-8")


def _column(found: Comparison, policy: str, figure: Figure) -> list[float]:
    return [value * figure.scale for value in found.column(policy, figure.key)]


def _trade_off(found: Comparison, colours: dict[str, str]) -> go.Figure:
    good, bad = found.figures[:2]
    plot = go.Figure().update_layout(_LAYOUT, height=420, xaxis_title=bad.title, yaxis_title=good.title)
    for name, colour in colours.items():
        places = {"x": _column(found, name, bad), "y": _column(found, name, good)}
        plot.add_scatter(**places, name=name, mode="markers", marker_color=colour)
    return plot


def _spread(figure: Figure, found: Comparison, colours: dict[str, str]) -> go.Figure:
    plot = go.Figure().update_layout(_LAYOUT, showlegend=False, yaxis_title=figure.title)
    for name, colour in colours.items():
        if not figure.is_event:
            values = _column(found, name, figure)
            plot.add_scatter(
                x=[name] * len(values), y=values, mode="markers", marker_color=colour, opacity=0.45, name=name
            )
        mean, low, high = (value * figure.scale for value in figure.of(found.column(name, figure.key)))
        bar = {"array": [high - mean], "arrayminus": [mean - low], "width": 10} if low <= high else None
        plot.add_scatter(x=[name], y=[mean], error_y=bar, mode="markers", marker_color="black", name="mean")
    return plot
