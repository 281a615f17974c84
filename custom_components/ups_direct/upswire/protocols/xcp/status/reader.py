"""Reads one unit's status, and the other blocks that have a say in the verdict."""

from collections import Counter, deque
from collections.abc import Awaitable, Callable, Mapping
from contextlib import nullcontext
from functools import partial
import math
from operator import attrgetter
from types import EllipsisType
from typing import Self

from ....driver.clock import now
from ....driver.confirm import confirmed
from ....driver.dips import Dips, counter_increase
from ....driver.parts import MAX_MISSED_READS
from ....driver.selftest import IN_PROGRESS, ReportedTest
from ....model import readings
from ....model.arming import Countdown
from ....model.snapshot import Status
from ..channel import SYSTEM
from ..codec.battery import Battery, parse_battery
from ..codec.requests import Code
from ..codec.status import Outlet, StatusBlock, parse_outlets, parse_status
from ..identity import Peer
from ..tables import alarms, states
from . import values, verdict
from .countdown import Countdowns, last_of

_MAX_UNREPORTED_TEST_SECONDS = 60.0
_MAX_ALARM_AGE_SECONDS = 12.0
"""Alarms come with the measurements, but are never left older than this."""
_BUSY_POLLS, _BUSY_SPAN_SECONDS = 10, 2.0
_BUSY_OUTLET_AGE_SECONDS = 5.0


