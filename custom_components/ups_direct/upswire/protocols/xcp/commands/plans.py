"""The frames that each everyday command comes down to, and how each shows itself."""

from collections.abc import Callable, Iterator, Mapping

from ....model import commands
from ....model.features import Command, Rank
from ....model.snapshot import Status
from ..codec.requests import Code, Request, word
from ..codec.status import StatusBlock
from ..identity import Profile
from ..status import verdict
from ..tables import settings
from .load import Load, Plan, Step, checked_moment, is_off, is_on, reaches

_DELAY, _DURATION = commands.DELAY, commands.DURATION
_TEST_SETTLING_SECONDS, _TEST_SECONDS, _FLASHES = 10, 30, 10
_PANEL_TEST = 4

FORCE_HIGH_EFFICIENCY = Command(
    "force_high_efficiency", "Enter high efficiency now", power=True, rank=Rank.RARE
)
BYPASS_AFTER = Command(
    "enter_bypass_after",
    "Switch to bypass after a delay",
    (_DELAY,),
    power=True,
    rank=Rank.LIBRARY,
)
SYSTEM_TESTS = {
    1: Command(
        "start_system_test", "Start system test", power=False, rank=Rank.SECONDARY
    ),
    2: Command(
        "start_commissioning_test",
        "Schedule battery commissioning test",
        power=False,
        drains=True,
        rank=Rank.RARE,
    ),
    3: Command(
        "test_alternate_input", "Test the alternate input", power=True, rank=Rank.RARE
    ),
    _PANEL_TEST: commands.PANEL_TEST,
}

FEATURES = (
    *SYSTEM_TESTS.values(),
    commands.TURN_ON,
    commands.TURN_OFF,
    commands.ENTER_BYPASS,
    commands.LEAVE_BYPASS,
    commands.START_TEST,
    commands.START_TIMED_TEST,
    commands.MUTE,
    commands.SET_CLOCK,
    BYPASS_AFTER,
    FORCE_HIGH_EFFICIENCY,
)


def _is_bypassed(block: StatusBlock) -> bool:
    return verdict.source(block) is Status.BYPASS


def _is_discharging(block: StatusBlock) -> bool:
    return verdict.source(block) is Status.ON_BATTERY


def _fixed(
    command: Command,
    code: Code,
    *parameters: int,
    shows: Callable[[StatusBlock], bool] | None = None,
) -> Plan:
    step = Step(Request(code, bytes(parameters)), reaches(shows) if shows else None)
    return Plan(command, lambda: [step])


def _of_the_unit(profile: Profile) -> Iterator[Plan]:
    codes = profile.codes
    if Code.TURN_ON in codes:
        yield _fixed(commands.TURN_ON, Code.TURN_ON, shows=is_on)
    if Code.TURN_OFF in codes:
        yield _fixed(commands.TURN_OFF, Code.TURN_OFF, shows=is_off)
    if Code.BYPASS in codes:
        yield _fixed(commands.ENTER_BYPASS, Code.BYPASS, shows=_is_bypassed)
        yield Plan(
            commands.limited(BYPASS_AFTER, _DELAY, maximum=65530),
            lambda delay: [Step(Request(Code.BYPASS, word(delay)))],
        )
        if Code.TURN_ON in codes:
            yield _fixed(commands.LEAVE_BYPASS, Code.TURN_ON, shows=is_on)
    if Code.BATTERY_TEST in codes:
        yield Plan(commands.START_TEST, _battery_test)
        timed = commands.limited(commands.START_TIMED_TEST, _DURATION, maximum=255)
        yield Plan(timed, _battery_test)
    for number in profile.tests & SYSTEM_TESTS.keys():
        flashes = (_FLASHES,) if number == _PANEL_TEST else ()
        yield _fixed(SYSTEM_TESTS[number], Code.SYSTEM_TEST, number, *flashes)
    if settings.HORN in profile.writable:
        yield _fixed(
            commands.MUTE, Code.SET_PARAMETER, settings.HORN, settings.HORN_MUTED, 0
        )
    if settings.FORCE_HIGH_EFFICIENCY in profile.strategies:
        yield _fixed(
            FORCE_HIGH_EFFICIENCY, Code.POWER_STRATEGY, settings.FORCE_HIGH_EFFICIENCY
        )
    if Code.SET_CLOCK in codes:
        yield Plan(
            commands.SET_CLOCK,
            lambda time: [Step(Request(Code.SET_CLOCK, checked_moment(time)))],
        )


def _battery_test(duration: int = _TEST_SECONDS) -> list[Step]:
    request = Request(Code.BATTERY_TEST, bytes([_TEST_SETTLING_SECONDS, duration]))
    return [Step(request, reaches(_is_discharging))]


def plans(profile: Profile) -> Mapping[str, Plan]:
    """Return the plan of every everyday command that a unit lists, by key."""
    loads = [Load(profile, outlet) for outlet in (0, *profile.outlets)]
    found = [*_of_the_unit(profile), *(plan for load in loads for plan in load.plans())]
    return {plan.command.key: plan for plan in found}
