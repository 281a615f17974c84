"""Asks a unit what it has. Nothing here changes the unit."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

from ....errors import BadAnswerError, NoAnswerError, RefusedError
from ....model.snapshot import Identity
from ..channel import Channel
from ..codec.battery import parse_battery
from ..codec.identity import (
    Configuration,
    Identification,
    Limits,
    parse_command_list,
    parse_configuration,
    parse_limits,
    parse_topology,
)
from ..codec.requests import REPORT_CAPABILITIES, Code
from ..codec.status import Topology, parse_outlets
from ..errors import BusyError, UnacknowledgedError
from ..tables import meters
from .profile import OLD_FIRST_OUTLET, Profile

_GENERAL_TEST = 1
_BUSY_WAITS_SECONDS = 0.5, 1.0
_OLD_COMMANDS = (
    Code.OFF_AND_RESTART,
    Code.TURN_ON,
    Code.TURN_OFF,
    Code.ON_IN_MINUTES,
    Code.OFF_IN_MINUTES,
    Code.CONDITIONAL_OFF,
    Code.LOWER_VOLTAGE,
    Code.RAISE_VOLTAGE,
    Code.SET_PARAMETER,
    Code.BATTERY_TEST,
    Code.BATTERY,
)


async def read_codes(
    channel: Channel, identification: Identification
) -> frozenset[int]:
    """Read the command list; nothing if the unit has none."""
    if not identification.command_list_size:
        return frozenset()
    read = partial(channel.fetch, Code.COMMAND_LIST, parse_command_list)
    return await _read_if_supported(read) or frozenset()


async def identify(
    channel: Channel,
    identification: Identification,
    listed: frozenset[int],
    known: Profile | None,
    recognize: Callable[[Identity], None] = lambda _identity: None,
    *,
    brief: bool = False,
) -> Profile:
    """Return the unit's profile. `recognize` sees who it is before more is asked."""
    configuration = None
    if identification.configuration_size:
        read = partial(channel.fetch, Code.CONFIGURATION, parse_configuration)
        try:
            configuration = await _read_if_supported(read)
        except NoAnswerError:
            if known is None or known.identification != identification:
                raise
            configuration = known.configuration
    seen = Profile(identification, configuration or Configuration())
    recognize(seen.identity)
    if known and known.settled and known.is_of(seen):
        # Asking everything again would delay the first status after a reconnect.
        return replace(known, configuration=seen.configuration)
    profile = await _with_blocks(channel, seen, listed)
    if brief:
        # Each choice needs an authorization, and a pause before and after.
        return replace(profile, settled=False)
    return await _with_choices(channel, profile)


async def _read_if_supported[T](read: Callable[[], Awaitable[T]]) -> T | None:
    """Return None if the unit refuses. Busy means later, and is raised in the end."""
    waits = iter(_BUSY_WAITS_SECONDS)
    while True:
        try:
            return await read()
        except BusyError:
            if (wait := next(waits, None)) is None:
                raise
            await asyncio.sleep(wait)
        except RefusedError:
            return None


async def _with_blocks(
    channel: Channel, profile: Profile, listed: frozenset[int]
) -> Profile:
    codes, settled = set(listed or _codes_of_an_old_unit(profile)), True

    async def optional[T](code: Code, parse: Callable[[bytes], T]) -> T | None:
        nonlocal settled
        if code not in codes:
            return None
        # A block that the unit lists gets a second attempt.
        for _ in range(2 if listed else 1):
            with suppress(NoAnswerError, BadAnswerError):
                block = await _read_if_supported(partial(channel.fetch, code, parse))
                if block is not None:
                    return block
                break
            # Silence only means that the block is missing if the unit is still there.
            await channel.status(bytes)
        else:
            settled = settled and not listed
        codes.remove(code)
        return None

    limits = await optional(Code.LIMITS, parse_limits)
    topology = await optional(Code.TOPOLOGY, parse_topology)
    battery = await optional(Code.BATTERY, parse_battery)
    outlets = await optional(Code.OUTLETS, parse_outlets) or ()
    addresses = [outlet.address for outlet in outlets]
    offset = OLD_FIRST_OUTLET - 1 if addresses[:1] == [OLD_FIRST_OUTLET] else 0
    numbered = {each - offset: each for each in addresses if 1 <= each - offset <= 64}
    return replace(
        profile,
        codes=frozenset(codes),
        limits=limits or Limits(),
        topology=topology,
        battery=battery,
        # A lone outlet is the whole output under another name.
        outlets=numbered if len(numbered) > 1 else {},
        settled=settled,
    )


def _codes_of_an_old_unit(profile: Profile) -> set[int]:
    """Guess from what is older than the command list. A refusal tells the rest."""
    identification, configuration = profile.identification, profile.configuration
    has_clock = {meters.DATE, meters.TIME} <= identification.meters.keys()
    signs: dict[Code, object] = {
        **dict.fromkeys(_OLD_COMMANDS, True),
        **dict.fromkeys((Code.SET_CLOCK, Code.ON_AT, Code.OFF_AT), has_clock),
        Code.BYPASS: configuration.valid_topology_bits & 1 << Topology.ON_BYPASS,
        Code.LIMITS: configuration.limits_size,
        Code.TOPOLOGY: identification.topology_size,
        Code.OUTLETS: identification.outlets_size,
        Code.STATISTICS: identification.statistics,
        # Before this size was added to the ID block, a unit could have a history
        # anyway.
        Code.HISTORY: identification.history_size != 0,
    }
    return {code for code, sign in signs.items() if sign}


async def _with_choices(channel: Channel, profile: Profile) -> Profile:
    """Ask which parameters, tests and strategies there are."""
    answering, settled = True, profile.settled

    async def choices(code: Code, *padding: int) -> frozenset[int]:
        nonlocal answering, settled
        if answering and code in profile.codes:
            ask = partial(channel.inquire, code, REPORT_CAPABILITIES, *padding)
            try:
                return frozenset((await _read_if_supported(ask) or b"")[1:])
            except BusyError:
                # So says a unit whose panel forbids remote control. It is still read.
                answering = settled = False
            except UnacknowledgedError:
                # As with a wrong password. Monitoring needs no authorization.
                answering = False
        return frozenset()

    writable = await choices(Code.SET_PARAMETER, 0, 0)
    tests = await choices(Code.SYSTEM_TEST)
    if Code.SYSTEM_TEST in profile.codes and not tests:
        tests = frozenset({_GENERAL_TEST})  # the only one before revision C
    strategies = await choices(Code.POWER_STRATEGY)
    return replace(
        profile, writable=writable, tests=tests, strategies=strategies, settled=settled
    )
