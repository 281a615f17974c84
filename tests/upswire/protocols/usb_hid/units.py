"""Units that are odd in one way, made from the parts of the simulator's."""

from simulator.usb import Identity
from simulator.usb_hid import HidUps
from simulator.usb_hid.forms import SUMMARY, UPS, flags, padding, status
from simulator.usb_hid.layout import Field, Group


def bare(*members, summary=(), ids=(0x1209, 3)):
    """Return a unit with three flags and a charge, and whatever else is given."""
    layout = Group(
        UPS,
        Group(
            SUMMARY,
            status(*flags(1, "mains discharging battery_low"), padding(1, 5)),
            Field(2, 0x85_66, "charge", access="i"),
            *summary,
        ),
        *members,
        kind=1,
    )
    return HidUps(Identity(*ids, "Simulated", "Bare"), layout)
