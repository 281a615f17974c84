"""Data that a unit keeps or samples: scratchpad, waveforms, Hawk blocks, battery."""

from collections.abc import Callable

from ....model.parameters import Parameter
from ..codec import hawk
from ..codec.battery import Battery, parse_battery
from ..codec.cursor import Cursor
from ..codec.requests import REPORT_CAPABILITIES, Code, Request, word
from ..codec.waveform import SOURCES, Waveform, parse_waveform
from .base import Calls, offered, whole

_SECTOR = whole("sector", 1, 254)
_SECTOR_BYTES = 16
_SOURCE_NUMBERS = {name: number for number, name in SOURCES.items()}


class Records(Calls):
    """None of these affects the output."""

    @offered(Code.BATTERY, power=False)
    async def read_battery_data(self) -> Battery:
        """Return the whole battery block, with the voltage of every battery."""
        return await self._channel.fetch(Code.BATTERY, parse_battery)

    @offered(Code.WRITE_SCRATCHPAD, power=False)
    async def count_scratchpad_sectors(self) -> int:
        """Return how many sectors of 16 bytes there are."""
        echo = await self._channel.inquire(
            Code.WRITE_SCRATCHPAD, REPORT_CAPABILITIES, 0
        )
        return Cursor(echo[1:], "scratchpad").byte()

    @offered(Code.READ_SCRATCHPAD, _SECTOR, power=False)
    async def read_scratchpad(self, sector: int) -> bytes:
        """Return a sector."""
        wanted = bytes([sector])
        request = Request(
            Code.READ_SCRATCHPAD, wanted, 1, lambda data: data.startswith(wanted)
        )
        return await self._channel.fetch(
            request, lambda data: Cursor(data[1:], "scratchpad").take(_SECTOR_BYTES)
        )

    @offered(
        Code.WRITE_SCRATCHPAD,
        _SECTOR,
        Parameter(
            "data", bytes, required=True, minimum=_SECTOR_BYTES, maximum=_SECTOR_BYTES
        ),
        power=False,
    )
    async def write_scratchpad(self, sector: int, data: bytes) -> None:
        """Store a sector. The maker's own software may use the first."""
        request = Request(Code.WRITE_SCRATCHPAD, bytes([sector]) + data)
        await self._channel.command(request, "write_scratchpad")

    @offered(Code.WAVEFORM, power=False)
    async def list_waveforms(self) -> list[str]:
        """Return the sources that the unit can sample."""
        request = Request(Code.WAVEFORM, bytes([REPORT_CAPABILITIES]) + bytes(5))
        echo = await self._channel.fetch(request, bytes)
        return [name for number, name in SOURCES.items() if number in echo[1:]]

    @offered(
        Code.WAVEFORM,
        Parameter(
            "source", str, required=True, choices={k: k for k in _SOURCE_NUMBERS}
        ),
        whole("phase", 1, 3, required=False),
        whole("interval", 1, 65535, required=False),
        whole("samples", 1, 4000, required=False),
        power=False,
    )
    async def read_waveform(
        self, source: str, phase: int = 1, interval: int = 200, samples: int = 100
    ) -> Waveform:
        """Sample a source every `interval` microseconds. Status waits meanwhile."""
        wanted = bytes([_SOURCE_NUMBERS[source], phase])
        request = Request(Code.WAVEFORM, wanted + word(interval) + word(samples))
        return parse_waveform(await self._channel.transfer(request))

    @offered(Code.HAWK, power=False)
    async def read_mimic(self) -> hawk.Mimic:
        """Return what the diagram on the front panel shows."""
        # It has no header to tell it from a late log entry, which a transfer rules out.
        request = Request(Code.HAWK, word(hawk.MIMIC))
        return hawk.parse_mimic(await self._channel.transfer(request))

    @offered(Code.HAWK, power=False)
    async def read_battery_log(self) -> list[hawk.LoggedTest]:
        """Return up to 30 battery tests, oldest first."""
        return await self._read_log(hawk.BATTERY_LOG, hawk.parse_logged_test)

    @offered(Code.HAWK, power=False)
    async def read_service_log(self) -> list[hawk.LoggedEvent]:
        """Return up to 400 events in the unit's own words, oldest first."""
        return await self._read_log(hawk.HISTORY_LOG, hawk.parse_logged_event)

    async def _read_log[T](self, function: int, parse: Callable[[bytes], T]) -> list[T]:
        def entry(place: int) -> Request:
            return Request(
                Code.HAWK,
                word(function) + word(place),
                accepts=lambda data: hawk.is_entry(function, place, data),
            )

        places = await self._channel.fetch(entry(1), hawk.parse_places)
        return [await self._channel.fetch(entry(place), parse) for place in places]
