"""The server's side of NUT: connections, logins, rights, and the primary."""

from collections import deque
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import asynccontextmanager
import ssl
from typing import cast, override
from uuid import uuid4

from simulator.faults import Faults
from simulator.server.base import TICK
from simulator.server.sessions import HOST, Session, SessionServer
from simulator.unit import Reply, Unit

from .dialects import DIALECTS, Dialect, User
from .unit import NutUnit
from .words import RefusalError, listing, quote, split

HOST_SYNC_SECONDS = 15.0
FINAL_DELAY_SECONDS = 5.0
CUT_DELAY_SECONDS = 20.0

_REQUESTS = (
    "VER NETVER PROTVER HELP STARTTLS USERNAME PASSWORD LOGIN LOGOUT PRIMARY MASTER "
    "FSD GET LIST SET INSTCMD"
)


class NutSession(Session):
    """One client of the server."""

    server: "NutServer"
    username: str | None = None
    password: str | None = None
    login: str | None = None
    """The name of the unit that it has logged in to."""
    tracking = False
    _unread = b""

    @override
    def receive(self, data: bytes) -> None:
        *lines, self._unread = (self._unread + data).split(b"\n")
        for line in lines:
            if self.stuck or not (words := split(line)):
                continue
            self.server.requests.append(line.decode(errors="replace").rstrip("\r"))
            try:
                self._serve(words, line + b"\n")
            except RefusalError as error:
                self._say(f"ERR {error}")

    @override
    def on_idle(self) -> None:
        if error := self.server.dialect.idle_error:
            self._say(f"ERR {error}")
        super().on_idle()

    def _say(self, text: str) -> None:
        self.server.answer(self, [Reply(f"{text}\n".encode())])

    def _serve(self, words: list[str], line: bytes) -> None:
        server, dialect = self.server, self.server.dialect
        if error := server.errors.get(" ".join(words[:2]), server.errors.get(words[0])):
            raise RefusalError(error)
        if not server.address_allowed:
            raise RefusalError("ACCESS-DENIED")
        if dialect.reading_needs_password and words[0] in ("GET", "LIST"):
            self._require(self._known_user() is not None or not server.users)
        match words:
            case ["STARTTLS"]:
                self._start_tls()
            case ["LOGOUT"]:
                if dialect.answers_logout:
                    self._say("OK Goodbye")
                self.close()
            case ["INSTCMD", name, command, *_]:
                self._require_credentials()
                offered = self._live_unit(name).instant_commands
                self._require(command in offered, "CMD-NOT-SUPPORTED")
                self._order(name, line, self._user().may_command)
            case ["SET", "VAR", name, _, _]:
                self._order(name, line, self._user().may_set)
            case ["GET", "VAR" | "TYPE" | "DESC" | "CMDDESC", name, _] | [
                "LIST",
                "VAR" | "RW" | "CMD" | "ENUM" | "RANGE",
                name,
                *_,
            ]:
                self._read(name, line, whole=words[:2] == ["LIST", "VAR"])
            case _:
                self._say(self._log_in(words) or self._tell(words))

    def _start_tls(self) -> None:
        if self.encrypted:
            raise RefusalError("ALREADY-SSL-MODE")
        if not self.server.tls:
            raise RefusalError("FEATURE-NOT-CONFIGURED")
        self.write(b"OK STARTTLS\n")
        self.start_tls(self.server.tls)

    def _log_in(self, words: list[str]) -> str | None:
        """Answer a request about who the client is, or return None for any other."""
        match words:
            case ["USERNAME", username]:
                self._require(self.username is None, "ALREADY-SET-USERNAME")
                self.username = username
            case ["PASSWORD", password]:
                self._require(self.password is None, "ALREADY-SET-PASSWORD")
                self.password = password
                self.server.plain_passwords += not self.encrypted
                checks = self.server.dialect.checks_password_at_once
                if checks and self.server.users and not self._known_user():
                    self.password = None
                    raise RefusalError("ACCESS-DENIED")
            case ["LOGIN", name]:
                self._require(self.login is None, "ALREADY-LOGGED-IN")
                self._require_credentials()
                self._unit(name)
                self._user()
                self.login = name
            case ["PRIMARY" | "MASTER" as word, name]:
                self._require(self._user().primary)
                self._unit(name)
                return f"OK {word}-GRANTED"
            case ["FSD", name]:
                self._require(self._user().primary)
                self._unit(name).forced_shutdown = True
                return "OK FSD-SET"
            case _:
                return None
        return "OK"

    def _tell(self, words: list[str]) -> str:
        """Answer from what the server itself knows."""
        server = self.server
        match words:
            case ["VER"]:
                return server.dialect.version
            case ["NETVER" | "PROTVER"]:
                return server.dialect.protocol
            case ["HELP"]:
                return f"Commands: {_REQUESTS}"
            case ["LIST", "UPS"]:
                rows = [f"{n} {quote(u.description)}" for n, u in server.units.items()]
                return listing("UPS", rows)
            case ["LIST", "CLIENT", name]:
                self._unit(name)
                return listing(f"CLIENT {name}", [HOST] * server.logins(name))
            case ["GET", "UPSDESC", name]:
                return f"UPSDESC {name} {quote(self._unit(name).description)}"
            case ["GET", "NUMLOGINS", name]:
                self._live_unit(name)
                return f"NUMLOGINS {name} {server.logins(name)}"
            case ["SET", "TRACKING", "ON" | "OFF" as state]:
                self._require_credentials()
                self.tracking = state == "ON"
                return "OK"
            case ["GET", "TRACKING"]:
                return "ON" if self.tracking else "OFF"
            case ["GET", "TRACKING", key]:
                in_use = any(each.tracking for each in server.sessions)
                self._require(in_use, "FEATURE-NOT-CONFIGURED")
                self._require(key in server.tracked, "UNKNOWN")
                unit, number = server.tracked[key]
                return unit.outcomes[number]
        known = words[0] in _REQUESTS.split()
        raise RefusalError("INVALID-ARGUMENT" if known else "UNKNOWN-COMMAND")

    def _read(self, name: str, line: bytes, *, whole: bool) -> None:
        unit = self._live_unit(name)
        unit.record(line)
        replies = unit.receive(line)
        if whole and replies and self.server.mishap:
            rows = replies[0].data.splitlines(keepends=True)
            self.server.spoil(self, rows, f'VAR {name} ups.id "'.encode())
        else:
            self.server.answer(self, replies)

    def _order(self, name: str, line: bytes, permitted: bool) -> None:
        unit = self._live_unit(name)
        self._require(permitted)
        unit.record(line)
        replies = unit.receive(line)
        if self.tracking and replies == [Reply(b"OK\n")]:
            key = str(uuid4())
            self.server.tracked[key] = (unit, len(unit.outcomes) - 1)
            self._say(f"OK TRACKING {key}")
        else:
            self.server.answer(self, replies)

    def _unit(self, name: str) -> NutUnit:
        self._require(name in self.server.units, "UNKNOWN-UPS")
        return self.server.units[name]

    def _live_unit(self, name: str) -> NutUnit:
        unit = self._unit(name)
        self._require(unit.driver_connected, "DRIVER-NOT-CONNECTED")
        self._require(unit.linked or not self.server.dialect.says_stale, "DATA-STALE")
        return unit

    def _known_user(self) -> User | None:
        user = self.server.users.get(self.username or "")
        return user if user and user.password == self.password else None

    def _user(self) -> User:
        self._require_credentials()
        if user := self._known_user():
            return user
        raise RefusalError("ACCESS-DENIED")

    def _require_credentials(self) -> None:
        self._require(self.username is not None, "USERNAME-REQUIRED")
        self._require(self.password is not None, "PASSWORD-REQUIRED")

    @staticmethod
    def _require(condition: bool, error: str = "ACCESS-DENIED") -> None:
        if not condition:
            raise RefusalError(error)


