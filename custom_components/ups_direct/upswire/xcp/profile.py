"""What one unit has, as it says itself. Nothing here depends on a model's name."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace

from ..errors import RefusedError
from ..model import Identity
from .blocks import FAILURES
from .channel import Channel
from .codec.battery import Battery, parse_battery
from .codec.identity import (
    Configuration,
    Identification,
    Limits,
    parse_command_list,
    parse_configuration,
    parse_limits,
    parse_topology,
)
from .codec.requests import REPORT_CAPABILITIES, Code
from .codec.status import Topology, parse_outlets
from .errors import UnacknowledgedError
from .tables import meters

_GENERAL_TEST = 1
_OLD_FIRST_OUTLET = 11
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
)


@dataclass(frozen=True, slots=True)
class Profile:
    """The answers that do not change while a unit runs."""

    identification: Identification
    configuration: Configuration
    codes: frozenset[int] = frozenset()
    """The commands that it lists; for an old unit, those that it is likely to have."""
    limits: Limits = field(default_factory=Limits)
    topology: int | None = None
    battery: Battery | None = None
    outlets: Mapping[int, int] = field(default_factory=dict)
    """Each outlet's address in the outlet block, by its number from 1."""
    writable: frozenset[int] = frozenset()
    tests: frozenset[int] = frozenset()
    strategies: frozenset[int] = frozenset()

    @property
    def identity(self) -> Identity:
        """Who the unit says it is."""
        configuration, model = self.configuration, self.identification.description
        # Several small models share one description, and differ only in this number.
        if model and configuration.model_number and not any(map(str.isdigit, model)):
            model = f"{model} {configuration.model_number}"
        return Identity(
            manufacturer=None if configuration.other_brand else "Eaton",
            model=model,
            serial_number=configuration.serial_number,
            firmware=self.identification.firmware,
        )

    @property
    def predates_xcp(self) -> bool:
        """Whether it speaks BCM, whose revisions are letters up to AE."""
        revision = self.limits.revision or ""
        return not self.identification.command_list_size or revision in ("AD", "AE")

    @property
    def addresses_outlets(self) -> bool:
        """Whether load commands take an outlet. An older unit might cut them all."""
        return not self.predates_xcp and self.outlets.get(1) != _OLD_FIRST_OUTLET

    def is_of(self, other: "Profile") -> bool:
        """Whether a fresh look shows the same unit with the same firmware."""
        return (self.identification, self.identity) == (
            other.identification,
            other.identity,
        )


async def glance(channel: Channel, identification: Identification) -> Profile:
    """Read just enough to tell which unit this is."""
    configuration = Configuration()
    if identification.configuration_size:
        with suppress(RefusedError):
            configuration = await channel.fetch(Code.CONFIGURATION, parse_configuration)
    return Profile(identification, configuration)


async def read_codes(
    channel: Channel, identification: Identification
) -> frozenset[int]:
    """Read the command list; nothing if the unit has none."""
    if identification.command_list_size:
        with suppress(RefusedError):
            return await channel.fetch(Code.COMMAND_LIST, parse_command_list)
    return frozenset()


async def survey(channel: Channel, profile: Profile, listed: frozenset[int]) -> Profile:
    """Complete a glance. It sends nothing that changes the unit."""
    codes = set(listed or _codes_of_an_old_unit(profile))

    async def optional[T](code: Code, parse: Callable[[bytes], T]) -> T | None:
        if code not in codes:
            return None
        # A block that the unit lists is not given up over one bad moment.
        for _ in range(2 if listed else 1):
            with suppress(*FAILURES):
                return await channel.fetch(code, parse)
            # Silence only means that the block is missing if the unit is still there.
            await channel.status(bytes)
        codes.remove(code)
        return None

    limits = await optional(Code.LIMITS, parse_limits)
    topology = await optional(Code.TOPOLOGY, parse_topology)
    battery = await optional(Code.BATTERY, parse_battery)
    outlets = await optional(Code.OUTLETS, parse_outlets) or ()
    addresses = [outlet.address for outlet in outlets]
    offset = _OLD_FIRST_OUTLET - 1 if addresses[:1] == [_OLD_FIRST_OUTLET] else 0
    numbered = {each - offset: each for each in addresses if 1 <= each - offset <= 64}
    profile = replace(
        profile,
        codes=frozenset(codes),
        limits=limits or Limits(),
        topology=topology,
        battery=battery,
        # A lone outlet is the whole output under another name.
        outlets=numbered if len(numbered) > 1 else {},
    )
    return await _with_choices(channel, profile)


def _codes_of_an_old_unit(profile: Profile) -> set[int]:
    """Guess from what is older than the command list. A refusal tells the rest."""
    identification = profile.identification
    has_clock = {meters.DATE, meters.TIME} <= identification.meters.keys()
    signs: dict[Code, object] = {
        **dict.fromkeys(_OLD_COMMANDS, True),
        **dict.fromkeys((Code.SET_CLOCK, Code.ON_AT, Code.OFF_AT), has_clock),
        Code.BYPASS: profile.configuration.valid_topology_bits >> Topology.ON_BYPASS
        & 1,
        Code.BATTERY: True,
        Code.LIMITS: profile.configuration.limits_size,
        Code.TOPOLOGY: identification.topology_size,
        Code.OUTLETS: identification.outlets_size,
        Code.STATISTICS: identification.statistics,
        # Before this size was added to the ID block, a unit could have one unsaid.
        Code.HISTORY: identification.history_size != 0,
    }
    return {code for code, sign in signs.items() if sign}


async def _with_choices(channel: Channel, profile: Profile) -> Profile:
    """Ask which parameters, tests and strategies there are."""
    answering = True

    async def choices(code: Code, *padding: int) -> frozenset[int]:
        nonlocal answering
        if answering and code in profile.codes:
            try:
                echo = await channel.inquire(code, REPORT_CAPABILITIES, *padding)
            except RefusedError:
                return frozenset()
            except UnacknowledgedError:
                # As with a wrong password. Monitoring needs no authorization.
                answering = False
            else:
                return frozenset(echo[1:])
        return frozenset()

    writable = await choices(Code.SET_PARAMETER, 0, 0)
    tests = await choices(Code.SYSTEM_TEST)
    if Code.SYSTEM_TEST in profile.codes and not tests:
        tests = frozenset({_GENERAL_TEST})  # the only one before revision C
    strategies = await choices(Code.POWER_STRATEGY)
    return replace(profile, writable=writable, tests=tests, strategies=strategies)
