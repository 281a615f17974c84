"""Put a recording on the kind of link that it was made over."""

from contextlib import AbstractAsyncContextManager
from math import inf
from typing import Protocol

from simulator.server import Server, serve_pty, serve_tcp
from simulator.snmp import serve_snmp
from simulator.usb import UsbDevice

from .card import ReplayCard
from .file import USB_KINDS, Recording
from .servers import as_plain_nut
from .unit import ReplayUnit
from .usb import ReplayDevice


class Bus(Protocol):
    """A stand-in for the kernel's USB devices."""

    def serve(self, device: UsbDevice) -> AbstractAsyncContextManager[Server]:
        """Plug a device in."""


def serve_recording(
    recording: Recording,
    *,
    position: float = inf,
    playing: bool = False,
    bus: Bus | None = None,
) -> AbstractAsyncContextManager[Server]:
    """Serve it as it was at a position, by default its end. A USB unit needs a bus."""
    link = recording.link
    end = max((each.time for each in link.transfers), default=0)
    position = min(position, end)
    if link.kind == "snmp":
        return serve_snmp(ReplayCard(link, position, playing=playing))
    if link.kind == "nut":
        link = as_plain_nut(link)
    unit = ReplayUnit(link, position, playing=playing)
    if link.kind in USB_KINDS:
        assert bus is not None
        return bus.serve(ReplayDevice(unit, link))
    if link.kind == "serial":
        return serve_pty(unit)
    return serve_tcp(unit, paced=False)
