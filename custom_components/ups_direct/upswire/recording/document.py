"""The recording as plain data, with nothing private in it."""

import asyncio
from contextlib import suppress
from dataclasses import dataclass, field
import math
from typing import Any

from ..config import Config
from ..discovery.listing import find_usb
from ..driver.base import Driver
from ..driver.privacy import Mask
from ..driver.report import plain, unit_report
from ..errors import UpsError
from ..links.address import is_usb
from ..links.wire import LinkDetails, Transfer, WireLog, now, unpack
from ..model.power_estimate import RATED_WATTS
from ..protocols.registry import DRIVERS
from . import exchanges

FORMAT_VERSION = 1
_REPLY_SECONDS = 2.5
"""After this long a pause, no more of a reply is to come."""

type Report = dict[str, Any]


@dataclass(frozen=True, slots=True)
class Moment:
    """A named time in a recording."""

    name: str
    time: float
    read: Report | None = None
    """What the unit was read as then, if it could be read."""


def public_report(driver: Driver) -> Report:
    """Return what `read --json` prints, less the names that the owner has given."""
    report = unit_report(driver)
    names = {
        key
        for key, setting in driver.capabilities.settings.items()
        if setting.accepts.type is str and not setting.accepts.choices
    }
    for unit in _units(report):
        unit["values"] = {k: v for k, v in unit["values"].items() if k not in names}
        for outlet in unit["outlets"]:
            del outlet["name"]
    return report


def _units(report: Report) -> list[Report]:
    return [report, *report.get("sub_units", {}).values()]


@dataclass
class Recorder:
    """Gathers what a recording says beside the transfers, and makes the recording."""

    config: Config
    wire: WireLog
    error: UpsError | None = None
    """Why the unit could not be read."""
    moments: list[Moment] = field(default_factory=list)
    serial_numbers: set[str] = field(default_factory=set)

    def note(self, name: str, driver: Driver | None = None) -> None:
        """Name this moment, and with a driver, keep what its unit now reads as."""
        read = public_report(driver) if driver else None
        self.moments.append(Moment(name, now(), read))
        if driver:
            self.learn(driver)

    def learn(self, driver: Driver) -> None:
        """Take from a driver how its unit is reached, and who that is."""
        self.config = driver.config
        for unit in (driver, *driver.sub_units.values()):
            if serial_number := unit.identity.serial_number:
                self.serial_numbers.add(serial_number)

    async def finish(self, *, still_polled: bool = False) -> Report | None:
        """Return the recording, or None if there is neither a byte nor a USB device."""
        wire = self.wire
        if not wire.links and is_usb(self.config.device):
            # No driver would open it. Its ids and its descriptor may tell why.
            with suppress(UpsError):
                found = await asyncio.to_thread(find_usb, self.config.device)
                wire.opened_usb("hidraw" if found.descriptor else "usbfs", found)
        stretches, links = wire.stretches(), list(wire.links)
        if not (any(stretches) or any("ids" in link for link in links)):
            return None
        cut_at = now() if still_polled else math.inf
        marks = [Moment(name, mark.time) for name, mark in wire.marks.items()]
        by_name = {each.name: each for each in (*marks, *self.moments)}
        moments = sorted(by_name.values(), key=lambda each: each.time)
        # Formatting takes a good part of a second, which polling must not wait for.
        return await asyncio.to_thread(
            self._document, stretches, links, moments, cut_at
        )

    def _document(
        self,
        stretches: list[bytes],
        links: list[LinkDetails],
        moments: list[Moment],
        cut_at: float,
    ) -> Report:
        mask = Mask()
        transfers = self._redacted(_whole(stretches, cut_at), links, mask)
        times = [each.time for each in transfers[:1]] + [each.time for each in moments]
        start = min(times, default=0)
        return {
            "ups_direct_recording": FORMAT_VERSION,
            "protocol": self.config.protocol,
            "options": self._options(mask),
            "error": self.error and self.error.key,
            "moments": [_moment(each, start, mask) for each in moments],
            "links": [
                {
                    **link,
                    **(
                        {"serial": mask.text(str(link["serial"]))}
                        if "ids" in link
                        else {}
                    ),
                    "transfers": [
                        f"{each.time - start:.3f} {each.text}"
                        for each in transfers
                        if each.link == number
                    ],
                }
                for number, link in enumerate(links)
            ],
        }

    @property
    def _drivers(self) -> list[type[Driver]]:
        """The protocols that may have been spoken."""
        known = DRIVERS.get(self.config.protocol)
        return [known] if known else list(DRIVERS.values())

    def _redacted(
        self, transfers: list[Transfer], links: list[LinkDetails], mask: Mask
    ) -> list[Transfer]:
        fragments: dict[bytes, bytes] = {}
        on_usb = (str(link["serial"]) for link in links if "ids" in link)
        for serial_number in sorted({*self.serial_numbers, *on_usb}):
            fragments |= mask.fragments(serial_number)
        redactors = [driver.redactor(self.config, mask) for driver in self._drivers]

        def redact(request: bytearray, reply: bytearray) -> None:
            for redactor in filter(None, redactors):
                redactor(request, reply)
            # What is left is where no driver looks: in a damaged or unknown reply.
            for data in (request, reply):
                exchanges.replace_fragments(data, fragments)

        return list(exchanges.redacted(transfers, redact))

    def _options(self, mask: Mask) -> Report:
        """Return the options that shape a reading, with no secret and no name."""
        kept = {}
        for driver in self._drivers:
            given = self.config.options
            with suppress(UpsError):  # where the address is not of its protocol
                given = driver.resolve(self.config).options
            for option in (RATED_WATTS, *driver.options):
                private = option.secret or option in driver.credentials
                if private or (value := given.get(option.key)) is None:
                    continue
                is_name = option is driver.unit_option and option.type is str
                kept[option.key] = mask.text(str(value)) if is_name else plain(value)
        return kept


def _whole(stretches: list[bytes], cut_at: float) -> list[Transfer]:
    """Return the transfers, less the exchanges that a gap or the end has cut."""
    transfers: list[Transfer] = []
    for number, stretch in enumerate(stretches):
        kept = exchanges.without_cut_start(list(unpack(stretch)))
        in_flight = bool(kept) and cut_at - kept[-1].time < _REPLY_SECONDS
        if in_flight or number < len(stretches) - 1:
            kept = exchanges.without_cut_end(kept)
        transfers += kept
    return transfers


def _moment(moment: Moment, start: float, mask: Mask) -> Report:
    shown = {"name": moment.name, "time": round(moment.time - start, 3)}
    if moment.read is None:
        return shown
    read = plain(moment.read)
    for unit in _units(read):
        if serial_number := unit["identity"]["serial_number"]:
            unit["identity"]["serial_number"] = mask.text(serial_number)
    return {**shown, "read": read}
