"""The meters and statistics blocks."""

from collections.abc import Mapping
from datetime import datetime
import math
import struct

from .profile import Parameter
from .state import POWER_FACTOR, Ups
from .wire import bcd_date, bcd_time

DATE, TIME, SECONDS, FIXED_POINT = 0xE0, 0xE1, 0xE2, 0xF0
EFFICIENCY = 0.92


def meters(ups: Ups, _: bytes) -> bytes:
    """Build the meters block (5.3.1)."""
    return _pack(ups, ups.meter_map, readings(ups), ups.clock)


def statistics(ups: Ups, _: bytes) -> bytes:
    """Build the statistics block (5.6)."""
    volts = ups.input_voltage
    measures = {53: 0.2, 54: 0.1, 55: volts - 9, 56: volts + 6, 57: volts}
    values = measures | ups.statistics
    return _pack(ups, ups.profile.statistics, values, ups.statistics_since)


def readings(ups: Ups) -> dict[int, float]:
    """Return what each meter reads, whether or not the unit has it."""
    profile = ups.profile
    phases, cells, nominal = profile.phases, profile.cells, profile.input_voltage
    watts = ups.watts
    va = watts / POWER_FACTOR
    battery = ups.cell_voltage * cells
    volts_in = ups.input_voltage if ups.mains else 0.0
    volts_out = ups.parameters[Parameter.OUTPUT_VOLTAGE] * (1 + ups.voltage_step / 100)
    if ups.bypass:
        volts_out = volts_in
    elif not ups.output_on:
        volts_out = 0.0
    hertz_in, hertz_out = 49.9 * ups.mains, 50.0 * ups.output_on
    watts_in = 0.0 if ups.discharging else watts / EFFICIENCY
    charging = 2.0 if ups.mains and ups.charge < 100 else 0.0
    rated_current = profile.va / phases / nominal
    values: dict[int, float] = {
        22: watts,
        23: watts_in,
        24: va,
        26: POWER_FACTOR if watts else 0.0,
        28: hertz_out,
        29: hertz_in,
        30: hertz_out,
        31: hertz_in,
        32: 400.0,
        33: -watts / EFFICIENCY / battery if ups.discharging else charging,
        34: battery,
        35: ups.charge,
        36: ups.runtime,
        42: 1.75 * cells,
        43: rated_current,
        44: 1.81 * cells,
        46: 3.0,
        47: profile.watts / EFFICIENCY / (1.75 * cells),
        63: ups.temperature,
        72: profile.va,
        78: ups.temperature + 2,
        86: profile.watts / phases,
        92: ups.line_events,
        109: ups.energy,
    }
    # The phases differ, so that a host which mixes them up is caught.
    for phase, offset in enumerate((0, 1, -1)[:phases]):
        share = (1 + offset / 10) / phases
        phase_in = volts_in and volts_in + offset
        phase_out = volts_out and volts_out + offset / 2
        values |= {
            19 + phase: phase_in and watts_in * share / phase_in,
            48 + phase: 100 * watts * share * phases / profile.watts,
            54 + phase: phase_in,
            57 + phase: phase_in,
            66 + phase: phase_out and va * share / phase_out,
            69 + phase: rated_current,
            79 + phase: phase_out,
            83 + phase: watts * share,
        }
    return values | ups.meters


def _pack(
    ups: Ups, formats: Mapping[int, int], values: Mapping[int, float], moment: datetime
) -> bytes:
    if ups.clock_format == "binary":
        date = bytes([*divmod(moment.year, 100), moment.month, moment.day])
        hundredths = moment.microsecond // 10000
        time = bytes([moment.hour, moment.minute, moment.second, hundredths])
    else:
        date = bcd_date(moment, julian=ups.clock_format == "julian")
        time = bcd_time(moment)
    block = b""
    for number, form in sorted(formats.items()):
        value = values.get(number, 0)
        if form in (DATE, TIME):
            block += (date if form == DATE else time)[::-1]
        elif form == SECONDS or form >= FIXED_POINT:
            bits = max(0, form - FIXED_POINT)
            block += (round(math.ldexp(value, bits)) % 2**32).to_bytes(4, "little")
        else:
            block += struct.pack("<f", value)
    return block
