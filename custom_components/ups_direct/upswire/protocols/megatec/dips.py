"""Find power dips in the fault-voltage field, on units where it behaves.

It should equal the input voltage, but for one line after a glitch. On most units it
is fixed, or keeps its last value, and must then be ignored.
"""

from .codec.replies import Flag, StatusLine

_NORMAL_DEVIATION_FRACTION = 0.05
_DIP_VOLTAGE_FRACTION = 0.85
_MIN_NORMAL_LINES = 3
"""How many ordinary lines must come before a dip for the field to be believed."""


class DipDetector:
    """Finds dips. It must be given every status line, in order."""

    def __init__(self) -> None:
        self._ordinary = 0
        self._usual = 0.0
        self._suspect: float | None = None

    @property
    def undecided(self) -> bool:
        """Whether the next line will tell if the last one held a dip."""
        return self._suspect is not None

    def see(self, line: StatusLine) -> float | None:
        """Return the voltage of a dip, once the field has gone back to normal."""
        suspect, self._suspect = self._suspect, None
        proven, self._ordinary = self._ordinary, 0
        fault, mains = line.fault_voltage, line.input_voltage
        if mains is None or Flag.TESTING in line.flags:
            return None
        if fault is None:
            fault = mains  # without the field, only a line that catches a dip shows it
        if Flag.MAINS_FAILED in line.flags:
            # Unless the next line shows it too, this is too short to be an outage.
            if (
                proven >= _MIN_NORMAL_LINES
                and mains < _DIP_VOLTAGE_FRACTION * self._usual
            ):
                self._suspect = min(fault, mains)
            return None
        if not mains:
            return None
        if abs(fault - mains) <= _NORMAL_DEVIATION_FRACTION * mains:
            self._ordinary = _MIN_NORMAL_LINES if suspect is not None else proven + 1
            self._usual = fault
            return suspect
        # Reading the field clears it, so a second read cannot confirm a dip. What
        # one damaged character would explain is therefore not believed.
        if (
            proven >= _MIN_NORMAL_LINES
            and fault < _DIP_VOLTAGE_FRACTION * min(mains, self._usual)
            and not any(
                _differ_in_one_digit(fault, other) for other in (mains, self._usual)
            )
        ):
            self._suspect = fault
        return None


def _differ_in_one_digit(first: float, second: float) -> bool:
    pairs = zip(f"{first:05.1f}", f"{second:05.1f}", strict=False)
    return sum(left != right for left, right in pairs) == 1
