"""One unit as NUT's clients see it, and the clients that are logged in to it."""

import asyncio
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
import hashlib
import hmac
import logging
import re

from ..driver.nut import names
from ..driver.ups import Ups
from ..errors import InvalidValueError
from ..model import readings
from ..model.snapshot import Capabilities, Identity, Snapshot, Status
from ..protection import Settings
from . import commands
from .status import FORCED, status_words
from .variables import Variable, variables

_LOGGER = logging.getLogger(__name__)

NAME = "ups"
OFF_CONFIRM_SECONDS = 5.0
"""How long the output must be off, with mains present, before clients see `OFF`.

A QNAP shuts down on `OFF`, and some units report it for a moment in a self-test.
"""
MAX_REFUSED_ADDRESSES = 16

_NAME = re.compile(r"[\w.-]{1,32}", re.ASCII)


def check_name(name: str, key: str = "name") -> str:
    """Return a unit's name, if every client can ask for it."""
    if not _NAME.fullmatch(name):
        reason = "it must be 1 to 32 letters, digits, dots, dashes or underscores"
        raise InvalidValueError(name=key, value=repr(name), reason=reason)
    return name


def hold_time(settings: Settings) -> float:
    """Return for how many seconds the last values are served after losing the link.

    This applies on battery, where clients shut down as soon as the data goes stale.
    Without protection, that is how they are stopped. With protection, they must keep
    running until the forced shutdown, after which the UPS restarts them.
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
        """Check both parts in constant time."""
        return _matches(self.username, username) & _matches(self.password, password)


def _matches(wanted: str | None, given: bytes) -> bool:
    if not wanted:
        return True
    # Digests, as a comparison of the texts would give their length away.
    ours = hashlib.sha256(wanted.encode(errors="surrogateescape"))
    return hmac.compare_digest(ours.digest(), hashlib.sha256(given).digest())


class Share:
    """Holds what was last read, so that no client causes traffic to the unit.

    It lets go of the driver with the link, and so can outlive one.
    """

    def __init__(self, name: str = NAME) -> None:
        self.name = check_name(name)
        self.allow_commands = False
        """Whether a client with the password may start a test and work the beeper."""
        self.runner = commands.CommandRunner()
        self.forced = False
        """Whether the forced shutdown is announced."""
        self.hold = hold_time(Settings())
        """Seconds for which to serve old values on battery: see `hold_time`."""
        self._loop = asyncio.get_running_loop()
        self._unit = (Identity(), Capabilities())
        self._credentials = Credentials()
        self._ups: Ups | None = None
        self._snapshot: Snapshot | None = None
        self._lost_at: float | None = None
        self._off_at: float | None = None
        self._cached_variables: dict[tuple[str, ...], Mapping[str, Variable]] = {}
        self._logins: dict[object, str] = {}
        self._refusals: dict[str, Callable[[], None]] = {}
        self._listeners: list[Callable[[], None]] = []

    @property
    def credentials(self) -> Credentials:
        """What a login needs. After a change, refused logins are checked again."""
        return self._credentials

    @credentials.setter
    def credentials(self, credentials: Credentials) -> None:
        changed, self._credentials = credentials != self._credentials, credentials
        if changed and self._refusals:
            # NUT's clients try only once on each connection.
            refusals, self._refusals = self._refusals, {}
            for try_again in refusals.values():
                try_again()
            self._notify()

    def update(self, ups: Ups) -> None:
        """Store the unit's latest state. Call this only while the link works."""
        snapshot = ups.snapshot
        if snapshot.status is None and not snapshot.values.get(readings.ON_BATTERY.key):
            # To say `OL` would be a guess.
            self.lose_link()
            return
        self._unit = (ups.identity, ups.capabilities)
        self._ups, self._snapshot, self._lost_at = ups, snapshot, None
        self._cached_variables.clear()
        if snapshot.status is not Status.OFF:
            self._off_at = None
        elif self._off_at is None:
            self._off_at = self._loop.time()

    def lose_link(self) -> None:
        """Note that the unit has stopped answering."""
        self._ups = None
        if self._lost_at is None:
            self._lost_at = self._loop.time()

    @property
    def on_battery(self) -> bool:
        """Whether the unit was on battery when it last answered."""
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
        return no_mains or self._loop.time() >= self._off_at + OFF_CONFIRM_SECONDS

    def _variables(
        self, snapshot: Snapshot, status: tuple[str, ...]
    ) -> Mapping[str, Variable]:
        if status not in self._cached_variables:
            self._cached_variables[status] = variables(*self._unit, snapshot, status)
        return self._cached_variables[status]

    @property
    def instant_commands(self) -> Mapping[str, commands.Action]:
        """What a client with the password may tell the unit, by NUT's name."""
        _, capabilities = self._unit
        allowed = self.allow_commands and self._credentials.password
        return commands.offered(capabilities) if allowed else {}

    def start_command(self, name: str) -> str | None:
        """Begin one of `instant_commands`. Return its ticket, or None if not now."""
        in_outage = self.on_battery or self.forced
        if self._ups is None or (in_outage and name == names.QUICK_TEST):
            return None
        return self.runner.start(name, self.instant_commands[name], self._ups)

    @property
    def refused(self) -> list[str]:
        """The addresses whose latest login was refused. Nobody waits for those."""
        return list(self._refusals)

    def refuse(self, address: str, try_again: Callable[[], None]) -> None:
        """Note a wrong login, and how to repeat it when the credentials change."""
        is_new = address not in self._refusals
        self._refusals[address] = try_again
        if len(self._refusals) > MAX_REFUSED_ADDRESSES:
            del self._refusals[next(iter(self._refusals))]
        if is_new:
            _LOGGER.info("%s gave a wrong username or password", address)
            self._notify()

    @property
    def clients(self) -> list[str]:
        """The address of each client that is logged in, oldest first."""
        return list(self._logins.values())

    def subscribe(self, listener: Callable[[], None]) -> Callable[[], None]:
        """Call `listener` on each login, refusal and logout. Return how to stop."""
        self._listeners.append(listener)
        return lambda: self._listeners.remove(listener)

    def log_in(self, session: object, address: str) -> None:
        """Count a client as one that this unit powers."""
        _LOGGER.info("%s logged in to %s", address, self.name)
        self._logins[session] = address
        self._refusals.pop(address, None)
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
