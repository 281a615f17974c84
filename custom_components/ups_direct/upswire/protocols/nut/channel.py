"""One unit's requests, on a connection that it shares with the server's other units.

Small servers take only three or four connections. A connection can be logged in to one
unit only, so a second unit that must log in gets another.
"""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
import math

from ...driver.clock import now
from ...driver.relayed.exchange import Conversation
from ...errors import EncryptionLostError, LoginRefusedError, ServerFailedError
from ...links.stream import Stream
from ...links.wire import WireLog
from . import tables
from .codec import Reply, encode_request

LOGIN_RETRY_SECONDS = 60.0


@dataclass(frozen=True, slots=True)
class Account:
    """A server, and who we are to it."""

    host: str
    port: int
    username: str | None
    password: str | None = field(repr=False)


@dataclass(eq=False, slots=True)
class _Connection:
    account: Account
    loop: asyncio.AbstractEventLoop = field(default_factory=asyncio.get_running_loop)
    lock: asyncio.Lock = field(default_factory=asyncio.Lock)
    channels: list["Channel"] = field(default_factory=list)
    conversation: Conversation | None = None
    logged_in: "Channel | None" = None
    login_tried_at: float = -math.inf

    def hang_up(self) -> None:
        conversation, self.conversation = self.conversation, None
        self.logged_in, self.login_tried_at = None, -math.inf
        if conversation is not None:
            # Some servers never answer this.
            conversation.stream.write(encode_request(["LOGOUT"]))
            conversation.stream.close()


_CONNECTIONS: list[_Connection] = []


class Channel:
    """Asks one question at a time. It connects, and logs in, again as needed."""

    def __init__(self, account: Account, wire: WireLog, *, require_tls: bool) -> None:
        self.device = ""
        """What an error calls the server."""
        self.require_tls = require_tls
        """Turns true once TLS has worked."""
        self.login_to: str | None = None
        """The unit to stay logged in to. Call `open` after setting it."""
        self.login_refused = False
        self._account = account
        self._wire = wire
        self._connection: _Connection | None = None

    @property
    def is_open(self) -> bool:
        """Whether it may be asked. The server need not be there."""
        return self._connection is not None

    def open(self) -> None:
        """Take a place on a connection that has room for our login, if we want one."""
        if self._connection is not None and self._suits(self._connection):
            return
        self._leave()
        found = next(filter(self._suits, _CONNECTIONS), None)
        if found is None:
            _CONNECTIONS.append(found := _Connection(self._account))
        found.channels.append(self)
        self._connection = found

    def _suits(self, connection: _Connection) -> bool:
        others = (each for each in connection.channels if each is not self)
        return (
            connection.account == self._account
            and connection.loop is asyncio.get_running_loop()
            and not (self.login_to and any(each.login_to for each in others))
        )

    async def close(self) -> None:
        """Leave the connection. Only hanging up ends a login, so others reconnect."""
        if (connection := self._leave()) and connection.logged_in is self:
            async with connection.lock:
                connection.hang_up()

    def _leave(self) -> _Connection | None:
        connection, self._connection = self._connection, None
        if connection is not None:
            connection.channels.remove(self)
            if not connection.channels:
                _CONNECTIONS.remove(connection)
                connection.hang_up()
        return connection

    async def ask(self, *words: str) -> Reply:
        """Send a request once, and return the reply, which may be an `ERR`."""
        async with self._turn() as (_, conversation):
            return await self._exchange(conversation, *words)

    async def check_login(self, unit: str) -> None:
        """Learn whether the credentials are right, which only `LOGIN` tells."""
        async with self._turn() as (connection, conversation):
            if connection.logged_in is not None:
                self.login_refused = False
            elif not self.login_to and await self._log_in(conversation, unit):
                # Or the primary would wait for a host that is not going to stop.
                connection.hang_up()

    @asynccontextmanager
    async def _turn(self) -> AsyncIterator[tuple[_Connection, Conversation]]:
        while (connection := self._connection) is not None:
            async with connection.lock:
                if connection is not self._connection:
                    continue
                try:
                    yield connection, await self._prepare(connection)
                finally:
                    if not connection.channels:
                        connection.hang_up()
                return
        raise ServerFailedError(device=self.device, reason="the connection was closed")

    async def _prepare(self, connection: _Connection) -> Conversation:
        conversation = connection.conversation
        if not (conversation and await conversation.is_usable(self._wire, self.device)):
            connection.hang_up()
            connection.conversation = conversation = await self._connect()
        self._check_encryption(conversation)
        due = now() >= connection.login_tried_at + LOGIN_RETRY_SECONDS
        if self.login_to and connection.logged_in is None and due:
            try:
                if await self._log_in(conversation, self.login_to):
                    connection.logged_in = self
            except asyncio.CancelledError:
                connection.hang_up()  # nobody knows whether it is logged in
                raise
            connection.login_tried_at = now()
        return conversation

    async def _connect(self, *, try_tls: bool = True) -> Conversation:
        account = self._account
        stream = await Stream.open(account.host, account.port, self.device)
        conversation = Conversation(stream)
        try:
            if try_tls and not await self._start_tls(conversation):
                stream.close()
                return await self._connect(try_tls=False)
            self._check_encryption(conversation)
            await self._introduce(conversation)
        except BaseException:
            stream.close()
            raise
        return conversation

    async def _start_tls(self, conversation: Conversation) -> bool:
        """Encrypt if the server can. Return False if that broke the connection."""
        if (await self._exchange(conversation, "STARTTLS")).words[0] != "OK":
            return True
        if not conversation.stream.ready:
            return False  # plain text must not pass for the first encrypted reply
        try:
            await conversation.stream.start_tls()
        except OSError:
            return False
        return True

    def _check_encryption(self, conversation: Conversation) -> None:
        if self.require_tls and not conversation.stream.encrypted:
            raise EncryptionLostError(device=self.device)
        self.require_tls = conversation.stream.encrypted

    async def _introduce(self, conversation: Conversation) -> None:
        """Give the credentials. Only home-made servers check the password here."""
        username, password = self._account.username, self._account.password
        # A server that refuses any name refuses this address, not the password.
        if username and await self._is_refused(conversation, "USERNAME", username):
            return
        if password and await self._is_refused(conversation, "PASSWORD", password):
            raise LoginRefusedError(device=self.device)

    async def _is_refused(
        self, conversation: Conversation, verb: str, secret: str
    ) -> bool:
        """Send a secret. Neither it nor the reply, which may echo it, is logged."""
        reply, request = Reply(), encode_request([verb, secret])
        self._wire.sent(encode_request([verb]))
        await conversation.exchange(request, reply, None, self.device)
        self._wire.received(
            encode_request(["ERR", reply.error] if reply.error else ["OK"])
        )
        return reply.error in tables.REFUSALS

    async def _log_in(self, conversation: Conversation, unit: str) -> bool:
        """Return whether it took. A server that has no logins does not refuse one."""
        error = (await self._exchange(conversation, "LOGIN", unit)).error
        self.login_refused = error in tables.REFUSALS
        return error is None

    async def _exchange(self, conversation: Conversation, *words: str) -> Reply:
        reply = Reply()
        await conversation.exchange(
            encode_request(words), reply, self._wire, self.device
        )
        return reply
