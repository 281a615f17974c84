"""The commands that protocols share, so that a key does the same on every UPS.

Times are in seconds. A driver rounds a delay up to what its unit can do, never down,
and narrows the limits with `limited`. Home Assistant makes a button of each command
that needs no value, and has an action for each of those here that takes one.
"""

from dataclasses import replace
from datetime import datetime

from .features import Command, Rank, Setting
from .parameters import Parameter

_SECONDARY, _RARE = Rank.SECONDARY, Rank.RARE

DELAY = Parameter("delay", int, required=True, minimum=0, unit="s")
DURATION = Parameter("duration", int, required=True, minimum=1, unit="s")
TIME = Parameter("time", datetime, required=True)
"""Naive, on the unit's own clock."""
SWITCH = Parameter("value", bool, required=True)

START_TEST = Command("start_test", "Start battery test", power=False, rank=_SECONDARY)
START_TIMED_TEST = Command(
    "start_timed_test",
    "Start timed battery test",
    (DURATION,),
    power=False,
    drains=True,
)
START_DEEP_TEST = Command(
    "start_deep_test",
    "Test until the battery is low",
    power=False,
    drains=True,
    rank=_RARE,
)
BATTERY_TESTS = frozenset({START_TEST.key, START_TIMED_TEST.key, START_DEEP_TEST.key})
"""The keys of the commands that start a battery test."""
CANCEL_TEST = Command(
    "cancel_test", "Cancel battery test", power=False, rank=_SECONDARY
)
PANEL_TEST = Command("panel_test", "Test the front panel", power=False, rank=_RARE)
MUTE = Command("mute", "Mute alarm", power=False, rank=_SECONDARY)

SHUTDOWN = Command("shutdown", "Shut down", (DELAY,), power=True)
"""The unit's own plain shutdown."""
SHUTDOWN_AND_RETURN = Command(
    "shutdown_and_return", "Shut down and return", (DELAY,), power=True
)
"""Cut the output after the delay, even if mains is back by then; return with mains."""
SHUTDOWN_AND_RESTORE = Command(
    "shutdown_and_restore",
    "Shut down for a time",
    (DELAY, DURATION),
    power=True,
)
"""Cut the output after the delay, and keep it off for at least the duration."""
CANCEL_SHUTDOWN = Command(
    "cancel_shutdown", "Cancel shutdown", power=True, rank=_SECONDARY
)
TURN_ON = Command("turn_on", "Turn output on", power=True, rank=_SECONDARY)
TURN_OFF = Command("turn_off", "Turn output off", power=True, rank=_RARE)
"""Cut the output at once, and stay off."""
TURN_ON_AFTER = Command("turn_on_after", "Turn on after a delay", (DELAY,), power=True)
TURN_OFF_AFTER = Command(
    "turn_off_after", "Turn off after a delay", (DELAY,), power=True
)
TURN_ON_AT = Command("turn_on_at", "Turn on at a time", (TIME,), power=True)
TURN_OFF_AT = Command("turn_off_at", "Turn off at a time", (TIME,), power=True)
SHUTDOWNS = frozenset(
    each.key
    for each in (
        SHUTDOWN,
        SHUTDOWN_AND_RETURN,
        SHUTDOWN_AND_RESTORE,
        TURN_OFF,
        TURN_OFF_AFTER,
        TURN_OFF_AT,
    )
)
"""The keys of the commands that end with the whole output off."""
ENTER_BYPASS = Command("enter_bypass", "Switch to bypass", power=True, rank=_RARE)
LEAVE_BYPASS = Command("leave_bypass", "Return from bypass", power=True, rank=_RARE)
SET_CLOCK = Command("set_clock", "Set the clock", (TIME,), power=False, rank=_SECONDARY)

GET_CHALLENGE = Command(
    "get_challenge", "Get an unlock challenge", power=False, rank=Rank.LIBRARY
)
"""Returns a mapping with `challenge`."""
ANSWER = Parameter("answer", str, required=True)
UNLOCK = Command("unlock", "Unlock", (ANSWER,), power=False)

BEEPER = Setting("beeper", "Beeper", SWITCH, power=False)
OUTLET_SWITCH = Setting("outlet_{n}", "{n}", SWITCH, power=True)


def limited(
    command: Command, parameter: Parameter, *, minimum: int | None = None, maximum: int
) -> Command:
    """Return the command with one parameter narrowed to what a unit can do."""
    lowest = parameter.minimum if minimum is None else minimum
    narrowed = replace(parameter, minimum=lowest, maximum=maximum)
    return replace(
        command,
        parameters=tuple(
            narrowed if each.key == parameter.key else each
            for each in command.parameters
        ),
    )


def per_outlet(command: Command) -> Command:
    """Return the form of a command that acts on one outlet, ready to be numbered."""
    return replace(
        command,
        key=f"outlet_{{n}}_{command.key}",
        name=f"{{n}} {command.name[0].lower()}{command.name[1:]}",
    )
