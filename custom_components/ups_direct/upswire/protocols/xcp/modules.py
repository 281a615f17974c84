"""The modules of a parallel system, any of which may be out of reach for a while."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from ...config import Config
from ...driver.clock import now
from ...errors import BadAnswerError, NoAnswerError, RefusedError
from .channel import SYSTEM, Channel, Session
from .codec.identity import parse_identification
from .codec.requests import REPORT_CAPABILITIES, Code, Request
from .codec.status import module_of
from .errors import BusyError
from .identity import identify, read_codes
from .unit import XcpUnit

_MAX_MODULES = 64
_SEARCH_INTERVAL_SECONDS = 30.0


class Modules:
    """The modules by number. One that has answered once is never removed."""

    def __init__(self, on_change: Callable[[], None]) -> None:
        self.units: dict[int, XcpUnit] = {}
        self._on_change = on_change
        self._missing: set[int] = set()
        """Those that are listed, and have not answered on this connection."""
        self._search_due = 0.0

    async def enter(self, session: Session) -> None:
        """Go to the system level, and learn which modules are listed below it."""
        channel, echo = Channel(session), b""
        try:
            for target in (SYSTEM, REPORT_CAPABILITIES):
                request = Request(Code.SELECT, bytes([target]), echo=1)
                echo = await channel.fetch(request, bytes)
        except RefusedError as error:
            # Its front panel may tie the port to one module, which is then the unit.
            if isinstance(error, BusyError) and not await channel.status(module_of):
                raise
            echo = b""
        session.has_levels = bool(echo)
        own = session.modules[SYSTEM] = await channel.status(module_of)
        listed = set(echo[1:]) - {0, own, SYSTEM, REPORT_CAPABILITIES}
        self._missing = {*sorted(listed)[:_MAX_MODULES], *self.units}

    async def search(self, session: Session, config: Config) -> None:
        """Try the modules that are listed, and have not answered yet."""
        self._search_due = now() + _SEARCH_INTERVAL_SECONDS
        for number in sorted(self._missing):
            with suppress(RefusedError, NoAnswerError, BadAnswerError):
                await self._attach(session, number, config)

    async def read(self, session: Session, config: Config) -> None:
        """Read each module. One that stays silent becomes unknown, and no more."""
        if now() >= self._search_due:
            await self.search(session, config)
        for number, module in tuple(self.units.items()):
            with module.parts.reading(f"module {number}", is_unit=True):
                if number in self._missing:
                    await self._attach(session, number, config)
                await module.attached.status.read()
                await module.read_measurements()

    async def _attach(self, session: Session, number: int, config: Config) -> None:
        channel = Channel(session, number)
        identification = await channel.fetch(Code.IDENTIFICATION, parse_identification)
        session.modules[number] = await channel.status(module_of)
        module = self.units.get(number) or XcpUnit(config)
        codes = await read_codes(channel, identification)
        profile = await identify(channel, identification, codes, module.profile)
        await module.attach(channel, profile)
        self._missing.discard(number)
        if number not in self.units:
            # Until its status has been read, which may never be.
            module.snapshot = replace(module.snapshot, reachable=False)
            self.units[number] = module
            module.subscribe(self._on_change)