class NutServer(SessionServer[NutSession]):
    """Serves one or more units. `unit` is the first."""

    scheme = "nut"
    idle_seconds = 60.0

    def __init__(
        self,
        units: Mapping[str, NutUnit],
        dialect: Dialect,
        faults: Faults | None,
        tick: float,
        port: int,
    ) -> None:
        self.units = dict(units)
        self.name = next(iter(units))
        super().__init__(units[self.name], faults, tick, port)
        self.dialect = dialect
        self.users = dict(dialect.users)
        self.errors = dict(dialect.errors)
        """The error to answer to requests, by their first one or two words."""
        self.tls: ssl.SSLContext | None = None
        self.address_allowed = True
        """False is a Synology whose list of permitted addresses lacks the client."""
        self.has_primary = False
        """Whether a stock upsmon watches the first unit, as its primary."""
        self.primary_stopped_at: float | None = None
        """When the primary shut down, and the server with it, by the unit's clock."""
        self.requests: deque[str] = deque(maxlen=4000)
        """The latest lines from all clients."""
        self.plain_passwords = 0
        """How many passwords have come without TLS."""
        self.restarts = 0
        self.tracked: dict[str, tuple[NutUnit, int]] = {}
        self._forced_at: float | None = None
        self._primary_stops_at: float | None = None
        for unit in units.values():
            unit.overrides |= dict.fromkeys(dialect.unknown_texts, "Unknown")

    def logins(self, name: str | None = None) -> int:
        """Count the clients that are logged in to a unit, by default the first."""
        return sum(each.login == (name or self.name) for each in self.sessions)

    def restart(self) -> None:
        """Drop every client, and forget forced shutdowns."""
        self.restarts += 1
        self.drop_clients()
        self._forced_at = self._primary_stops_at = None
        for unit in self.units.values():
            unit.restart()

    @override
    def _new_session(
        self, write: Callable[[bytes], None], close: Callable[[], None]
    ) -> NutSession:
        session = NutSession(write, close)
        session.server = self
        return session

    @override
    def _admit(self, session: NutSession) -> None:
        limit = self.dialect.max_clients
        if limit is not None and len(self.sessions) > limit:
            if self.dialect.restarts_when_full:
                self.restart()
            session.close()

    @override
    def _swap(self, unit: Unit) -> None:
        super()._swap(unit)
        self.units[self.name] = cast(NutUnit, unit)

    @override
    def _advance(self) -> None:
        elapsed = self._loop.time() - self._advanced_to
        super()._advance()
        for unit in self.units.values():
            if unit is not self.unit:
                unit.advance(elapsed)
            unit.forced_shutdown &= self.dialect.says_forced_shutdown
        if self.has_primary and self._plugged:
            self._act_as_primary(self.units[self.name])

    def _act_as_primary(self, unit: NutUnit) -> None:
        """Force the shutdown, wait for the secondaries, stop, and cut the output."""
        if self._forced_at is None:
            if unit.mains or not unit.battery_low:
                return
            unit.forced_shutdown, self._forced_at = True, unit.now
        if self._primary_stops_at is None:
            if not self.logins() or unit.now >= self._forced_at + HOST_SYNC_SECONDS:
                self._primary_stops_at = unit.now + FINAL_DELAY_SECONDS
        elif unit.now >= self._primary_stops_at:
            self.primary_stopped_at = unit.now
            unit.shut_down_and_return(CUT_DELAY_SECONDS)
            self.restart()
            self._plugged = False
            self._close()


@asynccontextmanager
async def serve_nut(
    unit: NutUnit | Mapping[str, NutUnit],
    *,
    dialect: str | Dialect = "upsd",
    tls: ssl.SSLContext | None = None,
    faults: Faults | None = None,
    port: int = 0,
    tick: float = TICK,
) -> AsyncIterator[NutServer]:
    """Serve one unit, or several by name, on 127.0.0.1."""
    kind = DIALECTS[dialect] if isinstance(dialect, str) else dialect
    units = {kind.name: unit} if isinstance(unit, NutUnit) else unit
    async with NutServer(units, kind, faults, tick, port) as server:
        server.tls = tls
        yield server
