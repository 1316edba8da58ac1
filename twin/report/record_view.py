"""What a deployment's page adds to a run's: how the real cell kept to its cell file, and the fate of each pulse."""

from typing import NamedTuple

from twin.log import Log
from twin.settings.cell import Cell


class FigureRow(NamedTuple):
    """A row of the page's table: what the cell file `assumed`, what was `measured`, and any `limit` on it."""

    name: str
    assumed: str
    measured: str
    limit: str = ""
    is_beyond: bool = False


def figures(log: Log, cell: Cell) -> list[FigureRow]:
    """The arm's lag, the depth's noise and each of the log's timings, beside the cell file's."""
    measured = log.measured
    lag = _ms(measured["arm.dead_time"] + measured["arm.lag"]) if "arm.lag" in measured else "not measured"
    noise = f"{measured['camera.noise']:.2f} px" if "camera.noise" in measured else "not measured"
    rows = [
        FigureRow("arm's lag behind its target", _ms(cell.arm.servo_lag), lag),
        FigureRow("noise of the depth", f"{cell.camera.noise:.2f} px", noise),
    ]
    for timing in log.timing:
        spread = f"{_ms(timing.median)}; 99 % under {_ms(timing.percentile_99)}, worst {_ms(timing.worst)}"
        limit = f"{_ms(timing.limit)} by {timing.key}"
        if timing.late:
            limit += f", passed in {timing.late * 100:.2g} % of the ticks"
        assumed = "" if timing.assumed is None else _ms(timing.assumed)
        rows.append(FigureRow(timing.name, assumed, spread, limit, is_beyond=timing.late > 0))
    return rows


def _ms(seconds: float) -> str:
    return f"{seconds * 1e3:.1f} ms"
