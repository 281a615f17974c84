"""One unit as its clients see it, and who they are."""

import asyncio
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
import hashlib
import hmac
import logging
import re

from ..driver.ups import Ups
from ..errors import InvalidValueError
from ..model import readings
from ..model.snapshot import Capabilities, Identity, Snapshot, Status
from ..protection import Settings
from .status import FORCED, status_words
from .variables import Variable, variables

_LOGGER = logging.getLogger(__name__)

NAME = "ups"
OFF_AFTER = 5.0
"""Seconds for which the output must be off on mains before clients hear of it.

A QNAP shuts down on that word, and some units say it for a moment in a self-test.
"""

_NAME = re.compile(r"[\w.-]{1,32}", re.ASCII)


def check_name(name: str, key: str = "name") -> str:
    """Return a unit's name, if every client can ask for it."""
    if not _NAME.fullmatch(name):
        reason = "it must be 1 to 32 letters, digits, dots, dashes or underscores"
        raise InvalidValueError(name=key, value=repr(name), reason=reason)
    return name


def hold_time(settings: Settings) -> float:
    """Return for how long the last values stand when the link is lost on battery.

    Without protection, stale data is what stops the clients once shutdown is due.
    With it, they are kept for the forced shutdown, which brings them back.
    """
    if not settings.protect:
        return settings.link_lost
    return settings.link_lost + settings.lead(sharing=True)


@dataclass(frozen=True, slots=True)
class Credentials:
    """What a login needs. A part that is not set is not checked."""

    username: str | None = None
    password: str | None = field(default=None, repr=False)

    def admit(self, username: bytes, password: bytes) -> bool:
        """Check both parts, in a time that tells nothing of either."""
        return _matches(self.username, username) & _matches(self.password, password)


def _matches(wanted: str | None, given: bytes) -> bool:
    if not wanted:
        return True
    # Digests, as a comparison of the texts would give their length away.
    ours = hashlib.sha256(wanted.encode(errors="surrogateescape"))
    return hmac.compare_digest(ours.digest(), hashlib.sha256(given).digest())


class Share:
    """Holds what was last read, so that no client causes traffic to the unit.

    It keeps no driver, and so can outlive one.
    """

    def __init__(self, name: str = NAME) -> None:
        self.name = check_name(name)
        self.credentials = Credentials()
        self.forced = False
        """Whether the forced shutdown is announced."""
        self.hold = hold_time(Settings())
        """On battery one failed poll stops some clients: see `hold_time`."""
        self._loop = asyncio.get_running_loop()
        self._unit = (Identity(), Capabilities())
        self._snapshot: Snapshot | None = None
        self._lost_at: float | None = None
        self._off_at: float | None = None
        self._shown: dict[tuple[str, ...], Mapping[str, Variable]] = {}
        self._logins: dict[object, str] = {}
        self._listeners: list[Callable[[], None]] = []

    def update(self, ups: Ups) -> None:
        """Take what a unit says, while the link to it is sound."""
        snapshot = ups.snapshot
        if snapshot.status is None and not snapshot.values.get(readings.ON_BATTERY.key):
            # To say `OL` would be a guess.
            self.lose_link()
            return
        self._unit = (ups.identity, ups.capabilities)
        self._snapshot, self._lost_at = snapshot, None
        self._shown.clear()
        if snapshot.status is not Status.OFF:
            self._off_at = None
        elif self._off_at is None:
            self._off_at = self._loop.time()

    def lose_link(self) -> None:
        """Note that the unit is no longer heard."""
        if self._lost_at is None:
            self._lost_at = self._loop.time()

    @property
    def on_battery(self) -> bool:
        """Whether the unit was on battery when it was last heard."""
        values = self._snapshot.values if self._snapshot else {}
        return bool(values.get(readings.ON_BATTERY.key))

    @property
    def description(self) -> str:
        """The unit's maker and model."""
        identity, _ = self._unit
        return " ".join(filter(None, (identity.manufacturer, identity.model))) or "UPS"

    def variables(self, *, saw_battery: bool = False) -> Mapping[str, Variable] | None:
        """Return what a client is told, or None while the data is stale.

        A client that last saw the unit on battery would stop on stale data, so it is
        first told that mains came back.
        """
        snapshot = self._snapshot
        if self.forced:
            return self._variables(snapshot or Snapshot(), FORCED)
        if snapshot is None:
            return None
        if self._lost_at is not None:
            held = self._loop.time() < self._lost_at + self.hold
            if not (held if self.on_battery else saw_battery):
                return None
        return self._variables(
            snapshot, status_words(snapshot, off=self._off(snapshot))
        )

    def _off(self, snapshot: Snapshot) -> bool:
        if self._off_at is None:
            return False
        no_mains = snapshot.values.get(readings.MAINS.key) is False
        return no_mains or self._loop.time() >= self._off_at + OFF_AFTER

    def _variables(
        self, snapshot: Snapshot, status: tuple[str, ...]
    ) -> Mapping[str, Variable]:
        if status not in self._shown:
            self._shown[status] = variables(*self._unit, snapshot, status)
        return self._shown[status]

    @property
    def clients(self) -> list[str]:
        """The address of each client that is logged in, oldest first."""
        return list(self._logins.values())

    def subscribe(self, listener: Callable[[], None]) -> Callable[[], None]:
        """Call `listener` whenever a client logs in or leaves. Return how to stop."""
        self._listeners.append(listener)
        return lambda: self._listeners.remove(listener)

    def log_in(self, session: object, address: str) -> None:
        """Count a client as one that this unit powers."""
        _LOGGER.info("%s logged in to %s", address, self.name)
        self._logins[session] = address
        self._notify()

    def log_out(self, session: object) -> None:
        """Stop counting a client."""
        _LOGGER.info("%s left %s", self._logins.pop(session), self.name)
        self._notify()

    def _notify(self) -> None:
        # Later, so that a listener's fault cannot end a client's connection.
        self._loop.call_soon(self._call_listeners)

    def _call_listeners(self) -> None:
        for listener in tuple(self._listeners):
            listener()
