"""The commands that change a setting (6.3, 6.5 and 8.4)."""

from .load_control import moment
from .power import Timer
from .profile import Parameter
from .state import HIGH_ALERT, HIGH_EFFICIENCY, HORN_MUTED, Ups
from .wire import LIST, Ack, Acknowledged, RefusedError, integer, listing

AUTODETECT = 0xFFFF
OUTPUT_VOLTAGES = (220, 230, 240)
MAX_VOLTAGE_STEP_PERCENT = 5


def set_parameter(ups: Ups, args: bytes) -> Acknowledged:
    """Set a parameter, or list the writable ones."""
    number, asked = args[0], integer(args[1:])
    writable = ups.profile.writable
    if number == LIST:
        return listing(*writable)
    if number not in writable:
        raise RefusedError(Ack.INVALID)
    if (number, asked) == (Parameter.OUTPUT_VOLTAGE, AUTODETECT):
        asked = round(ups.input_voltage)
    elif asked not in writable[number]:
        horn = number == Parameter.HORN
        raise RefusedError(Ack.INVALID if horn else ups.profile.range_error)
    value = asked
    if number == Parameter.OUTPUT_VOLTAGE:
        value = min(OUTPUT_VOLTAGES, key=lambda volts: abs(volts - asked))
    elif number == Parameter.LOW_BATTERY_MINUTES:
        ups.low_charge = min(100.0, 100 * 60 * value / ups.full_runtime)
    sounding = ups.alarms and ups.parameters[Parameter.HORN]
    if sounding or (number, value) != (Parameter.HORN, HORN_MUTED):
        ups.parameters[number] = value
    ack = Ack.ACCEPTED if value == asked else Ack.ADJUSTED
    return Acknowledged(f"set_parameter {number} {value}", ack)


def set_clock(ups: Ups, args: bytes) -> Acknowledged:
    """Set the date and time."""
    ups.clock = time = moment(ups, args)
    return Acknowledged(f"set_clock {time.isoformat(timespec='seconds')}")


def set_strategy(ups: Ups, args: bytes) -> Acknowledged:
    """Set, read or list the power strategy."""
    strategy = args[0]
    if strategy == LIST:
        return listing(*ups.profile.strategies)
    if strategy not in ups.profile.strategies:
        raise RefusedError(Ack.INVALID)
    if not strategy:
        current = HIGH_ALERT if Timer.HIGH_ALERT in ups.timers else ups.strategy
        return Acknowledged(echo=bytes([0, current]))
    if strategy == HIGH_ALERT:
        ups.timers[Timer.HIGH_ALERT] = ups.after(24 * 3600, lambda: None)
    else:
        ups.timers.pop(Timer.HIGH_ALERT, None)
        ups.strategy = min(strategy, HIGH_EFFICIENCY)
    postponed = strategy > HIGH_EFFICIENCY and not ups.mains
    ack = Ack.ADJUSTED if postponed else Ack.ACCEPTED
    return Acknowledged(f"set_strategy {strategy}", ack)


def step_voltage(step: int, ups: Ups, _: bytes) -> Acknowledged:
    """Move the output voltage by one percent."""
    if abs(ups.voltage_step + step) > MAX_VOLTAGE_STEP_PERCENT:
        raise RefusedError(Ack.OUT_OF_RANGE)
    ups.voltage_step += step
    return Acknowledged("voltage_up" if step > 0 else "voltage_down")


def read_scratchpad(ups: Ups, args: bytes) -> bytes:
    """Build the scratchpad block (5.2.4)."""
    if args[0] not in ups.scratchpad:
        raise RefusedError(Ack.INVALID)
    return args + ups.scratchpad[args[0]]


def write_scratchpad(ups: Ups, args: bytes) -> Acknowledged:
    """Write a sector, or say how many there are."""
    sector, data = args[0], args[1:]
    if args == bytes([LIST, 0]):
        return listing(len(ups.scratchpad))
    if sector not in ups.scratchpad:
        raise RefusedError(Ack.INVALID)
    if len(data) != 16:
        raise RefusedError(Ack.OUT_OF_RANGE)
    ups.scratchpad[sector] = data
    return Acknowledged(f"write_scratchpad {sector}")


def update_power_source(ups: Ups, args: bytes) -> Acknowledged:
    """Take the status and the shutdown alarm of the UPS upstream."""
    if args[0] != len(args) - 3 or args[-2] != 1:
        raise RefusedError(Ack.INVALID)
    ups.power_source = (args[1:-2], args[-1:])
    return Acknowledged("update_power_source")
