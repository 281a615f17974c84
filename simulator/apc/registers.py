"""The register map: what each address reads, given the unit's state."""

from collections.abc import Callable
import math

from .modbus import to_words
from .settings import BATTERY_INSTALLED, OUTPUT_FREQUENCY
from .state import State

# None stands for a defined register that this unit does not support.
type Values = dict[int, int | bytes | None]

UPS_NAME = 596
GROUP_NAMES = (604, 612, 620, 628)
GROUP_DELAYS = (1029, 1034, 1039, 1044)
DELAY_OFFSETS = {"off": 0, "on": 1, "stay_off": 2, "return_runtime": 4}
NAME_LENGTH = 16

_BATTERY_LIFE_DAYS = 1643
_POWER_FACTOR = 0.9
_FIXED_FREQUENCIES = {2: 50, 8: 50, 16: 60, 64: 60}


def _bits(bits: dict[int, bool]) -> int:
    return sum(1 << bit for bit, is_set in bits.items() if is_set)


def _status_word(ups: State) -> int:
    plan = ups.outlets.main.plan
    bypass = ups.bypass and ups.output_on and ups.mains
    online = ups.output_on and not ups.discharging and not bypass
    return _bits(
        {
            1: online,
            2: ups.discharging,
            3: bypass,
            4: not ups.output_on,
            5: ups.faulty,
            6: not ups.mains,
            7: ups.testing,
            8: not ups.output_on and plan.on_in is not None,
            9: ups.output_on and (not ups.mains or plan.off_in is not None),
            10: bypass,
            13: online and ups.high_efficiency,
            14: bool(ups.unacknowledged_life_alerts),
        }
    )


def _status(ups: State) -> Values:
    exhausted = ups.output_on and not ups.mains and ups.battery_low
    return {
        # Units that fill with 0xFFFF elsewhere read 0 in this block's gaps.
        **dict.fromkeys((5, 8, 11, 14, 15, 17), 0),
        0: _status_word(ups),
        2: ups.transfer_cause,
        **{
            3 + 3 * i: group.status(ups.mains, ups.runtime)
            for i, group in enumerate(ups.groups)
        },
        18: _bits({0: not ups.mains, 1: exhausted or ups.outlets.shutdown_ordered}),
        19: ups.general_errors,
        20: ups.power_errors,
        22: ups.battery_errors,
        23: ups.self_test.status,
        24: ups.calibration.status,
        25: ups.battery_life,
        26: _bits(
            {
                0: ups.panel_test,
                1: ups.alarm and not ups.muted,
                2: ups.alarm and ups.muted,
            }
        ),
    }


def _efficiency(ups: State) -> int:
    codes = {
        -3: not ups.output_on,
        -4: ups.discharging,
        -5: ups.bypass,
        -8: bool(ups.battery_errors & 1),
        -2: ups.load < 5,
    }
    return next(
        (code for code, applies in codes.items() if applies),
        round(ups.efficiency * 128),
    )


def _measurements(ups: State) -> Values:
    model = ups.model
    on, mains = ups.output_on, ups.mains
    volts = model.voltage
    if mains and not ups.discharging and (ups.bypass or not model.has_bypass):
        volts = round(ups.input_voltage)
    hertz = _FIXED_FREQUENCIES.get(
        ups.settings.get(OUTPUT_FREQUENCY, 0), model.frequency
    )
    va = ups.watts / _POWER_FACTOR
    battery = (0.9 if ups.discharging else 1.0) + 0.135 * ups.charge / 100
    input_status = ups.input_status if mains else 1 << 2
    input_volts = round(mains * ups.input_voltage * 64)
    values: Values = {
        **dict.fromkeys((132, 137, 139, 141, 143, 148, 149, 152, 153)),
        128: round(ups.runtime),
        130: round(ups.charge * 512),
        131: round(model.battery_voltage * battery * 32),
        133: ups.settings[BATTERY_INSTALLED] + _BATTERY_LIFE_DAYS,
        135: round(ups.temperature * 128),
        136: round(on * ups.load * 256),
        138: round(va / model.rated_va * 100 * 256),
        140: round(va / model.voltage * 32),
        142: on * volts * 64,
        144: on * hertz * 128,
        145: 0xFFFFFFFF if ups.energy is None else int(ups.energy),
        147: 0,
        150: input_status,
        151: input_volts,
        154: _efficiency(ups),
    }
    if model.has_bypass:
        values |= {
            147: input_status,
            148: input_volts,
            149: mains * model.frequency * 128,
        }
    for i, group in enumerate(ups.groups):
        plan = group.plan
        for address, left in enumerate(
            (ups.outlets.off_in(group), plan.on_in, plan.stay_off_for), 155 + 4 * i
        ):
            seconds = -1 if left is None else math.ceil(round(left, 6))
            values[address] = seconds if group.present else None
    return values


def _configuration(ups: State) -> Values:
    values: Values = {
        **ups.model.inventory,
        1028: None,
        **ups.settings,
        588: ups.model.rated_va,
        589: ups.model.rated_watts,
        590: _bits({i: group.present for i, group in enumerate(ups.groups)}),
        UPS_NAME: ups.name.encode().ljust(NAME_LENGTH),
    }
    for group, name, delays in zip(ups.groups, GROUP_NAMES, GROUP_DELAYS, strict=True):
        values[name] = group.name.encode().ljust(NAME_LENGTH) if group.present else b""
        for delay, offset in DELAY_OFFSETS.items():
            values[delays + offset] = (
                getattr(group.delays, delay) if group.present else None
            )
    return values


def _verification(_: State) -> Values:
    return {
        2048: b"00.5",
        2050: b"12345678",
        2054: 0x12345678,
        2056: -5,
        2058: 0x1234,
        2059: -5,
        2060: round(128.5 * 64),
        2061: round(-128.5 * 64),
    }


_REGIONS: dict[range, Callable[[State], Values]] = {
    range(128): _status,
    range(128, 512): _measurements,
    range(512, 1536): _configuration,
    range(2048, 2304): _verification,
}


def defined_words(ups: State, wanted: range) -> dict[int, int]:
    """Return the defined registers of each region that a read touches."""
    words: dict[int, int] = {}
    unsupported = -1 if ups.fill else 0
    for region, values in _REGIONS.items():
        if wanted.start < region.stop and region.start < wanted.stop:
            for address, value in values(ups).items():
                words |= to_words(address, unsupported if value is None else value)
    return words
