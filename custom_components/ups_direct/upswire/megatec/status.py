"""What a status line means."""

from dataclasses import dataclass
from typing import Self

from ..model import Status
from .codec import Flag, StatusLine

_DEAD = 50.0
"""Volts below which a line is off. On battery, inputs have read up to 12 V."""
_TAP = 0.05
"""How far output must be from input to be a transformer tap, not a meter's error."""


@dataclass(frozen=True, slots=True)
class State:
    """All in a line that does not drift, so that two sound lines agree on it."""

    status: Status
    mains: bool
    flags: Flag

    @classmethod
    def of(cls, line: StatusLine) -> Self:
        """Interpret a line."""
        mains = _has_mains(line)
        return cls(_status(line, mains), mains, line.flags)

    @property
    def discharging(self) -> bool:
        """Whether the battery carries the load, in an outage or in a test."""
        return self.status in (Status.ON_BATTERY, Status.TESTING)

    @property
    def failing(self) -> bool:
        """Whether the battery is low and still drains."""
        return self.discharging and Flag.BATTERY_LOW in self.flags


def _has_mains(line: StatusLine) -> bool:
    """Go by bit 7, as a unit on battery may still show a normal input voltage.

    During a test, though, the bit alone must not make an outage.
    """
    if Flag.MAINS_FAILED not in line.flags:
        return True
    output = line.output_voltage or 0.0
    healthy = (line.input_voltage or 0.0) > max(_DEAD, 0.85 * output)
    return Flag.TESTING in line.flags and healthy


def _status(line: StatusLine, mains: bool) -> Status:
    # No flag says that the output is off. A load shows that it is on, whatever the
    # voltmeter says.
    output = line.output_voltage
    if output is not None and output < _DEAD and not line.load:
        return Status.OFF
    if not mains:
        return Status.ON_BATTERY
    if Flag.TESTING in line.flags:
        return Status.TESTING
    if Flag.REGULATING not in line.flags:
        return Status.ONLINE
    if Flag.STANDBY_TYPE not in line.flags:
        return Status.BYPASS
    if output and line.input_voltage and min(output, line.input_voltage) > _DEAD:
        ratio = output / line.input_voltage
        if abs(ratio - 1) > _TAP:
            return Status.BOOST if ratio > 1 else Status.BUCK
    return Status.ONLINE
