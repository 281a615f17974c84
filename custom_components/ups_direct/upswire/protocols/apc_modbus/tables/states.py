"""The readings that name one of several states, and the bits or codes behind them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from ....model import readings
from ....model.features import Kind, Rank, Reading
from ..codec import Field, Image
from . import registers

type Rows = Mapping[int | None, tuple[str, str]]
"""A state's key and name by its bit, the first set one winning. None is no bit."""


@dataclass(frozen=True, slots=True)
class BitState:
    """A reading that is told by which bit of a field is set."""

    reading: Reading
    field: Field
    keys: Mapping[int | None, str]

    @classmethod
    def of(
        cls, key: str, name: str, field: Field, rows: Rows, rank: Rank = Rank.RARE
    ) -> Self:
        """Make the reading along with its table."""
        reading = Reading(key, name, Kind.STATE, dict(rows.values()), rank=rank)
        return cls(reading, field, {bit: state for bit, (state, _) in rows.items()})

    def decode(self, image: Image) -> str | None:
        """Return the state, or None if the unit does not tell."""
        if (bits := self.field.integer(image)) is None:
            return None
        return next(
            (key for bit, key in self.keys.items() if bit is None or bits >> bit & 1),
            None,
        )


_RESULTS: Mapping[int | None, str] = {
    1: "in_progress",
    0: "pending",
    4: "refused",
    5: "aborted",
    3: "failed",
    2: "passed",
    None: "not_run",
}
_SOURCES: Rows = {
    6: ("protocol", "Command"),
    7: ("front_panel", "Front panel"),
    8: ("internal", "The UPS itself"),
}
_REASONS: Rows = {
    9: ("invalid_state", "Not possible in this state"),
    10: ("internal_fault", "Internal fault or overload"),
    11: ("charge_too_low", "Battery charge too low"),
}
_CALIBRATION_REASONS: Rows = {
    12: ("load_changed", "Load changed"),
    13: ("input_bad", "Mains not acceptable"),
    14: ("load_too_low", "Load too low"),
    15: ("overcharging", "Battery overcharge in progress"),
}
_NO_REASON: Rows = {None: ("none", "None")}
_INPUT: Rows = {
    5: ("boost", "Low, and boosted"),
    6: ("trim", "High, and trimmed"),
    0: ("acceptable", "Acceptable"),
    1: ("pending", "Waiting to be stable"),
    11: ("no_neutral", "Neutral not connected"),
    2: ("voltage_low", "Voltage too low"),
    3: ("voltage_high", "Voltage too high"),
    4: ("distorted", "Distorted"),
    7: ("frequency_low", "Frequency too low"),
    8: ("frequency_high", "Frequency too high"),
    10: ("phase_angle", "Phase angle out of range"),
    9: ("not_locked", "Not synchronised"),
}

