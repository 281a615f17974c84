"""What the status registers mean for the load."""

from dataclasses import dataclass

from .. import readings
from ..features import Kind, Rank, Reading
from ..model import Status, Value
from .codec import Image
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

_GREEN_MODE = Reading("green_mode", "Green mode", Kind.FLAG, rank=Rank.SECONDARY)
_IMMINENT = Reading("shutdown_imminent", "Shutdown imminent", Kind.FLAG, rank=Rank.RARE)

FLAGS = (
    readings.MAINS,
    readings.ON_BATTERY,
    readings.BATTERY_LOW,
    readings.REPLACE_BATTERY,
    readings.OVERLOAD,
    readings.SHUTDOWN_PENDING,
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
    """What cannot be told from one reply, without the one before it."""

    word: int | None = None
    status: Status | None = None
    mains: bool | None = None
    battery_low: bool | None = None
    shutdown_pending: bool | None = None
    cause: str | None = None


def shutdown_imminent(image: Image) -> bool:
    """Whether the bit is set that stands for a low battery or an ordered shutdown."""
    return bool(registers.SIGNALS.bits(image) & _SHUTDOWN_IMMINENT)


def regulation(image: Image) -> Status:
    """Return the status that the unit has while it is online."""
    return _REGULATION.get(states.INPUT_STATUS.decode(image), Status.ONLINE)


def interpret(image: Image, before: State, *, ordered: bool) -> State:
    """Return the unit's state. `ordered` says whether a shutdown is counting down."""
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
    imminent, was_low = shutdown_imminent(image), bool(before.battery_low)
    if status is Status.ON_BATTERY:
        low = imminent and (was_low or not ordered)
    else:
        low = not mains and (was_low or cause == "low_battery_voltage")
    # Every outage sets pending-off too, and so may a bypass after a fault.
    pending = (imminent and ordered and source != OFF) or (
        source == _ONLINE and word & (_PENDING_OFF | _INPUT_BAD) == _PENDING_OFF
    )
    return State(word, status, mains, low, pending, cause)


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
    if word & _TEST and states.CALIBRATION_RESULT.decode(image) not in RUNNING:
        details[readings.TEST_RESULT.key] = "in_progress"
    outage = state.status is Status.ON_BATTERY and not state.mains
    return {
        **details,
        readings.MAINS.key: state.mains,
        readings.ON_BATTERY.key: None if state.status is None else outage,
        readings.BATTERY_LOW.key: state.battery_low,
        readings.SHUTDOWN_PENDING.key: state.shutdown_pending,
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
