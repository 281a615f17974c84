"""The commands that switch the load (6.1, and appendix A of the 9355's document)."""

from datetime import datetime
from functools import partial

from .power import EPSILON_SECONDS, Countdown, Switch, Timer
from .state import Ups
from .wire import Ack, Acknowledged, RefusedError, integer, parse_moment

ALL_OUTLETS = 255
MAX_DELAY = 65530


def output_on(ups: Ups, args: bytes) -> Acknowledged:
    """Turn on, or come back from bypass."""
    for switch in _free_switches(ups, args):
        switch.timers.pop(Timer.ON, None)
        ups.turn_on(switch)
    return _done("output_on", args)


def output_off(ups: Ups, args: bytes) -> Acknowledged:
    """Turn off."""
    for switch in _free_switches(ups, args):
        switch.timers.pop(Timer.OFF, None)
        ups.turn_off(switch, restart=ups.profile.restarts_after_off)
    return _done("output_off", args)


def off_and_restart(ups: Ups, args: bytes) -> Acknowledged:
    """Start, or lengthen, the countdown that no command can cancel."""
    seconds, ack = integer(args[:2]), Ack.ACCEPTED
    _check(ups, seconds, 65534)
    for switch in _switches(ups, args[2:]):
        running = switch.timers.get(Timer.CYCLE)
        if running and running.deadline > ups.now + seconds + EPSILON_SECONDS:
            ack = Ack.ADJUSTED
        else:
            ups.cycle(switch, seconds)
    return _done(f"off_and_restart {seconds}", args[2:], ack)


def conditional_off(ups: Ups, args: bytes) -> Acknowledged:
    """Count down to off-and-restart, unless mains returns first (8.3)."""
    for switch in _free_switches(ups, b""):
        ups.cycle(switch, args[0], Timer.CONDITIONAL)
    return Acknowledged(f"conditional_off {args[0]}")


def in_minutes(timer: Timer, ups: Ups, args: bytes) -> Acknowledged:
    """Schedule on or off some minutes from now, or cancel with 0."""
    minutes = integer(args[:2])
    _check(ups, minutes, MAX_DELAY)
    for countdown in _schedule(ups, timer, 60 * minutes, args[2:]):
        countdown.in_minutes = True
    return _done(f"{timer.name.lower()}_in_minutes {minutes}", args[2:])


def at_date(timer: Timer, ups: Ups, args: bytes) -> Acknowledged:
    """Schedule on or off by the unit's clock, or cancel with zeros."""
    date = moment(ups, args[:6]) if any(args[:6]) else None
    if date and date <= ups.clock:
        raise RefusedError(Ack.OUT_OF_RANGE)
    seconds = (date - ups.clock).total_seconds() if date else 0
    for countdown in _schedule(ups, timer, seconds, args[6:]):
        countdown.date = date
    when = date.isoformat(timespec="minutes") if date else 0
    return _done(f"{timer.name.lower()}_at {when}", args[6:])


def outlet_parameter(ups: Ups, args: bytes) -> Acknowledged:
    """Set an outlet's automatic delay, or switch it after some seconds."""
    parameter, outlet, value = args[0], args[1:2], integer(args[2:], signed=True)
    switches = _switches(ups, outlet)
    if not 1 <= parameter <= 4:
        raise RefusedError(Ack.INVALID)
    if value < (-1 if parameter <= 2 else 0):
        raise RefusedError(Ack.OUT_OF_RANGE)
    if parameter <= 2:
        name = "auto_off" if parameter == 1 else "auto_on"
        for switch in switches:
            setattr(switch, name, value)
    else:
        timer = Timer.OFF if parameter == 3 else Timer.ON
        _schedule(ups, timer, value, outlet)
        name = f"{timer.name.lower()}_in_seconds"
    return _done(f"{name} {value}", outlet)


def go_to_bypass(ups: Ups, args: bytes) -> Acknowledged:
    """Go to bypass now or after some seconds. A delay of 0 cancels."""

    def transfer() -> None:
        ups.bypass = ups.mains and ups.output_on

    seconds = integer(args)
    _check(ups, seconds, MAX_DELAY)
    timers = _free_switches(ups, b"")[0].timers
    if not args and not (ups.mains and ups.output_on):
        raise RefusedError(Ack.BUSY)
    timers.pop(Timer.BYPASS, None)
    if not args:
        transfer()
    elif seconds:
        timers[Timer.BYPASS] = ups.after(seconds, transfer)
    return Acknowledged(f"bypass_in_seconds {seconds}" if args else "bypass")


def moment(ups: Ups, data: bytes) -> datetime:
    """Read a command's date and time, refusing one that does not exist."""
    try:
        return parse_moment(data)
    except ValueError:
        raise RefusedError(ups.profile.range_error) from None


def _check(ups: Ups, delay: int, highest: int) -> None:
    # The 9355 takes any 16-bit delay, and never answers "out of range" to one.
    if delay > highest and ups.profile.range_error is Ack.OUT_OF_RANGE:
        raise RefusedError(Ack.OUT_OF_RANGE)


def _switches(ups: Ups, outlet: bytes) -> list[Switch]:
    """Return what a command addresses, given its optional outlet byte."""
    if not outlet:
        assigned = sorted(ups.ports[1].outlets) if ups.ports else []
        return [ups.outlets[number] for number in assigned] or ups.switches
    if outlet[0] == ALL_OUTLETS:
        return ups.switches
    if outlet[0] not in ups.outlets:
        raise RefusedError(Ack.INVALID)
    return [ups.outlets[outlet[0]]]


def _free_switches(ups: Ups, outlet: bytes) -> list[Switch]:
    switches = _switches(ups, outlet)
    if any(Timer.CYCLE in switch.timers for switch in switches):
        raise RefusedError(Ack.BUSY)
    return switches


def _schedule(ups: Ups, timer: Timer, seconds: float, outlet: bytes) -> list[Countdown]:
    switches = _free_switches(ups, outlet)
    action = ups.turn_on if timer is Timer.ON else ups.turn_off
    for switch in switches:
        switch.timers.pop(timer, None)
        if seconds:
            switch.timers[timer] = ups.after(seconds, partial(action, switch))
    return [switch.timers[timer] for switch in switches if seconds]


def _done(name: str, outlet: bytes, ack: Ack = Ack.ACCEPTED) -> Acknowledged:
    return Acknowledged(f"{name} outlet {outlet[0]}" if outlet else name, ack)
