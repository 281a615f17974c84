"""The words of `ups.status`, on which a client decides to shut down.

Only these are sent. After `CAL`, `BYPASS` or `ALARM`, one failed poll stops NUT's
clients, so a restart of this server on mains would stop them for good. Each status has
`OL` or `OB`, because a client remembers `OB` until it reads `OL`.
"""

from ..model import readings
from ..model.snapshot import Snapshot, Status

FORCED = ("FSD", "OB", "LB")
"""Also on mains: a Synology ignores `FSD OL`."""
ON_BATTERY = "OB"

_MODES = {Status.BOOST: "BOOST", Status.BUCK: "TRIM"}
_FLAGS = {
    readings.CHARGING.key: "CHRG",
    readings.OVERLOAD.key: "OVER",
    readings.REPLACE_BATTERY.key: "RB",
}


def status_words(snapshot: Snapshot, *, off: bool) -> tuple[str, ...]:
    """Return the status. `off` is whether the whole output is known to be off."""
    values = snapshot.values
    if values.get(readings.ON_BATTERY.key):
        low = values.get(readings.BATTERY_LOW.key)
        return (ON_BATTERY, "LB") if low else (ON_BATTERY,)
    return (
        "OL",
        *(word for mode, word in _MODES.items() if snapshot.status is mode),
        *(word for key, word in _FLAGS.items() if values.get(key)),
        *(["OFF"] if off else []),
    )
