"""Ready-made units by name, for the command line, the demo and the benchmarks."""

from collections.abc import Callable
from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass
from functools import partial

from .apc import smt, srt
from .apcupsd import ApcupsdUnit, serve_apcupsd
from .bridges import MEGATEC_BRIDGES, PowerwareUsb
from .megatec import MegatecUnit
from .newave import NewaveUnit
from .nut import DIALECTS, NutUnit, serve_nut
from .server import Server, serve_pty, serve_tcp
from .snmp import CARDS, serve_snmp
from .unit import Unit
from .usb import UsbDevice
from .usb_hid import (
    BackUps,
    BackUpsBx,
    CyberPower,
    Eaton,
    EcoFlow,
    GoldenMate,
    SmartUpsUsb,
    TrippLite,
    generic,
    no_return,
)
from .voltronic import BinaryQsUnit, QgsUnit
from .xcp import unit_9355, unit_minimal, unit_with_outlets


@dataclass(frozen=True, slots=True)
class Profile:
    """One kind of unit."""

    description: str
    make: Callable[[], Unit]

    def serve(self, port: int | None = None) -> AbstractAsyncContextManager[Server]:
        """Serve a new unit on a pty, or on a TCP port; 0 picks a free one."""
        unit = self.make()
        return serve_pty(unit) if port is None else serve_tcp(unit, port=port)


@dataclass(frozen=True, slots=True)
class UsbProfile:
    """One kind of unit with a USB socket."""

    description: str
    make: Callable[[], UsbDevice]


@dataclass(frozen=True, slots=True)
class NetworkProfile:
    """A server or a network card, with a unit behind it."""

    description: str
    start: Callable[[int], AbstractAsyncContextManager[Server]]

    def serve(self, port: int | None = None) -> AbstractAsyncContextManager[Server]:
        """Serve a new unit on a loopback port, by default a free one."""
        return self.start(port or 0)


def _nut(dialect: str) -> NetworkProfile:
    username, user = next(iter(DIALECTS[dialect].users.items()))
    return NetworkProfile(
        f"NUT server of the kind {dialect}; login {username}, {user.password}",
        lambda port: serve_nut(NutUnit(), dialect=dialect, port=port),
    )


def _card(name: str) -> NetworkProfile:
    return NetworkProfile(
        f"SNMP card of the kind {name}; communities public and private",
        lambda port: serve_snmp(CARDS[name](), port=port),
    )


def _bridged(name: str) -> UsbProfile:
    return UsbProfile(
        f"Megatec unit behind the {name} bridge",
        lambda: MEGATEC_BRIDGES[name](MegatecUnit()),
    )


# Made up for the simulator: the envelope of real Newave units is not public.
_NEWAVE_FRAME = "<{address}{type}{xid}{data}{checksum}>"

PROFILES = {
    "megatec": Profile("Megatec standby unit with a 24 V battery", MegatecUnit),
    "megatec-online": Profile(
        "Megatec on-line unit with a 72 V battery, reported per cell",
        partial(
            MegatecUnit, online=True, model="Q1-3000", cells=36, nominal_current=13
        ),
    ),
    "megatec-qs": Profile(
        "Megatec unit of the QS dialect, with its own charge and runtime",
        partial(MegatecUnit, dialect="QS", temperature=None),
    ),
    "megatec-qs-p": Profile("Voltronic unit with binary status", BinaryQsUnit),
    "megatec-qs-t": Profile(
        "Voltronic unit with binary status and ratings",
        partial(BinaryQsUnit, qs_letter="T"),
    ),
    "megatec-qgs": Profile("Voltronic on-line unit of the QGS dialect", QgsUnit),
    "xcp-9355": Profile("XCP: three-phase Powerware 9355", unit_9355),
    "xcp-outlets": Profile("XCP: single-phase unit with outlets", unit_with_outlets),
    "xcp-minimal": Profile("XCP: small unit with short blocks", unit_minimal),
    "apc-smt": Profile("APC Smart-UPS SMT1500, Modbus RTU", smt),
    "apc-srt": Profile("APC Smart-UPS SRT3000 with a bypass, Modbus RTU", srt),
    "newave": Profile(
        f"Newave unit in the made-up envelope {_NEWAVE_FRAME}, sum8, address 01",
        partial(
            NewaveUnit,
            request_frame=_NEWAVE_FRAME,
            reply_frame=_NEWAVE_FRAME,
            checksum="sum8",
            address="01",
            # Made up too: the password is the challenge itself.
            scramble=lambda challenge: challenge,
        ),
    ),
}

USB_PROFILES = {
    "hid-back-ups": UsbProfile("HID: APC Back-UPS with timers", BackUps),
    "hid-back-ups-bx": UsbProfile("HID: APC Back-UPS BX", BackUpsBx),
    "hid-smart-ups": UsbProfile("HID and Modbus: APC Smart-UPS", SmartUpsUsb),
    "hid-cyberpower": UsbProfile("HID: CyberPower CP1600EPFCLCD", CyberPower),
    "hid-ecoflow": UsbProfile("HID: EcoFlow power station", EcoFlow),
    "hid-goldenmate": UsbProfile("HID: GoldenMate LiFePO4", GoldenMate),
    "hid-eaton": UsbProfile("HID: Eaton with two switched outlets", Eaton),
    "hid-tripp-lite": UsbProfile("HID: Tripp Lite, 120 V", TrippLite),
    "hid-generic": UsbProfile("HID: an unknown maker's", generic),
    "hid-no-return": UsbProfile("HID: cannot restore its output", no_return),
    "usb-xcp": UsbProfile(
        "XCP: Powerware 3105 on USB", lambda: PowerwareUsb(unit_minimal())
    ),
    **{f"usb-{name}": _bridged(name) for name in MEGATEC_BRIDGES},
}

NETWORK_PROFILES = {
    **{f"nut-{dialect}": _nut(dialect) for dialect in DIALECTS},
    "apcupsd": NetworkProfile(
        "apcupsd's network information server",
        lambda port: serve_apcupsd(ApcupsdUnit(), port=port),
    ),
    **{f"snmp-{name}": _card(name) for name in CARDS},
}
