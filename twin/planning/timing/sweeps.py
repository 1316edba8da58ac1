"""Treat elsewhere while skin cools: sweep each path several times, and fire only where the skin is ready.

The path and the shots stay as they were laid, and passes stay in order. Only the order of shots within a pass changes.
"""

from dataclasses import replace
from itertools import groupby

from twin.arrays import Floats, Mask
from twin.face.face import Face
from twin.planning.path.transit import approach, lookout, transit
from twin.planning.plan import Infeasible, Leg
from twin.planning.timing.timetable import Timetable

_PATIENCES = (0.3, 3.0)  # seconds worth waiting for a shot rather than coming back to it. Each is tried
_WORTH_TRYING = 2.0  # seconds of waiting in all, below which another sweep cannot pay
_DELAYS = (0.5, 4, 16, 64, 256)  # seconds until a sweep starts. The first is the move to its start
# m/s. Between sparse shots the tool runs at full speed, and unless it slows well down the gate foresees it too fast.
_FIRING_SPEED = 0.11
_RUN_UP = 4  # nodes before a sweep's first shot and after its last


def quickest(in_order: Timetable, face: Face) -> Timetable:
    """The quickest way that is found to fire the shots of a timetable, which may be that timetable."""
    best = in_order
    if in_order.waited < _WORTH_TRYING:
        return best
    for patience in _PATIENCES:
        try:
            swept = _swept(in_order, face, patience)
        except Infeasible:  # a move between sweeps that the plan in order does not need
            continue
        if swept.duration < best.duration:
            best = swept
    return best


def _swept(in_order: Timetable, face: Face, patience: float) -> Timetable:
    timetable = Timetable(in_order.scenario, face, in_order.base_from_scan, in_order.start)
    firing = [leg for leg in in_order.legs if len(leg.at_spots)]
    for _, one_pass in groupby(firing, key=lambda leg: leg.pass_index):
        pending = list(one_pass)
        while pending:
            leg = pending.pop(0)
            ready = _soonest_ready(timetable, leg, patience)
            sweep = _with_only(leg, ready)
            timetable.append(Leg(_way_to(sweep, timetable, face)))
            timetable.append(sweep)
            if not ready.all():
                pending.append(_with_only(leg, ~ready))
    timetable.append(Leg(approach(timetable.legs[-1].poses[-1])[::-1]))
    return timetable


def _soonest_ready(timetable: Timetable, leg: Leg, patience: float) -> Mask:
    """The shots for the next sweep. Where no skin is ready yet, they are the first to be, and the sweep will wait."""
    for delay in _DELAYS:
        ready = timetable.ready_shots(leg, delay, patience)
        if ready.any():
            return ready
    raise Infeasible("No skin cools in time.")


def _way_to(sweep: Leg, timetable: Timetable, face: Face) -> Floats:
    start = timetable.legs[-1].poses[-1] if timetable.legs else lookout(face, timetable.scenario)
    return transit(face, start, sweep.poses[0], timetable.scenario)


def _with_only(leg: Leg, shots: Mask) -> Leg:
    """The leg with only those of its shots, and only as much of its path as they need."""
    if leg.nodes is None or leg.spots is None or leg.skin is None or leg.demonstrated is None:
        raise ValueError("the leg has no chosen shots")
    nodes = leg.nodes[shots]
    part = slice(max(nodes[0] - _RUN_UP, 0), nodes[-1] + _RUN_UP + 1)
    return replace(
        leg,
        poses=leg.poses[part],
        skin=leg.skin[part],
        demonstrated=leg.demonstrated[part],
        nodes=nodes - part.start,
        spots=leg.spots[shots],
        firing_speed=_FIRING_SPEED,
    )
