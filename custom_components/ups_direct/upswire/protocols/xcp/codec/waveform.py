"""The block of a sampled waveform."""

from dataclasses import dataclass

from ....errors import BadAnswerError
from .cursor import Cursor

SOURCES = dict(
    enumerate(
        (
            "inverter_voltage",
            "input_voltage",
            "positive_rail_voltage",
            "negative_rail_voltage",
            "battery_voltage",
            "auto_balance_voltage",
            "input_current",
            "inverter_current",
            "temperature",
            "battery_current",
            "bypass_voltage",
            "bypass_current",
            "critical_bus_voltage",
            "critical_bus_current",
        ),
        1,
    )
)
_SAMPLE_FORMS = {0x10: (1, False), 0x15: (1, True), 0x20: (2, False), 0x25: (2, True)}


@dataclass(frozen=True, slots=True)
class Waveform:
    """Samples in volts, amperes or degrees, as the unit chose to take them."""

    source: str | None
    phase: int
    interval: int
    """In microseconds."""
    samples: tuple[float, ...]


def parse_waveform(data: bytes) -> Waveform:
    """Read the block, and scale its samples."""
    block = Cursor(data, "waveform")
    source, phase = block.take(2)
    interval, offset, scale = block.word(), block.word(signed=True), block.real()
    if (form := _SAMPLE_FORMS.get(block.byte())) is None or scale is None:
        raise BadAnswerError(reason="the waveform's samples have an unknown format")
    size, signed = form
    raw = [
        int.from_bytes(block.take(size), "little", signed=signed)
        for _ in range(block.word())
    ]
    samples = tuple((each - offset) * scale for each in raw)
    return Waveform(SOURCES.get(source), phase, interval, samples)
