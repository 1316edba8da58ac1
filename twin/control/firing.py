"""The only way to the laser's trigger: forecast a wish, ask the gate, record it, fire, and hear the result."""

import math
from dataclasses import dataclass

from twin.control.cadence import Cadence, Chance, cadence_of, lease
from twin.control.executor import Executor
from twin.control.segment import Segment
from twin.control.wiring import Wiring
from twin.devices import Receipt, Result, Window
from twin.log import Trigger, Wish
from twin.perception.arm_history import ArmHistory
from twin.perception.recent import RecentMedian
from twin.safety.forecast import Forecaster
from twin.safety.guards import Forecast, Pulses
from twin.safety.skin_hold import SkinHold
from twin.safety.supervisor import Supervisor
from twin.settings.laser import LaserSettings

_MEMORY = 9  # pulses, for how long a trigger and the laser take
_ORDER_LOST = "the order reached the relay board too late or too soon"
_TOO_SOON = "the pulse was recorded sooner than usual, and would have come too soon after the last"
_CUT_OFF = "the trigger was let go before the pulse left"
_MISSING = "the trigger closed, and the sensor saw no pulse"


@dataclass(eq=False, slots=True)
class _Order:
    """The last pulse that was ordered, at the time `sent`, for a `chance` unless it is a single shot.

    In a `search`, its segment waits for its answer. It `is_cut` if the laser was not given all its time.
    """

    segment: Segment
    wish: Wish
    trigger: Trigger
    sent: float
    chance: Chance | None
    search: Window | None
    is_cut: bool = False


