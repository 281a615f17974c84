"""The blocks that show status, outlets, alarms and their history."""

import math

from .power import EPSILON_SECONDS, Countdown, Switch, Timer
from .state import Ups
from .wire import Ack, RefusedError, bcd_date, bcd_time, integer, words

OUTLET_OPEN = 0x21
TURNING_ON = (Timer.ON, Timer.RESTART, Timer.AUTO_ON)
TURNING_OFF = (Timer.OFF, Timer.SHED, Timer.CONDITIONAL)


def status(ups: Ups, args: bytes) -> bytes:
    """Build the status block of the whole unit, or of one outlet (5.5.1)."""
    number = integer(args)
    if not number:
        block = _summary(ups, ups.output_on) + _delays(ups, ups.switches[0])
        return block[: ups.profile.status_size]
    if number not in ups.outlets:
        raise RefusedError(Ack.INVALID)
    outlet = ups.outlets[number]
    return _summary(ups, outlet.on) + _delays(ups, outlet) + bytes([number])


def outlets(ups: Ups, _: bytes) -> bytes:
    """Build the outlet monitoring block (5.5.2)."""
    size = ups.profile.outlet_entry_size
    block = bytes([len(ups.outlets), size])
    for outlet in ups.outlets.values():
        changing = (*TURNING_OFF, Timer.CYCLE) if outlet.on else TURNING_ON
        state = 1 if outlet.on else 2
        if outlet.failed:
            state += 6
        elif _soonest(outlet, changing):
            state += 2
        entry = bytes([outlet.number, state]) + words(outlet.auto_off, outlet.auto_on)
        block += entry.ljust(size, b"\0")
    return block


def alarms(ups: Ups, _: bytes) -> bytes:
    """Build the active alarms block (5.4.4)."""
    return bytes(ups.alarms.get(number, 0) for number in sorted(ups.alarm_map))


def history(ups: Ups, args: bytes) -> bytes:
    """Build the event history, or repeat a range of its bytes (5.4.5)."""
    block = b"".join(
        words(event.number << 1 | event.active)
        + bytes.fromhex(f"{event.time:%m%d%y}")
        + bcd_time(event.time)
        for event in ups.history
    )
    if not args:
        ups.history_sent = block
        return block
    if block != ups.history_sent:
        raise RefusedError(Ack.BUSY)
    first, last = integer(args[:2]), integer(args[2:])
    if not first <= last < len(block):
        raise RefusedError(Ack.OUT_OF_RANGE)
    return block[first : last + 1]


def bits(*flags: bool) -> int:
    """Pack flags into a byte, the highest bit first."""
    return sum(flag << (7 - index) for index, flag in enumerate(flags))


def _summary(ups: Ups, on: bool) -> bytes:
    profile = ups.profile
    online = bool(profile.topology)
    inverter = ups.discharging or (online and ups.output_on and not ups.bypass)
    topology = bits(
        ups.mains,
        online and ups.mains and not ups.discharging,
        ups.discharging and ups.battery_low,
        inverter,
        ups.discharging,
        ups.bypass,
        on or not profile.status_mask & 0x02,
        online,
    )
    breakers = bits(True, ups.bypass, ups.bypass, True, True, True)
    overall = OUTLET_OPEN if ups.output_on and not on else ups.overall_status
    return bytes([overall, topology, profile.sub_unit, breakers])


def _delays(ups: Ups, switch: Switch) -> bytes:
    on, off = _soonest(switch, TURNING_ON), _soonest(switch, TURNING_OFF)
    cycle = switch.timers.get(Timer.CYCLE)
    flags = bits(
        False,
        bool(on and not (on.in_minutes or on.date)),
        bool(off and not (off.in_minutes or off.date)),
        bool(cycle),
        bool(on),
        not (on and on.date),
        bool(off),
        not (off and off.date),
    )
    return bytes([flags]) + _delay(ups, on) + _delay(ups, off) + _delay(ups, cycle)[:2]


def _soonest(switch: Switch, timers: tuple[Timer, ...]) -> Countdown | None:
    running = (switch.timers[timer] for timer in timers if timer in switch.timers)
    return min(running, key=lambda countdown: countdown.deadline, default=None)


def _delay(ups: Ups, countdown: Countdown | None) -> bytes:
    if not countdown:
        return words(-1, 0, 0)
    if countdown.date:
        return bcd_date(countdown.date) + bcd_time(countdown.date)[:2]
    left = countdown.deadline - ups.now - EPSILON_SECONDS
    return words(math.ceil(left / 60 if countdown.in_minutes else left), 0, 0)
