"""Where the load's power comes from, judged from a status block and the alarms."""

from collections.abc import Mapping
from dataclasses import dataclass

from ....model.snapshot import Status
from ..codec.status import StatusBlock, Topology
from ..tables import alarms
from ..tables.states import OVERALL

_ON_BATTERY, _INVERTER_STARTING = 0xF0, 0x90
_SOURCES = {
    **dict.fromkeys((0x10, 0x11, 0x20, 0x21), Status.OFF),
    **dict.fromkeys((0x30, 0x40, 0x50), Status.ONLINE),
    0x51: Status.ECO,
    **dict.fromkeys((0x60, 0x64), Status.BYPASS),
    **dict.fromkeys((0x61, 0x62), Status.BOOST),
    0x63: Status.BUCK,
    _ON_BATTERY: Status.ON_BATTERY,
}
_OVERLOADS = 0xD0, 0xE0


@dataclass(frozen=True, slots=True)
class Verdict:
    """The status and the flags that go with it."""

    status: Status | None = None
    mains: bool | None = None
    battery_low: bool | None = None
    draining: bool = False
    """Whether a low battery still discharges, whatever the reason."""

    @property
    def on_battery(self) -> bool:
        """Whether the battery carries the load, and not for a test."""
        return self.status is Status.ON_BATTERY


def overall(block: StatusBlock) -> int:
    """Return the overall code. A new one means what the base of its range means."""
    return block.overall if block.overall in OVERALL else block.overall & 0xF0


def overloaded(block: StatusBlock) -> bool:
    """Whether the overall code tells of an overload."""
    return overall(block) in _OVERLOADS


def source(block: StatusBlock) -> Status | None:
    """Return what feeds the load. The battery counts whatever the reason."""
    code, bits = overall(block), block.topology
    named = _SOURCES.get(code)
    if named is not Status.OFF and bits[Topology.ON_BATTERY]:
        return Status.ON_BATTERY
    if named or code not in OVERALL:
        return named
    # Overloads and starting up hide the source, so the bits have to tell.
    if bits[Topology.ON_BYPASS]:
        return Status.BYPASS
    if bits[Topology.OUTPUT_CLOSED] is False or code == _INVERTER_STARTING:
        return None if bits[Topology.ON_BYPASS] is None else Status.OFF
    return Status.ONLINE if code in _OVERLOADS or bits[Topology.INVERTER_ON] else None


def is_plain_outage(block: StatusBlock, before: StatusBlock) -> bool:
    """Whether three signs in two bytes agree, which damage is unlikely to fake.

    A low battery has only one sign, so a change in that is never plain.
    """
    return (
        block.overall == _ON_BATTERY
        and block.topology[Topology.ON_BATTERY] is True
        and block.topology[Topology.UTILITY_PRESENT] is False
        and block.topology[Topology.BATTERY_LOW]
        == before.topology[Topology.BATTERY_LOW]
    )


def is_conclusive(block: StatusBlock, levels: Mapping[int, int]) -> bool:
    """Whether the block settles the verdict without fresh alarms."""
    utility, feed = block.topology[Topology.UTILITY_PRESENT], source(block)
    if feed is Status.ON_BATTERY:
        return utility is False
    if levels.get(alarms.ON_BATTERY):
        return False
    if feed is Status.OFF:
        return utility is not None
    return utility or (utility is None and feed is not None and not overloaded(block))


def judge(
    block: StatusBlock,
    levels: Mapping[int, int],
    before: Verdict,
    *,
    testing: bool,
    brief: bool,
) -> Verdict:
    """Return the verdict.

    `testing` is whether another block shows a test, and `brief` whether the battery
    has had the load for no longer than a test that shows nowhere may take.
    """
    status, mains = source(block), block.topology[Topology.UTILITY_PRESENT]
    alarmed = bool(levels.get(alarms.ON_BATTERY))
    utility_bad = any(map(levels.get, alarms.UTILITY_BAD))
    discharging = status is Status.ON_BATTERY or (alarmed and status is not Status.OFF)
    if status is Status.ON_BATTERY:
        if mains is None:
            mains = testing and not (alarmed or utility_bad)
        # Quick tests show only in that the alarm stays off. With the alarm, or at the
        # end of an outage, this is no test although mains is there.
        if mains and (testing or (brief and not (alarmed or before.on_battery))):
            status = Status.TESTING
    elif discharging and not mains:
        # Every unit must have the alarm, and need not have the bit.
        status, mains = Status.ON_BATTERY, False
    elif status in (Status.BOOST, Status.BUCK):
        mains = True  # out of tolerance, but carrying the load
    elif mains is None and status not in (Status.OFF, None):
        mains = True
    elif mains is None:
        tells = not alarms.UTILITY_BAD.isdisjoint(levels)
        mains = not utility_bad if tells else before.mains
    signs = block.topology[Topology.BATTERY_LOW], levels.get(alarms.BATTERY_LOW)
    low = None if signs == (None, None) else any(signs)
    return Verdict(status, mains, low, draining=discharging and bool(low))
