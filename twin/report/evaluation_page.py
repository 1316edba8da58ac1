"""The page of an evaluation."""

from pathlib import Path
from typing import Any, NamedTuple

import plotly.graph_objects as go
from plotly.colors import qualitative
from plotly.offline import get_plotlyjs

from twin.assessment.comparison import FIGURES, Figure, compare
from twin.assessment.intervals import Estimate
from twin.report.page import TEMPLATES

_LAYOUT = {"template": "simple_white", "height": 300, "margin": {"l": 60, "r": 10, "t": 10, "b": 50}}


class Setting(NamedTuple):
    """Where policies were compared."""

    environment: str
    fidelity: str
    on_scans: bool
    tracker: str
    world: str


def write_evaluation_page(rows: list[dict[str, Any]], setting: Setting, path: Path) -> None:
    table = compare(rows)
    colours = {policy: qualitative.Safe[index % len(qualitative.Safe)] for index, policy in enumerate(table)}
    plots = [_trade_off(rows, colours), *(_spread(figure, rows, table, colours) for figure in FIGURES)]
    page = TEMPLATES.get_template("evaluation.html").render(
        table=table,
        figures=FIGURES,
        episodes=len(rows) // len(table),
        **setting._asdict(),
        plots=[plot.to_plotly_json() for plot in plots],
        plotly=get_plotlyjs(),
    )
    path.write_text(page, encoding="utf-8")


def _column(rows: list[dict[str, Any]], policy: str, figure: Figure) -> list[float]:
    return [row[figure.key] * figure.scale for row in rows if row["policy"] == policy]


def _trade_off(rows: list[dict[str, Any]], colours: dict[str, str]) -> go.Figure:
    covered, twice = FIGURES[:2]
    dots = [
        go.Scatter(
            x=_column(rows, name, twice), y=_column(rows, name, covered), name=name, mode="markers", marker_color=colour
        )
        for name, colour in colours.items()
    ]
    return go.Figure(dots).update_layout(_LAYOUT, height=420, xaxis_title=twice.title, yaxis_title=covered.title)


def _spread(
    figure: Figure, rows: list[dict[str, Any]], table: dict[str, dict[str, Estimate]], colours: dict[str, str]
) -> go.Figure:
    plot = go.Figure().update_layout(_LAYOUT, showlegend=False, yaxis_title=figure.title)
    for name, colour in colours.items():
        if figure.key != "violations":
            values = _column(rows, name, figure)
            plot.add_scatter(
                x=[name] * len(values), y=values, mode="markers", marker_color=colour, opacity=0.45, name=name
            )
        mean, low, high = (value * figure.scale for value in table[name][figure.key])
        bar = {"array": [high - mean], "arrayminus": [mean - low], "width": 10} if low <= high else None
        plot.add_scatter(x=[name], y=[mean], error_y=bar, mode="markers", marker_color="black", name="mean")
    return plot
