"""The only way to the laser's trigger: forecast a wish, ask the gate, put it on record, and fire."""

from twin.control.segment import Segment
from twin.control.wiring import Wiring
from twin.log import Trigger, Wish
from twin.perception.arm_history import ArmHistory
from twin.perception.recent import RecentMedian
from twin.safety.forecast import Forecaster
from twin.safety.skin_hold import SkinHold
from twin.safety.supervisor import Supervisor
from twin.settings.laser import LaserSettings

_LATENESS_MEMORY = 9  # pulses


class Firing:
    """Puts a segment's wishes to the gate. It aims ahead by as long as this computer usually takes to trigger."""

    def __init__(self, settings: LaserSettings, wiring: Wiring, supervisor: Supervisor, forecaster: Forecaster) -> None:
        self._settings = settings
        self._least_gap = settings.least_gap
        self._laser = wiring.laser
        self._clock = wiring.clock
        self._dt = wiring.dt
        self._supervisor = supervisor
        self._forecaster = forecaster
        self._journal = wiring.journal
        self._lateness = RecentMedian(_LATENESS_MEMORY, [0.0])  # seconds from deciding on a pulse to its trigger
        self._expected: Wish | None = None

    def expect(self, wish: Wish | None) -> None:
        """The next pulse that will be asked for, if that is known."""
        if self._journal and wish and wish is not self._expected:
            self._expected = wish
            self._journal.expect(wish)

    def offer(self, segment: Segment, arm: ArmHistory, skin: SkinHold, now: float) -> None:
        forecaster = self._forecaster
        leaves = now + self._lateness.value + self._settings.delay
        wish = segment.wish(
            lambda ticks: forecaster.scan_from_tool(arm, leaves + ticks * self._dt),
            forecaster.since_last(now) >= self._least_gap,
        )
        if wish is None:
            return
        if wish.miss:
            self._supervisor.refuse(wish.miss)
            segment.answer(fired=False)
            return
        forecast, trigger = forecaster.forecast(wish, arm, now, leaves)
        wrong_skin = skin.inspect(trigger.spot)
        refusal = self._supervisor.refusal(forecast._replace(skin=wrong_skin, skin_stirs=skin.watched.stirs))
        if refusal is None:
            segment.answer(self._record_and_fire(trigger, arm, now))
        elif wrong_skin is None:  # a shot that is held uses up none of its tries
            segment.answer(fired=False)

    def note_cut_pulse(self, now: float) -> None:
        """The enable contact has just opened. Nothing can tell whether a pulse that was on its way still left."""
        laser = self._settings
        triggers = self._forecaster.triggers
        if triggers and now < (triggered := triggers[-1].time - laser.delay) + laser.latest_end:
            detail = "the laser was disabled as this pulse was due. It may not have left, and is not repeated"
            self._supervisor.note("doubtful", detail, triggered)

    def _record_and_fire(self, trigger: Trigger, arm: ArmHistory, decided_at: float) -> bool:
        """Whether it was fired. A forecast holds for one moment only, and a disk can stall."""
        laser = self._settings
        is_on_record = self._journal is None or self._journal.write(trigger)
        late = self._clock.now() - decided_at
        self._lateness.add(min(late, laser.max_lateness))
        if is_on_record and late <= laser.max_lateness:
            self._laser.fire()
            trigger.time = decided_at + late + laser.delay
            trigger.joints = arm.ahead(trigger.time)
            self._forecaster.enter(trigger)
            return True
        if self._journal and is_on_record:
            self._journal.withdraw()
        self._supervisor.refuse("deciding and recording the pulse took too long")
        return False
