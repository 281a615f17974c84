"""What the status registers mean for the load."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...driver.dips import Dips
from ...model import readings
from ...model.arming import Countdown
from ...model.features import Kind, Rank, Reading
from ...model.snapshot import Status, Value
from . import groups
from .codec import Image
from .groups import Group
from .tables import registers, states

# The status register. The four states exclude each other.
_ONLINE, _BATTERY, BYPASS, OFF = 1 << 1, 1 << 2, 1 << 3, 1 << 4
_STATES = _ONLINE | _BATTERY | BYPASS | OFF
_INPUT_BAD = 1 << 6
_TEST = 1 << 7
PENDING_ON = 1 << 8
_PENDING_OFF = 1 << 9
_HIGH_EFFICIENCY = 1 << 13
_OVERLOAD_STATE = 1 << 21

_POWER_FAILURE, _SHUTDOWN_IMMINENT = 1 << 0, 1 << 1
_OVERLOAD_ERROR = 1 << 0
_REPLACEMENT_ERROR = 1 << 2
RUNNING = ("pending", "in_progress")

# The map has no threshold, and the unit's own signal has a second meaning.
_LOW_RUNTIME_SECONDS = 120
_BAD_INPUT = range(1, 8)
_ACCEPTABLE_INPUT = 8

_GREEN_MODE = Reading("green_mode", "Green mode", Kind.FLAG, rank=Rank.SECONDARY)
_IMMINENT = Reading("shutdown_imminent", "Shutdown imminent", Kind.FLAG, rank=Rank.RARE)

FLAGS = (
    readings.MAINS,
    readings.ON_BATTERY,
    readings.BATTERY_LOW,
    readings.REPLACE_BATTERY,
    readings.OVERLOAD,
    readings.SHUTDOWN_PENDING,
    readings.POWER_FAILING,
    states.TRANSFER_CAUSE,
    _GREEN_MODE,
    _IMMINENT,
)
"""What every unit has."""
DETAILS = (
    states.TEST_RESULT,
    states.TEST_SOURCE,
    states.TEST_REASON,
    states.CALIBRATION_RESULT,
    states.CALIBRATION_SOURCE,
    states.CALIBRATION_REASON,
    states.BATTERY_LIFE,
    states.BEEPER,
)

_REGULATION: dict[str | None, Status] = {"boost": Status.BOOST, "trim": Status.BUCK}


@dataclass(frozen=True, slots=True)
class State:
    """The interpreted status. Working it out also needs the previous one."""

    word: int | None = None
    status: Status | None = None
    mains: bool | None = None
    battery_low: bool | None = None
    shutdown_pending: bool | None = None
    cause: str | None = None
    power_failing: bool | None = None
    countdown: Countdown | None = None


def shutdown_imminent(image: Image) -> bool:
    """Whether the bit is set that stands for a low battery or an ordered shutdown."""
    return bool(registers.SIGNALS.bits(image) & _SHUTDOWN_IMMINENT)


def counting(present: Sequence[Group], image: Image) -> bool:
    """Whether the status gives a reason to read the countdowns."""
    return shutdown_imminent(image) or any(g.shows(image, groups.BUSY) for g in present)


def draining(image: Image) -> bool:
    """Whether the battery carries the load and is nearly empty."""
    runtime = registers.RUNTIME.integer(image)
    low = runtime is not None and runtime <= _LOW_RUNTIME_SECONDS
    return low and registers.STATUS.bits(image) & _STATES == _BATTERY


def testing(image: Image) -> bool:
    """Whether a battery test runs, as opposed to a calibration."""
    calibrating = states.CALIBRATION_RESULT.decode(image) in RUNNING
    return bool(registers.STATUS.bits(image) & _TEST) and not calibrating


def regulation(image: Image) -> Status:
    """Return the status that the unit has while it is online."""
    return _REGULATION.get(states.INPUT_STATUS.decode(image), Status.ONLINE)


def interpret(
    image: Image, before: State, present: Sequence[Group], signalled: Countdown | None
) -> State:
    """Return the unit's state. `signalled` is our simple shutdown, if one runs."""
    word = registers.STATUS.bits(image)
    source = word & _STATES
    cause = before.cause
    # APC's map says to ignore a new cause until the status has changed too.
    if word != before.word:
        code = registers.TRANSFER_CAUSE.integer(image)
        cause = states.nth_state(states.TRANSFER_CAUSE, code)
    if source.bit_count() != 1:
        return State(word, mains=False if word & _INPUT_BAD else None, cause=cause)

    mains = _has_mains(image, word, before)
    status = _status(image, word, mains, before)
    was_low = bool(before.battery_low)
    if source == OFF:
        low = not mains and (was_low or cause == "low_battery_voltage")
        return State(word, status, mains, low, False, cause, False)

    countdown = groups.countdown(present, image)
    if signalled:
        countdown = Countdown((countdown or signalled).seconds, returns=True)
    # One bit stands for a low battery and for a countdown, even one that has run out.
    imminent, raising = shutdown_imminent(image), groups.signalling(present, image)
    unexplained = imminent and not (countdown or raising)
    low = draining(image) or (
        source == _BATTERY and (unexplained or (imminent and was_low))
    )
    # Every outage sets pending-off too, and so may a bypass after a fault.
    turning_off = (
        source == _ONLINE and word & (_PENDING_OFF | _INPUT_BAD) == _PENDING_OFF
    )
    ordered = countdown is not None or any(group.is_on(image) for group in raising)
    pending = turning_off or (imminent and ordered)
    failing = low or (turning_off and unexplained)
    return State(word, status, mains, low, pending, cause, failing, countdown)


