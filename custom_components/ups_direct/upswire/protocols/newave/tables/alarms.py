"""Item 645: the alarms, and the plain states that are packed in with them."""

from ....model import readings
from ....model.features import Alarm, Feature, Kind, Level, Rank, Reading
from ....model.snapshot import Value

_WARNING, _CRITICAL = Level.WARNING, Level.CRITICAL

_GENERAL = Alarm("general_{n}", "General alarm {n}")
# The top bit of each byte is fixed.
_GENERAL_BITS = [bit for bit in range(18) if bit % 8 != 7]

_NAMED = {
    18: (Alarm("temperature", "Temperature alarm"), _WARNING),
    20: (Alarm("output_bad", "Output out of tolerance"), _CRITICAL),
    21: (Alarm("output_overload", "Output overload"), _CRITICAL),
    26: (Alarm("charger_failure", "Charger failure"), _WARNING),
    28: (Alarm("fan_failure", "Fan failure"), _WARNING),
    29: (Alarm("fuse_failure", "Fuse failure"), _CRITICAL),
    30: (Alarm("general_fault", "General fault"), _CRITICAL),
    35: (Alarm("ambient_temperature", "Ambient temperature alarm"), _WARNING),
    36: (Alarm("inverter_temperature", "Inverter temperature alarm"), _WARNING),
    37: (Alarm("bypass_temperature", "Bypass temperature alarm"), _WARNING),
    38: (Alarm("battery_temperature_bad", "Battery temperature alarm"), _WARNING),
    40: (Alarm("inverter_failure", "Inverter failure"), _CRITICAL),
    41: (Alarm("emergency_power_off", "Emergency power off"), _CRITICAL),
    42: (Alarm("battery_ground_fault", "Battery ground fault"), _WARNING),
    43: (Alarm("battery_disconnected", "Battery disconnected"), _CRITICAL),
    44: (Alarm("sync_error", "Synchronization error"), _WARNING),
    45: (Alarm("redundancy_lost", "Redundancy lost"), _WARNING),
}
_ALARMS = _NAMED | {
    bit: (_GENERAL.numbered(number), _WARNING)
    for number, bit in enumerate(_GENERAL_BITS, 1)
}


def _rare(key: str, name: str, kind: Kind = Kind.FLAG) -> Reading:
    return Reading(key, name, kind, rank=Rank.RARE)


IMMINENT = _rare("shutdown_imminent", "Shutdown imminent")

# Apart from an overload these go with an ordinary outage or shutdown: nothing is wrong.
_FLAGS = {
    19: _rare("input_bad", "Input out of tolerance"),
    21: readings.OVERLOAD,
    22: _rare("bypass_bad", "Bypass out of tolerance"),
    24: _rare("output_off_notice", "Output off notice"),
    25: _rare("ups_shut_down", "UPS shut down"),
    27: _rare("system_off", "System off"),
    32: _rare("awaiting_power", "Awaiting power"),
    33: readings.SHUTDOWN_PENDING,
    34: IMMINENT,
    46: _rare("on_generator", "On generator"),
}

# Items 201, 202 and 401, by first bit and width. The document names no value of theirs.
_CODES = {
    (48, 2): _rare("battery_condition_code", "Battery condition code", Kind.NUMBER),
    (50, 2): _rare("battery_status_code", "Battery status code", Kind.NUMBER),
    (52, 3): _rare("output_source_code", "Output source code", Kind.NUMBER),
}

_READINGS = (*_FLAGS.values(), *_CODES.values())

FEATURES: tuple[Feature, ...] = (
    _GENERAL,
    *(alarm for alarm, _ in _NAMED.values()),
    *_READINGS,
)
SUPPORTED: tuple[Feature, ...] = (*(alarm for alarm, _ in _ALARMS.values()), *_READINGS)


def active(bits: int) -> dict[str, Level]:
    """Return the alarms that are raised."""
    return {
        alarm.key: level for bit, (alarm, level) in _ALARMS.items() if bits >> bit & 1
    }


def values(bits: int) -> dict[str, Value]:
    """Return what the item holds besides alarms."""
    flags = {reading.key: bool(bits >> bit & 1) for bit, reading in _FLAGS.items()}
    codes = {
        reading.key: bits >> first & (1 << width) - 1
        for (first, width), reading in _CODES.items()
    }
    return {**flags, **codes}