TEST_RESULT = BitState(readings.TEST_RESULT, registers.TEST_STATUS, _RESULTS)
TEST_SOURCE = BitState.of(
    "test_source", "Battery test started by", registers.TEST_STATUS, _SOURCES
)
TEST_REASON = BitState.of(
    "test_reason",
    "Battery test result reason",
    registers.TEST_STATUS,
    {**_REASONS, **_NO_REASON},
)
CALIBRATION_RESULT = BitState.of(
    "calibration_result",
    "Runtime calibration result",
    registers.CALIBRATION_STATUS,
    {bit: (key, readings.TEST_RESULT.states[key]) for bit, key in _RESULTS.items()},
)
CALIBRATION_SOURCE = BitState.of(
    "calibration_source",
    "Runtime calibration started by",
    registers.CALIBRATION_STATUS,
    _SOURCES,
)
CALIBRATION_REASON = BitState.of(
    "calibration_reason",
    "Runtime calibration result reason",
    registers.CALIBRATION_STATUS,
    {**_CALIBRATION_REASONS, **_REASONS, **_NO_REASON},
)
BATTERY_LIFE = BitState.of(
    "battery_life",
    "Battery service life",
    registers.BATTERY_LIFE,
    {
        2: ("exceeded", "Exceeded"),
        1: ("near_end", "Near its end"),
        5: ("measured_near_end", "Measured to be near its end"),
        0: ("ok", "OK"),
    },
    Rank.SECONDARY,
)
BEEPER = BitState.of(
    "beeper_state",
    "Beeper state",
    registers.PANEL_STATUS,
    {
        0: ("testing", "Testing"),
        2: ("muted", "Muted"),
        1: ("sounding", "Sounding"),
        None: ("quiet", "Quiet"),
    },
)
INPUT_STATUS = BitState.of(
    "input_status", "Input status", registers.INPUT_STATUS, _INPUT, Rank.SECONDARY
)
BYPASS_STATUS = BitState.of(
    "bypass_status", "Bypass input status", registers.BYPASS_STATUS, _INPUT
)
FREQUENCY_SETTING = BitState.of(
    "output_frequency_setting",
    "Output frequency setting",
    registers.FREQUENCY_SETTING,
    {
        0: ("auto", "Automatic"),
        1: ("50_hz_narrow", "50 Hz ± 0.1"),
        2: ("50_hz_medium", "50 Hz ± 1"),
        3: ("50_hz_wide", "50 Hz ± 3"),
        4: ("60_hz_narrow", "60 Hz ± 0.1"),
        5: ("60_hz_medium", "60 Hz ± 1"),
        6: ("60_hz_wide", "60 Hz ± 3"),
    },
)

TRANSFER_CAUSE = Reading(
    "transfer_cause",
    "Cause of last status change",
    Kind.STATE,
    # In the order of their codes, from 0.
    {
        "start_up": "Start-up",
        "high_input_voltage": "High input voltage",
        "low_input_voltage": "Low input voltage",
        "distorted_input": "Distorted input",
        "rapid_voltage_change": "Rapid change of input voltage",
        "high_input_frequency": "High input frequency",
        "low_input_frequency": "Low input frequency",
        "phase_difference": "Frequency or phase difference",
        "acceptable_input": "Acceptable input",
        "automatic_test": "Automatic test",
        "test_ended": "Test ended",
        "front_panel": "Front panel",
        "command": "Command",
        "low_battery_voltage": "Low battery voltage",
        "general_error": "General error",
        "power_error": "Power system error",
        "battery_error": "Battery system error",
        "error_cleared": "Error cleared",
        "automatic_restart": "Automatic restart",
        "distorted_output": "Distorted inverter output",
        "acceptable_output": "Acceptable inverter output",
        "emergency_power_off": "Emergency power off",
        "input_phase_angle": "Input phase angle out of range",
        "no_neutral": "Neutral not connected",
        "transfer_switch": "Transfer switch",
        "configuration_change": "Configuration change",
        "alert_raised": "Alert raised",
        "alert_cleared": "Alert cleared",
        "plug_rating_exceeded": "Plug rating exceeded",
        "outlet_group_change": "Outlet group switched",
        "failure_bypass_expired": "Bypass after a fault expired",
    },
    rank=Rank.SECONDARY,
)
EFFICIENCY_STATUS = Reading(
    "efficiency_status",
    "Efficiency status",
    Kind.STATE,
    # In the order of their codes, from 0 down.
    {
        "measured": "Measured",
        "unavailable_now": "Not available",
        "load_too_low": "Load too low",
        "output_off": "Output off",
        "on_battery": "On battery",
        "bypass": "In bypass",
        "charging": "Battery charging",
        "poor_input": "Poor input",
        "battery_disconnected": "Battery disconnected",
    },
    rank=Rank.RARE,
)


def nth_state(reading: Reading, code: int | None) -> str | None:
    """Return the state with that code, or None if the code is not known."""
    keys = tuple(reading.states)
    return keys[code] if code is not None and 0 <= code < len(keys) else None
