"""A plan as segments: each of its passes, and after each a search for the skin that it missed."""

from collections.abc import Callable, Collection, Iterator, Sequence
from functools import partial
from itertools import groupby

import numpy as np

from twin.arrays import Floats
from twin.control.desk import Reply
from twin.control.replanning import Posture, ReplanningTrack
from twin.control.segment import Outlook, Segment
from twin.planning.plan import Plan
from twin.planning.replanner import Landed, Replanner, Visit, Whereabouts, planned_shots
from twin.settings.scenario import Scenario

_MOST_REFUSED = 3  # touch-ups in a row, after which the cause is taken to last


def segments_of(scenario: Scenario, plan: Plan, given: Collection[int], tries: int) -> Iterator[Segment]:
    """`given` are the shots that are not to be fired. Any other is left out after `tries` refusals.

    A pass ends just before the next comes over the skin, by when its last pulse's own frames have arrived.
    """
    aimed = scenario.treatment.firing == "planned"
    posture = Posture(scenario)
    track = partial(ReplanningTrack, posture=posture, tries=tries, paced=scenario.laser.is_paced)
    given = planned_shots(given, plan)
    passes = [list(shots) for _, shots in groupby(plan.shots, lambda shot: shot.pass_index)] or [[]]
    off_skin = np.flatnonzero(~plan.over_skin)
    ends = [int(off_skin[off_skin * plan.dt < shots[0].time].max()) for shots in passes[1:]]
    first_number = 0
    for shots, first, last in zip(passes, [0, *ends], [*ends, len(plan.poses) - 1], strict=True):
        stretch = plan.between(first, last, shots)
        yield track(stretch, aimed=aimed, given=given, first_number=first_number)
        first_number += len(shots)
        if aimed and shots:
            yield GoingBack(shots[0].pass_index, plan.poses[last], last in ends, posture, len(plan.shots), track)


class GoingBack(Segment):
    """Stands while the next gap of a pass is looked for, puts a visit to it before itself, and at last the way back.

    It begins at the planned pose `home`, where the plan `goes_on` or ends. The plan has `planned` shots. `track`
    makes the segment for a way.
    """

    keeps_time = True

    def __init__(
        self,
        pass_index: int,
        home: Floats,
        goes_on: bool,
        posture: Posture,
        planned: int,
        track: Callable[..., Segment],
    ) -> None:
        self._pass_index = pass_index
        self._here = home
        self._home = home if goes_on else None
        self._posture = posture
        self._planned = planned
        self._track = track
        self._reply: Reply[Visit | None] | None = None
        self._way_back: Plan | None = None
        self._pulses = -1  # as the last visit began
        self._refused = 0

    def advance(self, pace: float, base_from_scan: Floats, trailing: int) -> Floats:
        self.pose = self._posture.of(self._here)
        return self.pose

    def review(self, outlook: Outlook) -> Sequence[Segment]:
        if self.finished or not (self._reply.has_come if self._reply else outlook.calm):
            return ()
        if self._reply:
            visit = self._reply.answer
            self._reply = None
            return self._leave() if visit is None else self._go(visit, outlook)
        triggers = outlook.forecaster.triggers
        self._refused = self._refused + 1 if len(triggers) == self._pulses else 0
        if self._refused >= _MOST_REFUSED:
            return self._leave()
        landed = Landed(
            times=[one.time for one in triggers],
            at_spots=outlook.forecaster.at_spots.copy(),
            passes=[one.pass_index for one in triggers],
            regions=[one.region for one in triggers],
            shots=[one.shot for one in triggers],
        )
        whereabouts = Whereabouts(outlook.now, self._here, self._home, outlook.base_from_scan, outlook.joints)
        self._reply = outlook.desk.ask(Replanner.next_visit, self._pass_index, landed, whereabouts)
        return ()

    def _go(self, visit: Visit, outlook: Outlook) -> list[Segment]:
        region = visit.there.shots[0].region
        outlook.supervisor.note("going_back", f"for {visit.gain * 1e6:.0f} mm² of {region} at shot {visit.shot}")
        self._pulses = len(outlook.forecaster.triggers)
        self._here = visit.there.poses[-1]
        self._way_back = visit.back
        number = self._planned + visit.shot
        return [self._track(visit.there, checked=False, first_number=number)]

    def _leave(self) -> list[Segment]:
        self.finished = True
        if self._way_back is None:
            return []
        self._here = self._way_back.poses[-1]
        return [self._track(self._way_back, checked=False)]
