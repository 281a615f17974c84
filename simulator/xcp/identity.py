"""The blocks that say what a unit is and how it is set up."""

from collections.abc import Mapping

from .ports import port_setup
from .profile import Parameter
from .state import Ups
from .wire import counted, words

LAST_FIXED_PARAMETER = Parameter.BATTERY_STRINGS


def identity(ups: Ups, _: bytes) -> bytes:
    """Build the ID block (5.2.1)."""
    profile = ups.profile
    ups.identified = True
    alarm_bits = sum(1 << number for number in ups.alarm_map)
    return b"".join(
        (
            bytes([len(profile.cpu_versions)]),
            words(*profile.cpu_versions),
            b"\0" + words(profile.va // 50),
            bytes([profile.phases, _phase_angle(ups)]),
            counted(ups.model.ljust(profile.model_width).encode("latin-1")),
            _format_map(ups.meter_map),
            counted(alarm_bits.to_bytes(-(-alarm_bits.bit_length() // 8), "little")),
            words(profile.config_size),
            _format_map(profile.statistics),
            words(9 * profile.history_entries, 0, 3 if profile.topology else 0),
            bytes([profile.max_command]),
            words(
                2 + len(profile.listed) if profile.listed else 0,
                2 + profile.outlets * profile.outlet_entry_size if ups.outlets else 0,
                len(ups.alarm_map) - profile.undercount,
            ),
        )
    )


def configuration(ups: Ups, _: bytes) -> bytes:
    """Build the config block (5.2.2)."""
    profile, value = ups.profile, ups.parameters
    block = b"".join(
        (
            words(profile.machine_code, profile.model_number, 0),
            words(value[Parameter.FREQUENCY_DEVIATION]),
            words(value[Parameter.OUTPUT_VOLTAGE], 50, _phase_angle(ups), 0),
            bytes([profile.status_mask, profile.breaker_mask, 0, 0, 0, 0]),
            words(0, profile.cutoff_centivolts, value[Parameter.BATTERY_STRINGS], 0),
            words(port_setup(ups, 1), port_setup(ups, 2), ups.voltage_step),
            words(*[*profile.cpu_versions, 0, 0, 0, 0][:5]),
            bytes([0, profile.limits_size]),
            f"{profile.part_number:16.16}{ups.serial_number:16.16}".encode("latin-1"),
        )
    )
    return block.ljust(profile.config_size, b"\0")[: profile.config_size]


def limits(ups: Ups, _: bytes) -> bytes:
    """Build the extended limits block and its table of parameters (5.2.3)."""
    profile, value = ups.profile, ups.parameters
    table = [number for number in value if number > LAST_FIXED_PARAMETER]
    block = b"".join(
        (
            words(profile.input_voltage, profile.input_frequency, profile.watts // 50),
            b"C0",
            words(value[Parameter.FREQUENCY_DEVIATION], value[Parameter.BYPASS_LOW]),
            words(value[Parameter.BYPASS_HIGH], value[Parameter.PHASE_DEVIATION]),
            bytes([value[Parameter.LOW_BATTERY_MINUTES], value[Parameter.HORN]]),
            words(*profile.input_range, value[Parameter.RETURN_DELAY]),
            bytes([value[Parameter.RETURN_CHARGE]]),
            bytes([value[Parameter.TEMPERATURE_LOW] & 0xFF]),
            bytes([value[Parameter.TEMPERATURE_HIGH]]),
            bytes([value[Parameter.FLAGS], profile.flags_mask]),
            bytes([value[Parameter.SLEEP_LOAD], value[Parameter.SLEEP_DELAY]]),
            bytes([len(table)]),
            *(bytes([number]) + words(value[number]) for number in table),
        )
    )
    return block[: profile.limits_size]


def command_list(ups: Ups, _: bytes) -> bytes:
    """Build the command list block (5.1.1)."""
    listed = ups.profile.listed
    return bytes([len(listed) - ups.profile.undercount, 1]) + listed


def topology(ups: Ups, _: bytes) -> bytes:
    """Build the topology block (5.2.5)."""
    return words(ups.profile.topology) + b"\0"


def _phase_angle(ups: Ups) -> int:
    return 120 if ups.profile.phases == 3 else 0


def _format_map(formats: Mapping[int, int]) -> bytes:
    numbers = range(1, max(formats, default=0) + 1)
    return counted(bytes(formats.get(number, 0) for number in numbers))