class Firing:
    """Puts a segment's wishes to the gate. It aims ahead by as long as this computer and the laser usually take.

    `pulses` is what the sensor has shown, for the supervisor. A pulse that did not leave is asked for again.
    """

    def __init__(self, settings: LaserSettings, wiring: Wiring, supervisor: Supervisor, forecaster: Forecaster) -> None:
        self._settings = settings
        self._least_gap = settings.least_gap
        self._has_sensor = settings.sensor != "none"
        self._laser = wiring.laser
        self._clock = wiring.clock
        self._dt = wiring.dt
        self._supervisor = supervisor
        self._forecaster = forecaster
        self._journal = wiring.journal
        self._cadence = cadence_of(settings, wiring.dt)
        self._lateness = RecentMedian(_MEMORY, [0.0])  # seconds from deciding on a pulse to its trigger
        self._delays = RecentMedian(_MEMORY)  # and from that to the pulse, as seen
        self._delay = settings.delay
        self._expected: Wish | None = None
        self._orders = 0
        self._order: _Order | None = None  # until its receipt has come, or another pulse is on record
        self._is_awaited = False  # by the sensor. No other is ordered meanwhile
        self._lease_ends = -math.inf
        self.last_sent = -math.inf
        self._last_pulse = -math.inf
        self.pulses = Pulses()

    @property
    def measured(self) -> dict[str, float]:
        """By the names of a truth file's keys, once a pulse has been seen."""
        if math.isnan(self._delays.value):
            return {}
        return self._cadence.measured if self._cadence else {"laser.delay": self._delay}

    def expect(self, wish: Wish | None) -> None:
        """The next pulse that will be asked for, if that is known."""
        if self._journal and wish and wish is not self._expected:
            self._expected = wish
            self._journal.expect(wish)

    def offer(self, segment: Segment, arm: ArmHistory, skin: SkinHold, now: float) -> None:
        if self._cadence:
            self._offer_in_time(self._cadence, segment, arm, skin, now)
            return
        leaves = now + self._lateness.value + self._delay
        since_last = now + self._lateness.value - self.last_sent
        recharged = since_last >= self._least_gap and not self._is_awaited
        if (wish := self._wish(segment, arm, leaves, recharged)) is None or self._is_awaited:
            return
        forecast, trigger = self._forecaster.forecast(wish, arm, since_last, leaves)
        if self._passes(segment, forecast, trigger, skin):
            segment.answer(self._record_and_fire(_Order(segment, wish, trigger, now, None, None), arm))

    def settle(self, receipt: Receipt, arm: ArmHistory, executor: Executor, now: float) -> None:
        """Only the last pulse on record can be struck. An earlier one that was dropped leaves its spot untreated."""
        order = self._order if receipt.number == self._orders else None
        if receipt.result is Result.DROPPED:
            self._supervisor.refuse(_ORDER_LOST)
        if order is None:
            return
        self._order = None
        self._is_awaited = False
        has_left = receipt.result is Result.SEEN or receipt.result is Result.TRIGGERED
        if receipt.time is not None:
            self._see(order, receipt.time, receipt, arm)
        elif not has_left:
            self._strike(order, receipt.result is Result.UNSEEN, now)
        elif self._cadence:
            self._cadence.see(order.trigger.time, None)
        if order.search and has_left:
            order.segment.answer(fired=True)
        elif order.search:
            order.segment.waited_in_vain()
        elif not has_left and order.trigger.shot is not None:
            executor.again(order.trigger.shot)

    def note_disabled(self, now: float) -> None:
        """The enable contact has just opened. Only a sensor can tell whether a pulse that was on its way still left."""
        if self._cadence:
            self._cadence.cut(now)
        if self._order:
            self._order.is_cut = True
        if not self._has_sensor and now < self.last_sent + self._settings.latest_end:
            detail = "the laser was disabled as this pulse was due. It may not have left, and is not repeated"
            self._supervisor.note("doubtful", detail, self.last_sent)

    def _offer_in_time(self, cadence: Cadence, segment: Segment, arm: ArmHistory, skin: SkinHold, now: float) -> None:
        """The segment times its path to a pulse. If none can be foretold, it stands and waits for one."""
        chance = segment.keep_time(cadence, now)
        if self._order:
            if self._order.search and not self._order.is_cut:
                self._go_on_searching(self._order, self._order.search, arm, skin, now)
            return
        if window := cadence.tend(chance, now):
            self._laser.hold(window)
        search = cadence.search(now) if chance is None and segment.stands_at_shot else None
        chance = self._leased(search, now) if search else chance
        is_due = chance is not None and cadence.is_due(chance, now)
        wish = self._wish(segment, arm, chance.time if chance else now, is_due)
        if wish is None or chance is None or not is_due:
            return
        forecast, trigger = self._forecaster.forecast(wish, arm, chance.time - self._last_pulse, chance.time)
        if not self._passes(segment, forecast._replace(unseen=forecast.unseen + chance.doubt), trigger, skin):
            return
        is_ordered = self._record_and_fire(_Order(segment, wish, trigger, now, chance, search), arm)
        if is_ordered:
            cadence.order(chance)
            self._lease_ends = chance.window.end
        if not (is_ordered and search):
            segment.answer(is_ordered)

    def _leased(self, search: Window, now: float) -> Chance:
        """The gate judges the last moment at which the pulse could leave."""
        window = lease(search, now, self._settings, self._dt)
        return Chance(window.end + self._settings.release, 0.0, window, now)

    def _go_on_searching(self, order: _Order, search: Window, arm: ArmHistory, skin: SkinHold, now: float) -> None:
        """The gate is asked at every tick. It has counted this pulse's dose and heat already, where the tool stands."""
        if self._lease_ends == search.end:
            return
        chance = self._leased(search, now)
        forecast, trigger = self._forecaster.forecast(order.wish, arm, math.inf, chance.time)
        order.is_cut = self._refusal(forecast._replace(overdose=False, overheats=False), trigger, skin)[0]
        if not order.is_cut:
            self._lease_ends = chance.window.end
            self._laser.hold(chance.window)

    def _wish(self, segment: Segment, arm: ArmHistory, leaves: float, recharged: bool) -> Wish | None:
        wish = segment.wish(lambda ticks: self._forecaster.scan_from_tool(arm, leaves + ticks * self._dt), recharged)
        if wish and wish.miss:
            self._supervisor.refuse(wish.miss)
            segment.answer(fired=False)
            return None
        return wish

    def _passes(self, segment: Segment, forecast: Forecast, trigger: Trigger, skin: SkinHold) -> bool:
        is_refused, is_held = self._refusal(forecast, trigger, skin)
        if is_refused and not is_held:  # a shot that is held uses up none of its tries
            segment.answer(fired=False)
        return not is_refused

    def _refusal(self, forecast: Forecast, trigger: Trigger, skin: SkinHold) -> tuple[bool, bool]:
        """Whether the gate refuses the pulse, and whether the skin at its spot is wrong."""
        wrong_skin = skin.inspect(trigger.spot)
        refusal = self._supervisor.refusal(forecast._replace(skin=wrong_skin, skin_stirs=skin.watched.stirs))
        return refusal is not None, wrong_skin is not None

    def _record_and_fire(self, order: _Order, arm: ArmHistory) -> bool:
        """Whether it was ordered. A forecast holds for one moment only, and a disk can stall."""
        laser = self._settings
        trigger = order.trigger
        self._order = None
        is_on_record = self._journal is None or self._journal.write(trigger)
        late = self._clock.now() - order.sent
        is_early = order.chance is None and late < self._lateness.value  # than the gate was told
        is_too_soon = is_early and order.sent + late - self.last_sent < self._least_gap
        self._lateness.add(min(late, laser.max_lateness))
        if is_on_record and late <= laser.max_lateness and not is_too_soon:
            self._laser.fire(order.chance.window if order.chance else None)
            order.sent = self.last_sent = order.sent + late
            if order.chance is None:
                trigger.time = order.sent + self._delay
                trigger.joints = arm.ahead(trigger.time)
            self._forecaster.enter(trigger)
            self._orders += 1
            self._order = order
            self._is_awaited = self._has_sensor
            return True
        if self._journal and is_on_record:
            self._journal.withdraw()
        self._supervisor.refuse(_TOO_SOON if is_too_soon else "deciding and recording the pulse took too long")
        return False

    def _see(self, order: _Order, time: float, receipt: Receipt, arm: ArmHistory) -> None:
        trigger = order.trigger
        trigger.is_seen = True
        trigger.energy = 1.0 if receipt.energy is None else receipt.energy
        self._forecaster.retime(time, arm.past(time))
        if self._journal:
            self._journal.saw(trigger)
        self._last_pulse = time
        self._delays.add(time - order.sent)
        self._delay = self._delays.value
        self.pulses = Pulses(0, trigger.energy)
        if self._cadence and order.chance:
            self._cadence.see(time, receipt.delay)
            is_on_the_beat = bool(order.search) or self._cadence.is_on_the_beat(order.chance, time)
            self.pulses = Pulses(0, trigger.energy, is_on_the_beat, self._cadence.beat.period)

    def _strike(self, order: _Order, was_triggered: bool, now: float) -> None:
        """The gate still counts the heat of a pulse that was triggered: it may be the sensor that failed."""
        self._forecaster.retract(may_have_left=was_triggered)
        if self._journal:
            self._journal.withdraw()
        if self._cadence:
            self._cadence.cut(now)
        if not was_triggered:
            return
        if order.is_cut or (order.search and self._lease_ends < order.search.end):
            self._supervisor.refuse(_CUT_OFF)
            return
        self._supervisor.note("missing", _MISSING, order.sent)
        self.pulses = self.pulses._replace(missing=self.pulses.missing + 1)
        if self._cadence:
            self._cadence.forget()
