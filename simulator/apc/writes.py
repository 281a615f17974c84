"""What writing to each register does."""

from collections.abc import Container

from .battery_tests import Result
from .modbus import DEVICE_FAILURE, ILLEGAL_ADDRESS, ModbusError
from .outlets import Command, Delays
from .registers import DELAY_OFFSETS, GROUP_DELAYS, GROUP_NAMES, UPS_NAME
from .settings import BATTERY_INSTALLED, OUTPUT_FREQUENCY, SECONDS
from .state import State

OUTLET_COMMAND = 1538

_COMMANDS = {
    1536: {
        1 << 3: "factory_reset",
        1 << 4: "bypass_on",
        1 << 5: "bypass_off",
        1 << 9: "clear_faults",
    },
    1540: {1: "signal_shutdown", 2: "signal_off", 4: "signal_on"},
    1541: {1: "battery_test"},
    1542: {1: "calibration", 2: "abort_calibration"},
    1543: {
        1: "panel_test",
        2: "continuous_panel_test",
        4: "mute",
        8: "unmute",
        32: "acknowledge_battery_alarms",
        64: "acknowledge_site_wiring",
    },
}


def write(ups: State, address: int, data: bytes, sources: frozenset[int]) -> str:
    """Carry out a write of one whole value and return its name, or refuse it."""
    value = int.from_bytes(data)
    if address == OUTLET_COMMAND:
        if ups.refuse_outlet_commands:
            raise ModbusError(DEVICE_FAILURE)
        return ups.outlets.command(value, sources)
    if commands := _COMMANDS.get(address):
        name = commands[_checked(value, commands)]
        _run(ups, name)
        return name
    if setting := ups.model.settings.get(address):
        ups.settings[address] = _checked(value, setting.allowed)
        return f"set {setting.name} {value}"
    if address == UPS_NAME:
        ups.name = _text(data)
        return f"set name {ups.name}"
    return _write_group(ups, address, data)


def _write_group(ups: State, address: int, data: bytes) -> str:
    for group, name, delays in zip(ups.groups, GROUP_NAMES, GROUP_DELAYS, strict=True):
        if not group.present:
            continue
        if address == name:
            group.name = _text(data)
            return f"set {group.label} name {group.name}"
        for delay, offset in DELAY_OFFSETS.items():
            if address == delays + offset:
                seconds = _checked(int.from_bytes(data), SECONDS)
                setattr(group.delays, delay, seconds)
                if delay == "off" and ups.reloads_countdown and group.plan.off_in:
                    group.plan.off_in = seconds
                return f"set {group.label} {delay} {seconds}"
    raise ModbusError(ILLEGAL_ADDRESS)


def _checked(value: int, allowed: Container[int]) -> int:
    if value not in allowed:
        raise ModbusError(DEVICE_FAILURE)
    return value


def _text(data: bytes) -> str:
    return "".join(chr(_checked(byte, range(0x20, 0x7F))) for byte in data).rstrip()


def _run(ups: State, command: str) -> None:
    match command:
        case "factory_reset":
            _factory_reset(ups)
        case "bypass_on" | "bypass_off":
            if (
                not (ups.model.has_bypass and ups.mains and ups.output_on)
                or ups.testing
            ):
                raise ModbusError(DEVICE_FAILURE)
            ups.bypass = command == "bypass_on"
        case "clear_faults":
            ups.general_errors = ups.power_errors = ups.battery_errors = 0
        case "signal_shutdown":
            ups.outlets.signal_shutdown()
        case "signal_off":
            ups.outlets.start_all(Command.OFF)
        case "signal_on":
            ups.outlets.start_all(Command.ON | Command.ON_DELAY)
        case "battery_test" | "calibration":
            test = ups.calibration if command == "calibration" else ups.self_test
            ups.start_test(test, Result.PROTOCOL)
        case "abort_calibration" if ups.calibration.running:
            ups.end_test(ups.calibration, Result.ABORTED | Result.PROTOCOL)
        case "panel_test" | "continuous_panel_test":
            ups.panel_test = command == "continuous_panel_test"
        case "mute" | "unmute":
            ups.muted = command == "mute"
        case "acknowledge_battery_alarms":
            ups.battery_life |= ups.unacknowledged_life_alerts


def _factory_reset(ups: State) -> None:
    for address, setting in ups.model.settings.items():
        if address not in (BATTERY_INSTALLED, OUTPUT_FREQUENCY):
            ups.settings[address] = setting.default
    for group in ups.groups:
        group.delays = Delays()
