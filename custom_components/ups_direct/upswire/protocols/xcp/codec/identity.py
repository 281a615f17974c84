"""The blocks in which a unit says what it is and what it has."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ....model.snapshot import clean_text
from .cursor import Cursor, number_at

_RATING_STEP_VA_OR_WATTS = 50


@dataclass(frozen=True, slots=True)
class Identification:
    """The ID block. A size is None where the unit is too old to state it."""

    versions: tuple[str, ...]
    volt_amperes: int
    phases: int
    phase_angle: int
    description: str | None
    meters: Mapping[int, int]
    """The format of each meter that is present, by its number from 1."""
    alarms: tuple[int, ...]
    """The numbers, from 0, of the alarms that are present."""
    configuration_size: int | None
    statistics: Mapping[int, int]
    history_size: int | None
    topology_size: int | None
    longest_command: int | None
    command_list_size: int | None
    outlets_size: int | None

    @property
    def firmware(self) -> str | None:
        """The version of the first processor that is not a placeholder."""
        return next((each for each in self.versions if each != "0.00"), None)


def parse_identification(data: bytes) -> Identification:
    """Read the ID block, which may end anywhere after the meter map."""
    block = Cursor(data, "identification")
    versions = [block.word() for _ in range(block.byte())]
    volt_amperes = block.byte() * 1000 or block.word() * _RATING_STEP_VA_OR_WATTS
    phases, phase_angle = block.take(2)
    description = clean_text(block.take(block.byte()))
    meters = _formats(block.take(block.byte()))
    bits = int.from_bytes(block.counted(), "little")
    configuration_size = block.optional(2)
    statistics = _formats(block.counted())
    history_size, _custom_events, topology_size = (block.optional(2) for _ in range(3))
    return Identification(
        versions=tuple(f"{each >> 8:x}.{each & 0xFF:02x}" for each in versions),
        volt_amperes=volt_amperes,
        phases=phases,
        phase_angle=phase_angle,
        description=description,
        meters=meters,
        # The alarm block's stated size is not read: the 9355 miscounts it.
        alarms=tuple(n for n in range(bits.bit_length()) if bits >> n & 1),
        configuration_size=configuration_size,
        statistics=statistics,
        history_size=history_size,
        topology_size=topology_size,
        longest_command=block.optional(1),
        command_list_size=block.optional(2),
        outlets_size=block.optional(2),
    )


def _formats(table: bytes) -> dict[int, int]:
    return {number: form for number, form in enumerate(table, 1) if form}


@dataclass(frozen=True, slots=True)
class Configuration:
    """The configuration block. What it lacks or leaves at zero is None."""

    machine_code: int | None = None
    model_number: int | None = None
    output_voltage: int | None = None
    output_frequency: int | None = None
    valid_topology_bits: int = 0
    valid_breaker_bits: int = 0
    cutoff_cell_voltage: float | None = None
    battery_strings: int | None = None
    voltage_adjustment: int | None = None
    """In percent, and zero where there is none."""
    other_brand: bool = False
    limits_size: int | None = None
    part_number: str | None = None
    serial_number: str | None = None


def parse_configuration(data: bytes) -> Configuration:
    """Read as much of the configuration block as there is."""

    def at(offset: int, size: int) -> int | None:
        return number_at(data, offset, size) or None

    cutoff = at(24, 2)
    return Configuration(
        machine_code=at(0, 2),
        model_number=at(2, 2),
        output_voltage=at(8, 2),
        output_frequency=at(10, 2),
        valid_topology_bits=at(16, 1) or 0,
        valid_breaker_bits=at(17, 1) or 0,
        cutoff_cell_voltage=cutoff and cutoff / 100,
        battery_strings=at(26, 1),
        voltage_adjustment=number_at(data, 34, 2, signed=True),
        other_brand=at(46, 1) not in (None, 0xFF),
        limits_size=at(47, 1),
        part_number=clean_text(data[48:64]),
        serial_number=clean_text(data[64:80]),
    )


@dataclass(frozen=True, slots=True)
class Limits:
    """The extended limits block. What it lacks is None."""

    input_voltage: int | None = None
    input_frequency: int | None = None
    watts: int | None = None
    revision: str | None = None
    lowest_input_voltage: int | None = None
    highest_input_voltage: int | None = None
    parameters: Mapping[int, int] = field(default_factory=dict)
    """By the number that sets them: those at fixed places, and the table's."""


# Parameter number: offset and size. Number 12 is the flags, with their mask above.
_FIXED_PARAMETERS = {
    1: (8, 2),
    2: (10, 2),
    3: (12, 2),
    4: (14, 2),
    5: (16, 1),
    6: (17, 1),
    7: (22, 2),
    8: (24, 1),
    9: (25, 1),
    10: (26, 1),
    12: (27, 2),
    13: (29, 1),
    14: (30, 1),
}
_PARAMETER_TABLE_OFFSET = 31


def parse_limits(data: bytes) -> Limits:
    """Read as much of the extended limits block as there is."""
    parameters = {
        number: value
        for number, (offset, size) in _FIXED_PARAMETERS.items()
        if (value := number_at(data, offset, size)) is not None
    }
    table = Cursor(data[_PARAMETER_TABLE_OFFSET:], "limits")
    for _ in range(min(table.optional(1) or 0, table.left // 3)):
        number = table.byte()
        parameters[number] = table.word()
    return Limits(
        input_voltage=number_at(data, 0, 2) or None,
        input_frequency=number_at(data, 2, 2) or None,
        watts=(number_at(data, 4, 2) or 0) * _RATING_STEP_VA_OR_WATTS or None,
        revision=clean_text(data[6:8]),
        lowest_input_voltage=number_at(data, 18, 2) or None,
        highest_input_voltage=number_at(data, 20, 2) or None,
        parameters=parameters,
    )


def parse_command_list(data: bytes) -> frozenset[int]:
    """Read the codes. The count in front is ignored: the 9355's is one short."""
    _count, size = Cursor(data, "command list").take(2)
    return frozenset(data[2 :: size or 1])


def parse_topology(data: bytes) -> int:
    """Read the code of the overall topology."""
    return Cursor(data, "topology").word()
