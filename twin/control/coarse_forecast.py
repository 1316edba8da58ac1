"""The forecast of a pulse for the coarse controller: the same quantities, with the costly ones looked up."""

import math

import numpy as np

from twin.arrays import Floats
from twin.control.chart_lookup import between_cells
from twin.dosing.ledger import FIRING_DOUBT, Ledger
from twin.face.aim import Aims, aim
from twin.face.face import Face
from twin.face.regions.chart import STEP, Chart
from twin.log import Trigger
from twin.safety.guards import GATE, Forecast, first_broken
from twin.settings.scenario import Scenario

_EVERY = 2  # steps of the chart between the table's entries
_FARTHEST = 0.05  # m, of a tabulated distance
_ON_THE_CHART = 0.002  # m by which a spot may lie off the chart's skin
_SPARE = 0.005  # m beyond the planned margins, up to which a gap is measured off the table


class KeepOutTable:
    """Metres from the skin of one chart to the eyes' keep-outs, and to the others."""

    def __init__(self, face: Face, chart: Chart) -> None:
        self._chart = chart
        grid = chart.grid[::_EVERY, ::_EVERY]
        skin = chart.lift(grid.reshape(-1, 2))
        columns = [face.skin.to_eyes(skin, _FARTHEST), face.skin.to_others(skin, _FARTHEST)]
        heights = chart.heights[::_EVERY, ::_EVERY].ravel()
        self._table = np.column_stack([*columns, heights]).reshape(*grid.shape[:2], 3)

    def at(self, point: Floats) -> tuple[float, float] | None:
        """Both distances from a point in the scan frame, or None if it is not on the chart's skin."""
        u, v, height, _ = self._chart.chart_from_scan.dot((*point.tolist(), 1.0)).tolist()
        row = (v - self._chart.vs.item(0)) / (_EVERY * STEP)
        column = (u - self._chart.us.item(0)) / (_EVERY * STEP)
        if not (0 <= row < self._table.shape[0] - 1 and 0 <= column < self._table.shape[1] - 1):
            return None
        to_eyes, to_others, skin_height = between_cells(self._table, row, column)
        return (to_eyes, to_others) if abs(height - skin_height) < _ON_THE_CHART else None


class CoarseForecaster:
    """Forecasts pulses, and keeps the account of those that were fired. No later frame corrects that account."""

    def __init__(self, scenario: Scenario, face: Face, table: KeepOutTable) -> None:
        self._scenario = scenario
        self._spot = scenario.laser.spot
        self._face = face
        self._table = table
        self._ledger = Ledger(scenario, FIRING_DOUBT, face)
        self._at_spots: dict[Trigger, Floats] = {}
        self.triggers: list[Trigger] = []

    def forecast(
        self, scan_from_tool: Floats, speed: float, leaves: float, sighted: float, region: str
    ) -> tuple[Forecast, Floats]:
        """Of a pulse that `leaves` then from that pose, with the head last `sighted` then; and the pose at its spot."""
        laser = self._scenario.laser
        aims = aim(self._face.shielded, scan_from_tool[None])
        at_spot = scan_from_tool.copy()
        at_spot[:3, 3] = aims.spots[0]
        forecast = Forecast(
            standoff=aims.standoffs.item(),
            incidence=aims.incidences.item(),
            speed=speed,
            eye_gap=math.inf,
            keep_out_gap=math.inf,
            unseen=leaves + laser.delay_jitter + laser.pulse_length - sighted,
            since_last=leaves - self.triggers[-1].time if self.triggers else math.inf,
            overdose=False,
            overheats=False,
        )
        # Gaps, dose and heat cost the most, so each is worked out only for a pulse that nothing has refused yet.
        if first_broken(GATE, forecast, self._scenario):
            return forecast, at_spot
        eye_gap, keep_out_gap = self._gaps(scan_from_tool, aims)
        smear = speed * laser.pulse_length
        forecast = forecast._replace(eye_gap=eye_gap - smear, keep_out_gap=keep_out_gap - smear)
        if first_broken(GATE, forecast, self._scenario):
            return forecast, at_spot
        if self._ledger.exceeds(self._scenario.safety.max_pulses, at_spot, pass_index=0):
            return forecast._replace(overdose=True), at_spot
        return forecast._replace(overheats=self._ledger.overheats(leaves, at_spot, region=region)), at_spot

    def enter(self, trigger: Trigger, at_spot: Floats) -> None:
        """Count a pulse as given."""
        self.triggers.append(trigger)
        self._at_spots[trigger] = at_spot
        self._ledger.add(trigger.time, at_spot, trigger.pass_index, trigger.region)

    def at_spot(self, trigger: Trigger) -> Floats:
        """The tool's pose as a pulse left, in the scan frame, moved down the beam to its spot."""
        return self._at_spots[trigger]

    def _gaps(self, scan_from_tool: Floats, aims: Aims) -> tuple[float, float]:
        """From the spot's edge to the eyes and to the other keep-outs."""
        if distances := self._table.at(aims.spots[0]):
            spread = self._spot.reach / math.cos(aims.incidences.item())
            eye_gap, keep_out_gap = (distance - spread for distance in distances)
            is_round = self._spot.reach == self._spot.least_reach
            if is_round or (eye_gap > self._face.eye_margin + _SPARE and keep_out_gap > self._face.margin):
                return eye_gap, keep_out_gap
        gaps = self._face.gaps(scan_from_tool[None], aims, self._spot, beyond=_SPARE)
        return gaps.eyes.item(), gaps.others.item()
