"""The 9355's configuration fields. Its document gives their types, but no units."""

from dataclasses import dataclass
import struct

from ....errors import BadAnswerError
from ....model.parameters import Option
from .cursor import Cursor

ALL_FIELDS = b"\xff\xff"
_TEXT_FORMAT = 1
_TEXT_HEADER_BYTES = 2


@dataclass(frozen=True, slots=True)
class Field:
    """One field."""

    name: str
    form: str | None = None
    """As `struct` spells a number, or None for text."""
    secret: bool = False

    def decode(self, data: bytes) -> int | str:
        """Return the value. Whatever follows the used length of a text is junk."""
        block = Cursor(data, "field")
        if self.form:
            size = struct.calcsize(self.form)
            return int.from_bytes(
                block.take(size), "little", signed=self.form.islower()
            )
        if block.byte() != _TEXT_FORMAT:
            raise BadAnswerError(reason=f"{self.name} has an unknown text format")
        return block.counted().decode("ascii", "replace")

    def encode(self, value: int | str, room: int) -> bytes:
        """Return at most `room` bytes for a value."""
        if self.form:
            count = 1 << 8 * struct.calcsize(self.form)
            lowest = -count // 2 if self.form.islower() else 0
            number = self._accepts(int, lowest, lowest + count - 1).parse(value)
            return struct.pack(f"<{self.form}", number)
        accepts = self._accepts(str, 0, room - _TEXT_HEADER_BYTES)
        text: str = accepts.parse(value)
        if not (text.isascii() and text.isprintable()):
            raise accepts.invalid(value, "it must be printable ASCII")
        return bytes([_TEXT_FORMAT, len(text)]) + text.encode()

    def _accepts(self, kind: type, minimum: int, maximum: int) -> Option:
        # Unlike a plain parameter, an option keeps a secret out of its errors.
        return Option(
            self.name,
            kind,
            minimum=minimum,
            maximum=maximum,
            name=self.name,
            description="",
            secret=self.secret,
        )


FIELDS = {
    1: Field("audible_alarms", "B"),
    2: Field("nominal_output_voltage", "H"),
    3: Field("bypass_voltage_maximum", "b"),
    4: Field("bypass_voltage_minimum", "b"),
    5: Field("nominal_output_frequency", "H"),
    6: Field("synchronization_window", "B"),
    7: Field("output_frequency_slew_rate", "H"),
    8: Field("battery_strings", "H"),
    9: Field("battery_watts_per_cell", "H"),
    10: Field("battery_cells_per_string", "H"),
    11: Field("constant_float_voltage", "H"),
    12: Field("low_battery_warning_level", "H"),
    13: Field("on_battery_alarm_delay", "H"),
    14: Field("maximum_charge_current", "H"),
    15: Field("automatic_on_delay", "h"),
    16: Field("automatic_off_delay", "h"),
    17: Field("remote_off_delay", "H"),
    18: Field("slot_shutdown_signal_delay", "H"),
    19: Field("rectifier_current_limit", "H"),
    20: Field("modem_communication", "B"),
    21: Field("modem_call_number"),
    22: Field("modem_initialization"),
    23: Field("modem_password", secret=True),
    24: Field("unit_telephone_number"),
    25: Field("cto_number"),
    26: Field("serial_number"),
    27: Field("part_number"),
    28: Field("family_name"),
    # Eight flags, and above them the mask of those that count.
    29: Field("reset_parameters", "H"),
    30: Field("battery_handling", "H"),
    31: Field("operation_settings", "H"),
    0xFFFE: Field("access_passwords", secret=True),
}


def parse_field_list(echo: bytes) -> dict[int, str | None]:
    """Return the name of each listed field, by its number."""
    block = Cursor(echo[len(ALL_FIELDS) :], "field list")
    numbers = [block.word() for _ in range(block.left // 2)]
    return {n: FIELDS[n].name if n in FIELDS else None for n in numbers}
