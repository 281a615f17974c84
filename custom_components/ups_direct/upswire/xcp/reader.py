"""Reads one unit's blocks, and publishes what they say."""

import asyncio
from collections.abc import Callable, Iterable, Mapping
from contextlib import nullcontext, suppress
from datetime import datetime
from functools import partial
from types import EllipsisType
from typing import Protocol

from .. import readings
from ..arming import Countdown
from ..errors import RefusedError
from ..features import Level
from ..model import Status, Value
from . import values, verdict
from .blocks import FAILURES, Blocks
from .channel import Channel
from .codec.battery import Battery, parse_battery, parse_test_results
from .codec.formats import Measure, parse_measures
from .codec.identity import parse_limits
from .codec.requests import Code
from .codec.status import Outlet, StatusBlock, parse_outlets, parse_status
from .countdown import Countdowns, last_of
from .errors import UnacknowledgedError
from .metering import Metering
from .profile import Profile
from .session import SYSTEM
from .tables import alarms, meters, settings, states

_IN_PROGRESS = 1
_TEST_START_TIME = 3.0
"""Seconds for which the battery block may still show the test before."""
_HIGH_ALERT_RECHECK = 3600.0
_MOST_DIPS = 100
_LONGEST_UNSHOWN_TEST = 60.0


class Publisher(Protocol):
    """The signature of `Ups._publish`."""

    def __call__(
        self,
        values: Mapping[str, Value],
        *,
        status: Status | EllipsisType | None = ...,
        alarms: Mapping[str, Level] | None = None,
        estimated: Iterable[str] = (),
        dips: int = 0,
        countdown: Countdown | EllipsisType | None = ...,
    ) -> None:
        """Merge values into the snapshot."""


