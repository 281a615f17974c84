"""Battery tests."""

from collections.abc import Iterator, Sequence, Set
import math

from ....driver.clock import now
from ....driver.read_back import carry_out
from ....driver.selftest import IN_PROGRESS, ReportedTest
from ....errors import RefusedError
from ....model import commands, readings
from ....model.features import Command, Feature
from ....model.snapshot import Status
from .. import codec
from ..channel.objects import Channel
from ..codec import Oid, Raw, Values
from ..status.observer import Observer
from ..tables.conditions import Condition, Flag
from ..tables.mib import Mib, Order, Tests

_START_SECONDS = 10.0
"""How long a unit is given to begin a test, and its card to show that."""

COMMANDS = (commands.START_TEST, commands.START_DEEP_TEST, commands.CANCEL_TEST)


class SelfTest:
    """The tests of the first MIB that has a verdict. It outlives the link."""

    def __init__(self, channel: Channel, observer: Observer) -> None:
        self._channel = channel
        self._observer = observer
        self._reported = ReportedTest()
        self._starts_by = -math.inf
        self._orders: dict[Command, dict[Oid, Raw]] = {}
        self._results: dict[Oid, Tests] = {}
        self._lock: list[Oid] = []

    @property
    def oids(self) -> list[Oid]:
        """What to poll with the status."""
        return list(self._results)

    async def survey(self, mibs: Sequence[Mib]) -> None:
        """Learn which tests there are."""
        self._orders, self._results, self._lock = {}, {}, []
        for mib, tests in ((mib, mib.tests) for mib in mibs if mib.tests):
            orders = zip(COMMANDS, (tests.quick, tests.deep, tests.cancel), strict=True)
            known = {command: order for command, order in orders if order}
            lock = [mib.oid(tests.lock)] if tests.lock else []
            result = mib.oid(tests.result)
            targets = (mib.oid(order.oid) for order in known.values())
            has = await self._channel.explore([result, *lock, *targets])
            if result in has:
                self._results = {result: tests}
                self._lock = [each for each in lock if each in has]
                self._orders = {
                    command: _values(mib, order)
                    for command, order in known.items()
                    if mib.oid(order.oid) in has
                }
                return

    def features(self) -> Iterator[Feature]:
        """Yield what the card has."""
        yield from self._orders
        if self._results:
            yield readings.TEST_RESULT

    def _verdict(self, values: Values) -> str | None:
        for oid, tests in self._results.items():
            return tests.results.get(codec.integer(values.get(oid)) or 0)
        return None

    def conditions(self, values: Values) -> set[Condition]:
        """Return what the verdict and our own order add to a poll's conditions."""
        if self._verdict(values) == IN_PROGRESS:
            return {Flag.QUICK_TEST}
        # The card may show the battery at work before it shows the test.
        return {Flag.TEST_WAS_CAUSE} if now() < self._starts_by else set()

    def result(self, shown: Set[Condition], values: Values) -> str | None:
        """Return the test result after a poll.

        A calibration that leaves the verdict alone must not pass for a new test.
        """
        self._reported.see(running=Flag.QUICK_TEST in shown)
        self._reported.report(self._verdict(values))
        return self._reported.result

    async def _running(self) -> bool:
        seen = await self._observer.observe(self.oids)
        shown = seen.conditions | self.conditions(seen.values)
        return not shown.isdisjoint({Flag.QUICK_TEST, Flag.DEEP_TEST, Status.TESTING})

    async def order(self, command: Command, *, mains: bool) -> bool:
        """Begin or cancel a test, and return whether that showed."""
        name, starts = command.key, command is not commands.CANCEL_TEST

        async def send(attempt: int) -> None:
            lock = await self._channel.get(self._lock)
            if starts:
                self._starts_by = now() + _START_SECONDS
            await self._channel.set(name, lock | self._orders[command])

        async def took() -> bool:
            return await self._running() == starts

        if await took():
            if starts:
                raise RefusedError(name=name)
            return True
        if starts and not mains:
            raise RefusedError(name=name)
        shown = await carry_out(
            name,
            send,
            took,
            before=False,
            harmless=not starts,
            tries=2,
            timeout=_START_SECONDS,
        )
        if command is commands.START_TEST:
            self._reported.accept()
        return shown


def _values(mib: Mib, order: Order) -> dict[Oid, Raw]:
    value = order.value
    return {mib.oid(order.oid): mib.oid(value) if isinstance(value, str) else value}
