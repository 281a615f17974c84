"""The P and T protocols, which answer QS in binary."""

from dataclasses import dataclass
from typing import Literal, override

from simulator.megatec import MegatecUnit

_ESCAPED = b"\r\x11\x13\n "
_VOLTAGE_RATIO = 0x69
_CLOCKS = {"P": 0x1312D0, "T": 0x12C000}
_RATED_VOLTS = (110, 120, 220, 230, 240)


@dataclass(kw_only=True, eq=False)
class BinaryQsUnit(MegatecUnit):
    """A unit whose `qs_letter` is P or T. T adds its ratings, and P has no test."""

    dialect: Literal["Q1", "QS", "D"] = "QS"
    qs_letter: str = "P"
    cells: int = 6
    refusal: bytes | None = b"N"

    @override
    def _handle(self, request: bytes) -> bytes:
        if self.qs_letter == "P" and (request[:1] == b"T" or request == b"CT"):
            return b""
        return super()._handle(request)

    @override
    def _query(self, request: str) -> str | None:
        return super()._query(request) if request in ("M", "QS") else None

    @override
    def _command(self, request: str) -> bool:
        known = request in ("T", "Q", "C") or request.startswith("S")
        return known and super()._command(request)

    @override
    def _status(self) -> str:
        volts = self.input_voltage if self.mains else self.input_voltage_on_battery
        clock, blocks = _CLOCKS[self.qs_letter], self.cells // 6
        battery = self.cell_voltage * self.cells * 510 / (30 * blocks)
        fields = [
            (volts * 51 * 256 / _VOLTAGE_RATIO, 2),
            (_VOLTAGE_RATIO, 1),
            (self.output_voltage * 51 * 256 / _VOLTAGE_RATIO, 2),
            (_VOLTAGE_RATIO, 1),
            (self.load * self.output_on, 1),
            (clock / self.nominal_frequency * self.output_on, 2),
            (clock, 3),
            (battery, 1),
            (30 * blocks, 1),
            (int(self._status_bits(), 2), 1),
        ]
        if self.qs_letter == "T":
            ratings = _RATED_VOLTS.index(round(self.nominal_voltage)) | blocks - 1 << 5
            fields.append((ratings | (self.nominal_frequency == 60) << 7, 1))
        return "#" + " ".join(_escape(round(x).to_bytes(size)) for x, size in fields)


def _escape(field: bytes) -> str:
    return "".join(
        f"({chr(_ESCAPED.index(byte))}" if byte in _ESCAPED else chr(byte)
        for byte in field
    )
