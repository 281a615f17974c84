"""How each maker's units cut their output and bring it back. No I/O."""

from dataclasses import dataclass, replace
import math

from ....driver.power_device import points
from ....driver.power_device.quirks import APC, Behaviour
from ....model.arming import Arming, Recall
from .. import tables
from ..channel import Channel

_MIN_DELAY_SECONDS = 10
"""A shorter countdown could end before it has been read back."""
_MAX_DELAY_SECONDS = 30_000
_OFF_TIME_SECONDS = 45
"""By how much a start-up delay is longer, so that it ends after the cut.

It runs while the cut is being ordered, and protection allows a slow unit 40 s for that.
"""
_SECONDS_PER_MINUTE = 60
_POWERCOM_MINUTES_INDEX_OFFSET = 8
"""Its indexes 9 to 18 are one to ten minutes."""

_FIXED_DELAY_SECONDS = {
    # https://github.com/networkupstools/nut/issues/781: 60 s whatever is asked.
    (tables.APC_DELAY.key, " RS 900G"): 60,
    # Issues 2683 and 3566 there: about two minutes.
    (tables.APC_TRIGGER.key, " BX"): 120,
    # For the rest no source gives a time, so the plan counts on a short one.
    (tables.APC_TRIGGER.key, ""): 60,
}
"""By the usage that is written, and a part of the model's name."""


@dataclass(frozen=True, slots=True)
class Method:
    """One way to cycle the output."""

    arming: Arming
    key: str
    """The usage that begins the countdown."""
    startup: str | None = None
    """The usage that must be written first, or the output would stay off."""
    waits_for_mains: bool = False
    """Whether the start-up delay must be 0: any other would start without mains."""

    @property
    def shows_seconds(self) -> bool:
        """Whether its usage shows the seconds that are left."""
        return self.key not in (tables.APC_TRIGGER.key, tables.SHUTDOWN_INDEX.key)

    def shutdown_value(self, delay: int) -> int:
        """Return what to write to its usage."""
        if self.key == tables.SHUTDOWN_INDEX.key:
            return _POWERCOM_MINUTES_INDEX_OFFSET + delay // _SECONDS_PER_MINUTE
        # An APC acknowledges any other value in its trigger, and ignores it.
        return delay if self.shows_seconds else 1

    def startup_value(self, delay: int) -> int:
        """Return what to write to the start-up delay."""
        return 0 if self.waits_for_mains else delay + _OFF_TIME_SECONDS

    def fixed(self, seconds: int) -> "Method":
        """Return the method of a unit that keeps one delay whatever is asked."""
        arming = replace(self.arming, shortest=seconds, longest=seconds, step=1)
        return replace(self, arming=arming)


def delays(channel: Channel, key: str, recall: Recall = Recall.CANCEL) -> Arming:
    """Return the delays that a usage can take."""
    gauge = channel.writable(key)
    assert gauge is not None
    step = max(round(gauge.step), 1)
    longest = min(_largest_delay(channel, key), _MAX_DELAY_SECONDS) // step * step
    shortest = math.ceil(_MIN_DELAY_SECONDS / step) * step
    return Arming(
        shortest=shortest, longest=max(longest, shortest), step=step, recall=recall
    )


def _largest_delay(channel: Channel, key: str) -> int:
    """Return the seconds that fit in a field. Declared ranges are often wrong."""
    gauge = channel.writable(key)
    assert gauge is not None
    bits = gauge.field.size - (gauge.field.minimum < 0)
    return round((2.0**bits - 2) * gauge.step)


def choose(channel: Channel) -> Method | None:
    """Return the best method that a unit has, or None if it would stay off."""
    if Behaviour.SHUTDOWN_BY_INDEX in channel.device.behaviours:
        arming = Arming(
            shortest=_SECONDS_PER_MINUTE,
            longest=10 * _SECONDS_PER_MINUTE,
            step=_SECONDS_PER_MINUTE,
            recall=Recall.NONE,
            shown=False,
        )
        key = tables.SHUTDOWN_INDEX.key
        return Method(arming, key) if channel.writable(key) else None
    method = (
        _single(channel, tables.APC_DELAY.key, Recall.CANCEL)
        or _pair(channel)
        or _single(channel, tables.APC_TRIGGER.key, Recall.NONE)
        or _single(channel, tables.REBOOT.key, Recall.NONE)
    )
    for (key, model), seconds in _FIXED_DELAY_SECONDS.items():
        if method and method.key == key and model in channel.usb.name:
            return method.fixed(seconds)
    return method


def switches_whole_output(channel: Channel) -> bool:
    """Whether the plain shutdown delay is that of the whole output, and in seconds."""
    paths = [
        each.field.path for each in channel.device.feature_gauges(tables.SHUTDOWN.key)
    ]
    # Tripp Lite keeps it under its only outlet. One of several may not be the host's.
    one_of_several = len(paths) > 1 and all(p[-1].usage == points.OUTLET for p in paths)
    # A unit that takes an index packs other things into its plain delay.
    packed = Behaviour.SHUTDOWN_BY_INDEX in channel.device.behaviours
    return bool(paths) and not one_of_several and not packed


def _single(channel: Channel, key: str, recall: Recall) -> Method | None:
    if channel.device.maker == APC and channel.writable(key):
        return Method(delays(channel, key, recall), key)
    return None


def _pair(channel: Channel) -> Method | None:
    """Return the class's own way: a start-up delay, and then a shutdown delay."""
    key = tables.SHUTDOWN.key
    startups = (tables.STARTUP.key, tables.STARTUP_MINUTES.key)
    startup = next(filter(channel.writable, startups), None)
    if not (
        startup and (gauge := channel.writable(key)) and switches_whole_output(channel)
    ):
        return None
    collection = gauge.field.path[-1].usage
    arming = delays(channel, key)
    # Other makers sell CyberPower's layout under their own ids.
    if Behaviour.ZERO_STARTUP_WAITS_FOR_MAINS in channel.device.behaviours or (
        collection == points.OUTPUT and arming.step == _SECONDS_PER_MINUTE
    ):
        return Method(arming, key, startup, waits_for_mains=True)
    room = (
        (_largest_delay(channel, startup) - _OFF_TIME_SECONDS)
        // arming.step
        * arming.step
    )
    return Method(replace(arming, longest=min(arming.longest, room)), key, startup)
