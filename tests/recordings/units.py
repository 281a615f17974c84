"""A simulated unit on each link of each protocol."""

from dataclasses import dataclass
from functools import partial

from simulator.apc import smt
from simulator.profiles import NETWORK_PROFILES, PROFILES, USB_PROFILES
from simulator.server import serve_pty, serve_tcp

_FRAME = "<{address}{type}{xid}{data}{checksum}>"
ENVELOPE = (
    *("--protocol=newave", f"--request-frame={_FRAME}", f"--reply-frame={_FRAME}"),
    *("--checksum=sum8", "--address=01"),
)


@dataclass(frozen=True)
class Wiring:
    """How to make a unit, serve it and reach it. Without `link` it is on USB."""

    make: object
    link: object = None
    flags: tuple = ()

    def serve(self, usb):
        return (self.link or usb.serve)(self.make())


def _on_both(name, profile, *flags):
    make = PROFILES[profile].make
    return {
        f"{name}-serial": Wiring(make, serve_pty, flags),
        f"{name}-tcp": Wiring(make, serve_tcp, flags),
    }


def on_usb(profile):
    return Wiring(USB_PROFILES[profile].make)


def on_network(profile):
    return Wiring(NETWORK_PROFILES[profile].serve, lambda serving: serving)


WIRINGS = {
    **_on_both("megatec", "megatec"),
    "megatec-hidraw": on_usb("usb-cypress"),
    "megatec-long-reports": on_usb("usb-richcomm-64"),
    "megatec-feature-reports": on_usb("usb-ablerex"),
    "megatec-usbfs": on_usb("usb-ippon"),
    "megatec-string-descriptors": on_usb("usb-mec0003"),
    **_on_both("xcp", "xcp-outlets"),
    "xcp-usbfs": on_usb("usb-xcp"),
    **_on_both("apc_modbus", "apc-smt"),
    "apc_modbus-modbus-tcp": Wiring(
        partial(smt, "tcp"), partial(serve_tcp, paced=False), ("--framing=tcp",)
    ),
    "apc_modbus-hidraw": on_usb("hid-smart-ups"),
    **_on_both("newave", "newave", *ENVELOPE),
    "nut-tcp": on_network("nut-upsd"),
    "apcupsd-tcp": on_network("apcupsd"),
    "snmp-udp": on_network("snmp-apc"),
    "usb_hid-hidraw": on_usb("hid-cyberpower"),
}