class StatusReader:
    """The state of one unit during one connection.

    A checksum of 8 bits lets one damaged frame in 256 through. So a change that
    could raise an alarm is believed only when a second read agrees.
    """

    def __init__(
        self,
        peer: Peer,
        block: StatusBlock,
        before: Self | None,
    ) -> None:
        self.block = block
        self.verdict = verdict.Verdict()
        self.countdowns = Countdowns()
        self.dips = Dips(counter_increase)
        self.levels: Mapping[int, int] = {}
        """The action level of each alarm, which is 0 unless it is active."""
        self.battery: Battery | None = None
        self.outlets: Mapping[int, Outlet] = {}
        """By their number."""
        self._peer = peer
        self._parse = partial(parse_status, peer.configuration)
        self._test = ReportedTest()
        self._own_shutdown_alarms: set[int] = set()
        """The alarms that protection's own countdown raised."""
        self._test_possible_until = now()
        self._alarms_due = self._outlets_due = -math.inf
        self._misses = Counter[Code]()
        self._polls = deque([-math.inf] * _BUSY_POLLS, maxlen=_BUSY_POLLS)
        if before:
            self._take_over(before)

    def _take_over(self, before: Self) -> None:
        """Keep what the last connection knew, so that no flag drops meanwhile."""
        self.verdict, self.countdowns = before.verdict, before.countdowns
        if before._peer.profile.codes == self._peer.profile.codes:
            self.levels, self._own_shutdown_alarms = (
                before.levels,
                before._own_shutdown_alarms,
            )
            self.battery, self._test = before.battery, before._test
            self.outlets = before.outlets

    @property
    def is_steady(self) -> bool:
        """Whether the unit is on mains, and in no test."""
        return (
            bool(self.verdict.mains)
            and self.verdict.status not in (Status.ON_BATTERY, Status.TESTING)
            and self._test.result != IN_PROGRESS
        )

    @property
    def is_polled_fast(self) -> bool:
        """Whether status polls fill the line, so any other block delays one."""
        return self.is_steady and now() - self._polls[0] < _BUSY_SPAN_SECONDS

    async def read(self) -> None:
        """Publish the status and flags. A module's can wait; the system's cannot."""
        channel = self._peer.channel
        self._polls.append(now())
        async with (
            channel.session.line.turn() if channel.level == SYSTEM else nullcontext()
        ):
            await self._read()
            if not self.is_polled_fast or now() >= self._outlets_due:
                await self.read_outlets(in_status_poll=True)

    async def _read(self) -> None:
        before, block = self.block, await self.read_block()
        # A plain outage is its own confirmation, and no time is to be lost on it.
        if not verdict.is_plain_outage(block, before):
            summary = attrgetter("summary")
            block = await confirmed(
                self.read_block,
                before,
                first=block,
                compare_by=summary,
                must_agree=False,
            )
        on_battery = verdict.source(block) is Status.ON_BATTERY
        if block.summary != before.summary or on_battery or self._has_shutdown_alarm:
            self._alarms_due = -math.inf
        if verdict.is_conclusive(block, self.levels):
            self.block = block
            self._publish()
            if now() >= self._alarms_due:
                await self.read_alarms(in_status_poll=True)
            return
        if on_battery:
            await self._part(Code.BATTERY, self._fetch_battery, in_status_poll=True)
        fresh = await self._part(Code.ALARMS, self._fetch_alarms, in_status_poll=True)
        if self.block is before:  # else a newer one was pushed meanwhile
            self.block = block
        self._publish()
        if fresh:
            self._publish_alarms()

    async def read_block(self, outlet: int = 0) -> StatusBlock:
        """Return the status of the unit or an outlet, unpublished."""
        return await self._peer.channel.status(self._parse, outlet)

    def take_pushed(self, data: bytes) -> None:
        """Publish a status that came unasked, if it needs no second read."""
        if data and self._peer.channel.status_request().accepts(data):
            block = self._parse(data)
            if verdict.is_plain_outage(block, self.block):
                self.block = block
                self._publish()

    async def read_alarms(self, *, in_status_poll: bool = False) -> None:
        """Publish the alarms."""
        fresh = await self._part(
            Code.ALARMS, self._fetch_alarms, in_status_poll=in_status_poll
        )
        self._publish()
        if fresh:
            self._publish_alarms()

    async def read_battery(self) -> None:
        """Publish the battery test, the charger and the strings."""
        await self._part(Code.BATTERY, self._fetch_battery, in_status_poll=False)
        self._publish()

    async def read_outlets(self, *, in_status_poll: bool = False) -> None:
        """Publish the outlets. A unit that has them shows countdowns only there."""
        if not self._peer.profile.outlets:
            return
        self._outlets_due = now() + _BUSY_OUTLET_AGE_SECONDS
        await self._part(
            Code.OUTLETS, self._fetch_outlets, in_status_poll=in_status_poll
        )
        if self._misses[Code.OUTLETS] >= MAX_MISSED_READS:
            self._publish(self._countdown(None, cannot_show=True))

    def begin_test(self, seconds: float) -> None:
        """Show a battery test that the unit has accepted, before its blocks do."""
        self._test.accept()
        self.expect_test(seconds)
        self._publish()

    def expect_test(self, seconds: float = 0) -> None:
        """Note that a test may keep the load on battery for `seconds` more."""
        self._test_possible_until = max(self._test_possible_until, now() + seconds)

    async def _part(
        self,
        code: Code,
        fetch: Callable[[bool], Awaitable[None]],
        *,
        in_status_poll: bool,
    ) -> bool:
        """Read a block that status can do without, and say whether it came.

        One that is read `in_status_poll` is given little time. If it stays
        silent it is forgotten, and left to the measurements.
        """
        if in_status_poll and self._misses[code] >= MAX_MISSED_READS:
            return False
        with self._peer.parts.reading(code.name):
            await fetch(in_status_poll)
            self._misses[code] = 0
            return True
        self._misses[code] += 1
        if self._misses[code] == MAX_MISSED_READS:
            self._forget(code)
        return False

    def _forget(self, code: Code) -> None:
        if code is Code.ALARMS:
            self.levels = {}
        elif code is Code.OUTLETS:
            self.outlets = {}
        else:
            self.battery = None
            self._test.report(None)

    async def _fetch_alarms(self, in_status_poll: bool) -> None:
        peer, known = self._peer, self.levels
        numbers = peer.profile.identification.alarms

        async def read() -> Mapping[int, int]:
            data = await peer.channel.fetch(Code.ALARMS, bytes, brief=in_status_poll)
            return dict(zip(numbers, data, strict=False))

        levels = await read() if numbers else {}
        if levels != known and (known or any(levels.values())):
            levels = await confirmed(read, known, first=levels, must_agree=False)
            await peer.check()  # another unit's would not fit the map
        self._own_shutdown_alarms = {
            number
            for number in alarms.SHUTDOWN_PENDING
            if levels.get(number) and peer.is_armed()
            if number in self._own_shutdown_alarms or not self.levels.get(number)
        }
        self.levels, self._alarms_due = levels, now() + _MAX_ALARM_AGE_SECONDS

    async def _fetch_battery(self, in_status_poll: bool) -> None:
        peer = self._peer
        if Code.BATTERY not in peer.profile.codes:
            self._test.report(None)
            return
        read = partial(
            peer.channel.fetch, Code.BATTERY, parse_battery, brief=in_status_poll
        )
        self.battery = battery = await confirmed(
            read, self.battery or peer.profile.battery, compare_by=attrgetter("test")
        )
        self._test.report(states.TEST_RESULTS.get(battery.test))
        peer.publish(values.of_battery(peer.profile, battery))

    async def _fetch_outlets(self, in_status_poll: bool) -> None:
        peer, profile = self._peer, self._peer.profile

        async def read() -> Mapping[int, Outlet]:
            entries = await peer.channel.fetch(
                Code.OUTLETS, parse_outlets, brief=in_status_poll
            )
            at = {entry.address: entry for entry in entries}
            return {n: at[each] for n, each in profile.outlets.items() if each in at}

        outlets = await confirmed(read, self.outlets, must_agree=False)
        found: values.Values = {}
        live: list[Countdown | None] = []
        for number in profile.outlets:
            outlet, timers = outlets.get(number), None
            state = outlet.state if outlet else None
            if state in values.OUTLET_PENDING and profile.addresses_outlets:
                timers = await self.read_block(number)
            found |= values.of_outlet(number, outlet) | values.of_timers(timers, number)
            if state == values.OUTLET_PENDING_OFF:
                live.append((timers and self.countdowns.shown(timers)) or Countdown())
            elif state in (values.OUTLET_ON, None):
                live.append(None)
        self.outlets = outlets
        peer.publish(found)
        self._publish(
            self._countdown(last_of(live), cannot_show=not profile.addresses_outlets)
        )

    @property
    def _has_shutdown_alarm(self) -> bool:
        return any(
            map(self.levels.get, alarms.SHUTDOWN_PENDING - self._own_shutdown_alarms)
        )

    def _countdown(
        self, outlets: Countdown | None, *, cannot_show: bool
    ) -> Countdown | None:
        cannot_show = cannot_show and not self.block.has_restart_timer
        shown = self.countdowns.shown(self.block) or (None if cannot_show else outlets)
        return self.countdowns.settle(shown, cannot_show=cannot_show) or outlets

    def _publish(self, countdown: Countdown | EllipsisType | None = ...) -> None:
        block, levels = self.block, self.levels
        if not self._peer.profile.outlets:
            countdown = self._countdown(None, cannot_show=True)
        shown = self.battery and states.TEST_RESULTS.get(self.battery.test)
        testing = shown == IN_PROGRESS or any(map(levels.get, alarms.TEST_RUNNING))
        if testing or verdict.source(block) is not Status.ON_BATTERY:
            self.expect_test()
        brief = now() - self._test_possible_until < _MAX_UNREPORTED_TEST_SECONDS
        self.verdict = judged = verdict.judge(
            block, levels, self.verdict, testing=testing, brief=brief
        )
        self._test.see(
            running=bool(levels.get(alarms.BATTERY_TEST_RUNNING)),
            on_battery=judged.status is Status.TESTING,
        )
        if not self.is_steady:
            self.dips.ignore_next_change()
        shutting_down = self._has_shutdown_alarm and judged.status is not Status.OFF
        found = {
            readings.POWER_FAILING.key: judged.draining or shutting_down,
            readings.TEST_RESULT.key: self._test.result,
            **values.of_status(block, judged),
            **values.of_problems(block, levels, self.battery, self.outlets.values()),
        }
        self._peer.publish(found, status=judged.status, countdown=countdown)

    def _publish_alarms(self) -> None:
        levels, outage = self.levels, self.verdict.mains is False
        graded = not self._peer.profile.predates_xcp
        with self._peer.parts.reading(Code.ALARMS.name):
            self._peer.publish(
                alarms.conditions(levels),
                alarms=alarms.active(levels, outage=outage, graded=graded),
            )