def _has_mains(image: Image, word: int, before: State) -> bool:
    if word & (_ONLINE | BYPASS):
        return True
    if word & _INPUT_BAD:
        return False
    if word & _TEST:
        return True
    # The input is back a little before the load is, and the outage lasts until then.
    lingering = word & _BATTERY and before.mains is False
    return not (lingering or registers.SIGNALS.bits(image) & _POWER_FAILURE)


def _status(image: Image, word: int, mains: bool, before: State) -> Status:
    if word & OFF:
        return Status.OFF
    if word & BYPASS:
        return Status.BYPASS
    if not mains:
        return Status.ON_BATTERY
    if word & _TEST:
        return Status.TESTING
    if word & _ONLINE:
        # Not `eco` in green mode, which is how most of these units always run.
        return regulation(image)
    # The test bit may clear a moment before the load is back on mains.
    ending = before.status is Status.TESTING and not word & _PENDING_OFF
    return Status.TESTING if ending else Status.ON_BATTERY


def values(image: Image, state: State) -> dict[str, Value]:
    """Return the flags and results that go with a state."""
    word = registers.STATUS.bits(image)
    details = {each.reading.key: each.decode(image) for each in DETAILS}
    outage = state.status is Status.ON_BATTERY and not state.mains
    return {
        **details,
        readings.MAINS.key: state.mains,
        readings.ON_BATTERY.key: None if state.status is None else outage,
        readings.BATTERY_LOW.key: state.battery_low,
        readings.SHUTDOWN_PENDING.key: state.shutdown_pending,
        readings.POWER_FAILING.key: state.power_failing,
        readings.REPLACE_BATTERY.key: bool(
            registers.BATTERY_ERRORS.bits(image) & _REPLACEMENT_ERROR
            or states.BATTERY_LIFE.decode(image) == "exceeded"
        ),
        readings.OVERLOAD.key: bool(
            registers.POWER_ERRORS.bits(image) & _OVERLOAD_ERROR
            or word & _OVERLOAD_STATE
        ),
        states.TRANSFER_CAUSE.key: state.cause,
        _GREEN_MODE.key: bool(word & _HIGH_EFFICIENCY),
        _IMMINENT.key: shutdown_imminent(image),
    }


def _dips_between(before: int, cause: int) -> int:
    if cause == _ACCEPTABLE_INPUT:
        return int(before not in _BAD_INPUT)
    return int(cause in _BAD_INPUT)


class Transfers:
    """Counts dips from the cause of the last transfer, given every status.

    Most leave no trace: the cause reads `acceptable_input` after every one of them.
    """

    def __init__(self) -> None:
        self._dips = Dips(_dips_between)
        self._word: int | None = None
        self._cause: int | None = None

    def see(self, image: Image, state: State) -> int:
        """Return the new dips."""
        cause = registers.TRANSFER_CAUSE.integer(image)
        steady, same_cause = (
            bool(state.mains) and state.word == self._word,
            cause == self._cause,
        )
        self._word, self._cause = state.word, cause
        # The cause may run ahead of the status that goes with it, or lag behind.
        return self._dips.see(cause, steady=steady) if same_cause or not steady else 0