class Reader:
    """The state of one unit during one connection.

    A checksum of 8 bits lets one damaged frame in 256 through. So a change that
    could raise an alarm is believed only when a second read agrees.
    """

    def __init__(
        self,
        channel: Channel,
        profile: Profile,
        status: StatusBlock,
        publish: Publisher,
        before: verdict.Verdict,
        *,
        countdowns: Countdowns,
        is_armed: Callable[[], bool],
    ) -> None:
        self.countdowns = countdowns
        self._is_armed = is_armed
        self._excused: set[int] = set()
        """The alarms that protection's own countdown raised."""
        self._battery_idle = asyncio.get_running_loop().time()
        self.channel = channel
        self.profile = profile
        self.metering = Metering(profile)
        self.status = status
        self.verdict = before
        self.limits = profile.limits
        self._publish = publish
        self.blocks = Blocks(channel, profile.codes, profile.configuration)
        self._time = asyncio.get_running_loop().time
        self._parse_status = partial(parse_status, profile.configuration)
        self._levels: Mapping[int, int] = {}
        self._alarms_due = True
        self._battery: Battery | None = None
        self._outlets: Mapping[int, Outlet] = {}
        self._line_events: Measure = None
        self._disturbed = False
        """Whether the line events may have counted something that was seen."""
        self._test_shows_at = self._strategy_due = 0.0

    async def read_status(self) -> None:
        """Publish the status and flags. A module's can wait; the system's cannot."""
        urgent = self.channel.level == SYSTEM
        async with self.channel.session.line.turn() if urgent else nullcontext():
            await self._read_status()
            if self._outlets:  # else they do not answer, and must not hold status up
                await self.read_outlets()

    async def _read_status(self) -> None:
        before, block = self.status, await self.channel.status(self._parse_status)
        changed = block.summary != before.summary
        # A plain outage is its own confirmation, and no time is to be lost on it.
        if changed and not verdict.is_plain_outage(block, before):
            request = self.channel.status_request()
            block = await self.blocks.agreed(
                request, self._parse_status, block, _summary
            )
        on_battery = verdict.source(block) is Status.ON_BATTERY
        if verdict.is_conclusive(block, self._levels):
            self.status = block
            self._publish_status()
            self._alarms_due |= changed or on_battery or self._is_doomed()
            if self._alarms_due:
                try:
                    await self.read_alarms()
                except FAILURES:
                    # They can wait for the next poll, as long as the link lives.
                    await self.channel.status(bytes)
            return
        before = self.status
        if on_battery:
            self._battery = await self.blocks.optional(Code.BATTERY, parse_battery)
        await self._fetch_alarms()
        if self.status is before:  # else a newer one was pushed meanwhile
            self.status = block
        self._publish_status(with_alarms=True)

    def take_pushed(self, data: bytes) -> None:
        """Publish a status that came unasked, if it needs no second read."""
        if data and self.channel.status_request().accepts(data):
            block = self._parse_status(data)
            if verdict.is_plain_outage(block, self.status):
                self.status = block
                self._publish_status()

    async def read_alarms(self) -> None:
        """Publish the alarms."""
        await self._fetch_alarms()
        self._publish_status(with_alarms=True)

    async def read_measurements(self) -> None:
        """Publish everything but the status."""
        await self.read_parameters()
        await self.read_meters()
        await self.read_battery()
        if not self._outlets:
            await self.read_outlets()
        await self.read_alarms()
        if self._time() >= self._strategy_due:
            await self.read_strategy()
        await self.read_system_test()
        if formats := self.profile.identification.statistics:
            parse = partial(parse_measures, formats)
            measures = await self.blocks.optional(Code.STATISTICS, parse)
            self._publish(values.of_statistics(measures or {}))

    async def read_timers(self, outlet: int = 0) -> StatusBlock:
        """Return the status of the unit or an outlet, unpublished."""
        return await self.channel.status(self._parse_status, outlet)

    async def read_battery(self) -> None:
        """Publish the battery test, the charger and the strings."""
        before = self._battery
        battery = await self.blocks.optional(Code.BATTERY, parse_battery)
        if before and battery and battery.test != before.test:
            battery = await self.blocks.agreed(
                Code.BATTERY, parse_battery, battery, _test
            )
        self._battery = battery
        self._publish(values.of_battery(self.profile, battery) | self._flags())

    async def read_system_test(self) -> None:
        """Publish the result of the last system test."""
        tests = await self.blocks.optional(Code.TEST_RESULTS, parse_test_results)
        self._publish(values.of_system_tests(tests))

    async def read_outlets(self) -> None:
        """Publish the outlets, and all countdowns."""
        found = values.of_timers(self.status)
        if self.profile.outlets:
            entries = await self.blocks.optional(Code.OUTLETS, parse_outlets) or ()
            self._outlets = {entry.address: entry for entry in entries}
        live: list[Countdown | None] = []
        for number, address in self.profile.outlets.items():
            outlet, timers = self._outlets.get(address), None
            pending = values.OUTLET_PENDING_OFF, values.OUTLET_PENDING_ON
            if outlet and outlet.state in pending and self.profile.addresses_outlets:
                with suppress(*FAILURES):
                    timers = await self.read_timers(number)
            found |= values.of_outlet(number, outlet) | values.of_timers(timers, number)
            if outlet and outlet.state == values.OUTLET_PENDING_OFF:
                live.append((timers and self.countdowns.shown(timers)) or Countdown())
            elif outlet and outlet.state == values.OUTLET_ON:
                live.append(None)
        counting = [each for each in live if each]
        whole = last_of(counting) if live and all(live) else None
        shown = self.countdowns.shown(self.status) or self.countdowns.ordered or whole
        self._publish(
            found | self._flags(), countdown=shown if self.profile.outlets else ...
        )

    async def read_parameters(self) -> None:
        """Publish the ratings and parameters, and so check which unit answers."""
        await self.blocks.check_unit()
        self.limits = (
            await self.blocks.optional(Code.LIMITS, parse_limits) or self.limits
        )
        self._publish(
            values.of_ratings(self.profile, self.blocks.configuration, self.limits)
            | values.of_parameters(self.blocks.configuration, self.limits)
        )

    async def read_strategy(self) -> None:
        """Publish the power strategy.

        Asking needs authorization and so keeps status waiting. It is asked again only
        while it is high alert, which ends by itself after a day.
        """
        if not self.profile.strategies:
            return
        strategy = None
        with suppress(RefusedError, UnacknowledgedError):
            echo = await self.channel.inquire(Code.POWER_STRATEGY, 0)
            strategy = settings.STRATEGIES.get(int.from_bytes(echo[1:2]))
        lasts = strategy not in (None, "high_alert")
        self._strategy_due = (
            float("inf") if lasts else self._time() + _HIGH_ALERT_RECHECK
        )
        self._publish({settings.POWER_STRATEGY.key: strategy})

    def shows(self, key: str) -> bool:
        """Whether any block holds this parameter. Some can only be written."""
        return key in values.of_parameters(self.blocks.configuration, self.limits)

    def expect_transfer(self) -> None:
        """Keep a command's own transfer to the battery from counting as a dip."""
        self._disturbed = True

    def begin_test(self) -> None:
        """Show a test that the unit has accepted, before its blocks do."""
        self._test_shows_at = self._time() + _TEST_START_TIME
        self._publish(self._flags())

    async def read_meters(self) -> None:
        """Publish the meters, and the dips that the count of line events gives away."""
        if not (formats := self.profile.identification.meters):
            return
        parse = partial(parse_measures, formats)
        measures = await self.channel.fetch(Code.METERS, parse)
        before, dips = self._line_events, 0
        if before is not None and _line_events(measures) != before:
            measures = await self.blocks.agreed(
                Code.METERS, parse, measures, _line_events
            )
            # The cause may be an outage that has begun since the last status.
            await self.read_status()
        self._line_events = now = _line_events(measures)
        if isinstance(before, int) and isinstance(now, int) and not self._disturbed:
            dips = now - before if 0 < now - before <= _MOST_DIPS else 0
        self._disturbed = self._is_disturbed()
        found, estimated = self.metering.read(measures, self.verdict.status)
        if isinstance(clock := found.get(meters.CLOCK.key), datetime):
            self.countdowns.set_clock(clock)
        self._publish(found, estimated=estimated, dips=dips)

    async def _fetch_alarms(self) -> None:
        numbers = self.profile.identification.alarms

        def parse(data: bytes) -> Mapping[int, int]:
            return dict(zip(numbers, data, strict=False))

        levels = await self.channel.fetch(Code.ALARMS, parse) if numbers else {}
        if levels != self._levels and (self._levels or any(levels.values())):
            levels = await self.blocks.agreed(Code.ALARMS, parse, levels, dict)
            await self.blocks.check_unit()  # another unit's would not fit the map
        self._excused = {
            number
            for number in alarms.SHUTDOWN_PENDING
            if levels.get(number) and self._is_armed()
            if number in self._excused or not self._levels.get(number)
        }
        self._levels, self._alarms_due = levels, False

    def _is_doomed(self) -> bool:
        return any(map(self._levels.get, alarms.SHUTDOWN_PENDING - self._excused))

    def _is_disturbed(self) -> bool:
        return (
            not self.verdict.mains
            or self.verdict.status in (Status.ON_BATTERY, Status.TESTING)
            or self._time() < self._test_shows_at
        )

    def _publish_status(self, *, with_alarms: bool = False) -> None:
        block, levels = self.status, self._levels
        testing = self._battery is not None and self._battery.test == _IN_PROGRESS
        if testing or verdict.source(block) is not Status.ON_BATTERY:
            self._battery_idle = self._time()
        brief = self._time() - self._battery_idle < _LONGEST_UNSHOWN_TEST
        self.verdict = now = verdict.judge(
            block, levels, self.verdict, testing=testing, brief=brief
        )
        self._disturbed |= self._is_disturbed()
        found: values.Values = {
            readings.MAINS.key: now.mains,
            readings.ON_BATTERY.key: now.on_battery,
            readings.BATTERY_LOW.key: now.battery_low,
            readings.POWER_FAILING.key: now.draining or self._is_doomed(),
            states.OPERATING_STATE.key: states.OVERALL.get(verdict.overall(block)),
            **{r.key: block.topology[bit] for bit, r in states.TOPOLOGY_FLAGS.items()},
            **{r.key: block.breakers[bit] for bit, r in states.BREAKERS.items()},
            **self._flags(),
        }
        active = None
        if with_alarms:
            found |= alarms.conditions(levels)
            graded = not self.profile.predates_xcp
            active = alarms.active(levels, outage=now.mains is False, graded=graded)
        shown = self.countdowns.shown(block) or self.countdowns.ordered
        self._publish(
            found,
            status=now.status,
            alarms=active,
            countdown=shown or (... if self.profile.outlets else None),
        )

    def _flags(self) -> values.Values:
        """Return what several blocks decide together."""
        flags = values.of_troubles(
            self.status, self._levels, self._battery, self._outlets.values()
        )
        if self.verdict.status is Status.TESTING or self._time() < self._test_shows_at:
            flags[readings.TEST_RESULT.key] = states.TEST_RESULTS[_IN_PROGRESS]
        return flags


def _summary(block: StatusBlock) -> object:
    return block.summary


def _test(battery: Battery) -> int:
    return battery.test


def _line_events(measures: Mapping[int, Measure]) -> Measure:
    return measures.get(meters.LINE_EVENTS)
