"""Reads a round of one unit's measurements."""

from collections.abc import Mapping
from datetime import datetime
from functools import partial
import math

from ....driver.clock import now
from ....driver.confirm import confirmed
from ....driver.selftest import IN_PROGRESS
from ..codec.battery import parse_test_results
from ..codec.formats import Measure, parse_measures
from ..codec.requests import Code
from ..identity import Peer
from ..settings import Settings
from ..status.reader import StatusReader
from ..tables import meters, states
from . import values
from .metering import Metering

_FULL_ROUND_INTERVAL_SECONDS = 60.0


class MeasurementReader:
    """Each block is a part of its own, so a silent one hides no other."""

    def __init__(self, peer: Peer, status: StatusReader, settings: Settings) -> None:
        self.metering = Metering(peer.profile)
        self._peer = peer
        self._status = status
        self._settings = settings
        self._line_events: Measure = None
        self._meters_size: int | None = None
        self._full_round: tuple[object, float] = None, -math.inf
        """The unit's state at the last round that read every block, and its time."""

    async def read(self) -> None:
        """Publish everything but the status.

        A block cannot be interrupted. So while status polls fill the line, those that
        seldom change are read once a minute, and when the status or an alarm changes.
        """
        peer, status = self._peer, self._status
        state, (before, then) = (status.block.summary, status.levels), self._full_round
        full = (
            not status.is_polled_fast
            or state != before
            or now() - then > _FULL_ROUND_INTERVAL_SECONDS
        )
        if full:
            self._full_round = state, now()
            with peer.parts.reading("parameters"):
                await self._settings.read_parameters()
        with peer.parts.reading("meters"):
            await self.read_meters()
        await status.read_alarms()
        if not full:
            return
        await status.read_battery()
        await status.read_outlets()
        with peer.parts.reading("power strategy"):
            await self._settings.follow_strategy()
        with peer.parts.reading("system test"):
            await self.read_system_test()
        if Code.STATISTICS in peer.profile.codes:
            parse = partial(parse_measures, peer.profile.identification.statistics)
            with peer.parts.reading("statistics"):
                measures = await peer.channel.fetch(Code.STATISTICS, parse)
                peer.publish(values.of_statistics(measures))

    async def read_system_test(self) -> None:
        """Publish the result of the last system test."""
        if Code.TEST_RESULTS in self._peer.profile.codes:
            tests = await self._peer.channel.fetch(
                Code.TEST_RESULTS, parse_test_results
            )
            if (result := values.worst_result(tests)) == IN_PROGRESS:
                self._status.expect_test()
            self._peer.publish({states.SYSTEM_TEST_RESULT.key: result})

    async def read_meters(self) -> None:
        """Publish the meters, and the dips that the count of line events gives away."""
        if not self._peer.profile.identification.meters:
            return
        status, measures = self._status, await self._fetch_meters()
        if self._line_events not in (None, _line_events(measures)):
            measures = await confirmed(
                self._fetch_meters,
                first=measures,
                compare_by=_line_events,
                must_agree=False,
            )
            # The cause may be an outage that has begun since the last status.
            await status.read()
        self._line_events = count = _line_events(measures)
        trace = count if isinstance(count, int) else None
        dips = status.dips.see(trace, steady=status.is_steady)
        found, estimated = self.metering.read(measures, status.verdict.status)
        if isinstance(clock := found.get(meters.CLOCK.key), datetime):
            status.countdowns.set_clock(clock)
        self._peer.publish(found, estimated=estimated, dips=dips)

    async def _fetch_meters(self) -> Mapping[int, Measure]:
        data = await self._peer.channel.fetch(Code.METERS, bytes)
        if self._meters_size not in (None, len(data)):
            await self._peer.check()  # another unit's would not fit the map
        self._meters_size = len(data)
        return parse_measures(self._peer.profile.identification.meters, data)


def _line_events(measures: Mapping[int, Measure]) -> Measure:
    return measures.get(meters.LINE_EVENTS)
