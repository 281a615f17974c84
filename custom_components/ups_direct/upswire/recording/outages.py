"""Have the wire log keep the identification and the last outage."""

from ..driver.base import Driver
from ..model import readings

IDENTIFIED, MAINS_LOST, MAINS_BACK = "identified", "mains_lost", "mains_back"


def mark_outages(driver: Driver) -> None:
    """Mark the first status, and from then on each change of mains."""
    wire, had_mains = driver.host.wire, True

    def on_change() -> None:
        nonlocal had_mains
        mains = driver.snapshot.values.get(readings.MAINS.key)
        if IDENTIFIED not in wire.marks and driver.snapshot.values:
            wire.mark(IDENTIFIED)
        if mains is not None and bool(mains) != had_mains:
            had_mains = bool(mains)
            wire.mark(MAINS_BACK if mains else MAINS_LOST)

    driver.subscribe(on_change)
    on_change()
