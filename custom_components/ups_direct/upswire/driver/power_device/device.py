"""Read and write the reports of a power device, by the key of each value."""

from collections.abc import Iterable
from itertools import chain
import math

from ...errors import NoAnswerError
from ...links.descriptor import BadDescriptorError, Field, ReportKind, parse
from ...links.hid import HidLink, Hook
from ...model import readings
from ..clock import now
from ..confirm import medians
from . import points
from .gauge import Gauge, gauges
from .points import Point
from .quirks import maker_of, quirks_of

type Values = dict[str, float | None]

_PUSH_VALID_SECONDS = 60.0
"""How long a value from an input report is used, where it cannot be asked for."""
_PUSH_MAX_CHANGE_FRACTION = 0.1
"""A larger change of such a value needs a second input report."""
_BACKOFF_STEP_SECONDS = 15.0
_MAX_BACKOFF_SECONDS = 300.0
_FALLBACK_FIELD_SECONDS = 30.0
"""How long a second-choice field is read first, after the best did not answer."""
_CAPACITY_MODE_PERCENT = 2
_FULL_PERCENT = 100
_TEST_USAGE = 0x84_0058

_CHARGE = readings.BATTERY_CHARGE.key


class PowerDevice:
    """The values of the unit on an open link. Make a new one at each opening.

    It asks only for reports that hold a wanted value: others may be command tunnels.
    """

    def __init__(self, link: HidLink, more: Iterable[Point] = ()) -> None:
        assert link.found is not None
        self.descriptor = parse(link.found.descriptor)
        ids = link.found.address.ids
        quirks = quirks_of(ids, (link.found.manufacturer, link.found.product))
        self.maker = maker_of(ids)
        """The vendor id that gives the usages on vendors' pages their meaning."""
        self.behaviours = {each.behaviour for each in quirks if each.behaviour}
        self.gauges: dict[str, list[Gauge]] = {
            point.key: found
            for point in (*points.STANDARD, *more)
            if (found := gauges(self.descriptor, quirks, point))
        }
        """For each value that the descriptor has, its fields, best first."""
        if points.AC_PRESENT.key not in self.gauges:
            raise BadDescriptorError(reason="it does not tell whether there is mains")
        self.values: Values = {}
        """What each value was when it was last read."""
        self.heard = -math.inf
        """The loop's time of the latest feature report."""
        self._link = link
        self._fallback_fields: dict[str, tuple[float, Gauge]] = {}
        self._answered: set[str] = set()
        self._pushed: dict[str, tuple[float, float]] = {}
        self._last_push: Values = {}
        self._inputs: dict[int, list[Gauge]] = {}
        for gauge in chain(*self.gauges.values()):
            if gauge.field.kind is ReportKind.INPUT:
                self._inputs.setdefault(gauge.field.report, []).append(gauge)
        self._backoffs: dict[int, tuple[float, float]] = {}
        """For each report that timed out: when to ask again, and the next wait."""

    async def read_all(self) -> Values:
        """Read every value that the unit has, beginning with what scales others."""
        first = (*points.RATINGS, points.CAPACITY_MODE, points.FULL_CAPACITY)
        return await self.read([*(each.key for each in first), *self.gauges])

    async def read(self, keys: Iterable[str]) -> Values:
        """Return those of these values that the unit has, None for what did not come.

        Each report is fetched once, and one that fails costs only its own values.
        """
        reports: dict[int, bytes] = {}
        values: Values = {}
        for key in keys:
            if key in self.gauges:
                values[key] = self.values[key] = await self._read(key, reports)
        return values

    async def _read(self, key: str, reports: dict[int, bytes]) -> float | None:
        candidates = self.feature_gauges(key)
        for gauge in candidates:
            if (number := gauge.field.report) not in reports:
                reports[number] = await self._fetch(number)
            if (value := self._value(gauge, reports[number])) is not None:
                self._answered.add(key)
                if gauge is not candidates[0]:
                    self._fallback_fields[key] = now() + _FALLBACK_FIELD_SECONDS, gauge
                return value
        time, pushed = self._pushed.get(key, (-math.inf, None))
        fresh = key not in self._answered and now() - time < _PUSH_VALID_SECONDS
        return pushed if fresh else None

    def feature_gauges(self, key: str) -> list[Gauge]:
        """Return the fields of a value that lie in feature reports, best first."""
        found = self.gauges.get(key, [])
        until, fallback = self._fallback_fields.get(key, (-math.inf, None))
        if now() < until:
            found = sorted(found, key=lambda each: each is not fallback)
        return [each for each in found if each.field.kind is ReportKind.FEATURE]

    def only_pushes(self, key: str) -> bool:
        """Whether a value cannot be asked for, and may yet come by itself."""
        found = self.gauges.get(key, ())
        pushed = any(each.field.kind is ReportKind.INPUT for each in found)
        return pushed and not self._answered & {points.AC_PRESENT.key}

    async def _fetch(self, number: int) -> bytes:
        until, backoff = self._backoffs.get(number, (-math.inf, 0.0))
        if now() < until:
            return b""
        length = self.descriptor.lengths[ReportKind.FEATURE, number]
        try:
            for _ in range(2):
                report = await self._link.get_feature(number, length)
                if report and report[0] == number and len(report) > 1:
                    self.heard = now()
                    self._backoffs.pop(number, None)
                    return report
        except NoAnswerError:
            # Each try holds up every other report for 5 s.
            longer = min(2 * backoff + _BACKOFF_STEP_SECONDS, _MAX_BACKOFF_SECONDS)
            self._backoffs[number] = now() + backoff, longer
        return b""

    def decode_input(self, report: bytes) -> Values:
        """Return the values in an input report. `read` falls back on them."""
        if not self.descriptor.numbered:
            report = b"\0" + report
        values: Values = {}
        for gauge in self._inputs.get(report[0], ()):
            if (value := self._value(gauge, report)) is not None:
                values[gauge.point.key] = value
        for key, value in values.items():
            if (accepted := self._confirmed_push(key, value)) is not None:
                self._pushed[key] = now(), accepted
        self._last_push |= values
        return values

    def _confirmed_push(self, key: str, value: float | None) -> float | None:
        """Return the value to use. A large change counts at its second report."""
        _, known = self._pushed.get(key, (None, None))
        if known is None and points.AC_PRESENT.key not in self._answered:
            return value  # a unit that only pushes has to begin somewhere
        if (
            known
            and value
            and abs(value - known) <= _PUSH_MAX_CHANGE_FRACTION * abs(known)
        ):
            return value
        middle: float | None = medians([known], [self._last_push.get(key)], [value])[0]
        return middle

    def _value(self, gauge: Gauge, report: bytes) -> float | None:
        value = gauge.value(report, self.values.get(readings.RATED_BATTERY_VOLTAGE.key))
        if value is None or gauge.point.key != _CHARGE:
            return value
        mode = self.values.get(points.CAPACITY_MODE.key)
        if mode not in (None, _CAPACITY_MODE_PERCENT):
            if not (full := self.values.get(points.FULL_CAPACITY.key)):
                return None
            value = round(_FULL_PERCENT * value / full)
        # Some CyberPower units show a full battery as 120 %.
        return min(value, _FULL_PERCENT)

    async def write(self, field: Field, raw: int, on_turn: Hook | None = None) -> bool:
        """Write one field, and keep the others in its report. False if not taken.

        If the unit hangs, `NoAnswerError` leaves it open whether it was.
        """
        others = [
            each
            for each in self.descriptor.fields
            if (each.kind, each.report) == (field.kind, field.report) and each != field
        ]
        length = self.descriptor.lengths[field.kind, field.report]
        # The unit's own reply shows its length better than the descriptor does.
        report = (await self._fetch(field.report))[:length]
        if any(len(report) < each.end for each in others):
            return False
        report = report or bytes(length)
        for each in others:
            if each.usage == _TEST_USAGE:
                # Written back, the result "passed" would be the order for a new test.
                report = each.encode(report, 0)
        return await self._link.set_feature(field.encode(report, raw), on_turn)
