"""What is fixed about a model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Literal

from .wire import Ack

type ClockFormat = Literal["bcd", "julian", "binary"]


class Parameter(IntEnum):
    """The standard parameters of section 6.3.1."""

    FREQUENCY_DEVIATION = 1
    BYPASS_LOW = 2
    BYPASS_HIGH = 3
    PHASE_DEVIATION = 4
    LOW_BATTERY_MINUTES = 5
    HORN = 6
    RETURN_DELAY = 7
    RETURN_CHARGE = 8
    TEMPERATURE_LOW = 9
    TEMPERATURE_HIGH = 10
    OUTPUT_VOLTAGE = 11
    FLAGS = 12
    SLEEP_LOAD = 13
    SLEEP_DELAY = 14
    BATTERY_STRINGS = 15
    OUTPUT_LOW = 16
    OUTPUT_HIGH = 17
    BATTERY_VOLTAGE = 18
    EQUALIZE_VOLTAGE = 19


@dataclass(frozen=True, slots=True)
class BatteryString:
    """One string in the battery block. Its row ends where its data does."""

    status: int
    name: str = ""
    health: int = 100
    temperature: int = 37
    current: float = 1.2
    voltages: tuple[float, ...] = ()


@dataclass(frozen=True, slots=True, kw_only=True)
class Profile:
    """The ratings, maps and quirks of a model."""

    model: str
    machine_code: int
    model_number: int
    cpu_versions: Sequence[int]
    part_number: str
    serial_number: str = ""
    sub_unit: int = 0

    va: int
    watts: int
    phases: int = 1
    topology: int = 0
    """The code of section 5.2.5. Zero is an off-line unit that has no such block."""
    input_voltage: int = 230
    input_frequency: int = 50
    input_range: tuple[int, int] = (0, 0)
    cells: int
    cutoff_centivolts: int = 175
    outlets: int = 0
    outlet_entry_size: int = 6

    meters: Mapping[int, int]
    statistics: Mapping[int, int] = field(default_factory=dict)
    alarms: frozenset[int]
    clock_format: ClockFormat = "bcd"
    status_mask: int
    breaker_mask: int = 0
    flags_mask: int = 0
    strings: Sequence[BatteryString] = ()

    listed: bytes = b""
    """The command list, which may name commands that the unit then refuses."""
    undercount: int = 0
    """How far the stated numbers of alarms and commands fall short."""
    status_size: int
    config_size: int
    limits_size: int
    history_entries: int = 0
    model_width: int = 0
    max_command: int = 61
    max_response: int = 200
    sequence_sizes: Mapping[int, Sequence[int]] = field(default_factory=dict)
    """By block number, where the model splits a block sooner than it must."""

    parameters: Mapping[int, int]
    writable: Mapping[int, range] = field(default_factory=dict)
    ports: int = 0
    port_parameters: Sequence[int] = ()
    baudrates: Sequence[int] = (1200, 2400, 9600, 19200)
    sectors: int = 0
    strategies: Sequence[int] = ()
    range_error: Ack = Ack.OUT_OF_RANGE
    start_up: float = 5.0
    """Seconds that the unit adds to its return delay."""
    restarts_after_off: bool = False
