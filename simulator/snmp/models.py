"""Ready-made cards."""

from collections.abc import Callable, Iterable
from functools import partial

from .card import Card, Mib
from .deviations import Deviation
from .mibs.cyberpower import cyberpower
from .mibs.mge import mge
from .mibs.netagent import eppc, xppc
from .mibs.powernet import powernet
from .mibs.rfc1628 import rfc1628
from .mibs.system import system
from .mibs.xups import xups


def _model(
    manufacturer: str, enterprise: str, *mibs: Mib, phases: int = 1, outlets: int = 0
) -> Callable[..., Card]:
    return partial(
        Card,
        mibs=(system, *mibs),
        system_id=f"1.3.6.1.4.1.{enterprise}",
        manufacturer=manufacturer,
        phases=phases,
        outlets=outlets,
    )


CARDS = {
    "rfc1628": _model("Simulated", "8072.3.2.10", rfc1628),
    "rfc1628-three-phase": _model("Simulated", "8072.3.2.10", rfc1628, phases=3),
    "apc": _model("APC", "318.1.3.27", powernet, rfc1628, outlets=3),
    "apc-old": _model("APC", "318.1.3.2.7", powernet),
    "apc-three-phase": _model("APC", "318.1.3.17.1", powernet, phases=3),
    "eaton": _model("EATON", "534.1", xups, rfc1628, outlets=2),
    "cyberpower": _model("CPS", "3808.1.1.1", cyberpower, outlets=2),
    "mge": _model("MGE UPS SYSTEMS", "705.1", mge, rfc1628),
    "netagent": _model("", "935", xppc, rfc1628),
    "eppc": _model("", "935.10.1", eppc),
    "no-ups": _model("Simulated", "8072.3.2.10"),
}
"""Each takes deviations, and the keywords of `Card`."""


def recorded(walk: Iterable[str], *deviations: Deviation) -> Card:
    """Return a card that serves the lines of a recording, and takes no write."""
    return Card(*deviations, walk=walk)
