"""One request at a time, on a socket that can reach nothing but the card."""

import asyncio
from contextlib import suppress
from itertools import count
import math
import secrets
import socket
from typing import Any, override

from ....config import Config
from ....driver.clock import now
from ....errors import CannotConnectError, LinkError
from ....links.wire import WireLog
from .. import codec
from ..codec import ErrorStatus, Reply, Request, Values, Verb
from ..errors import (
    AccessDeniedError,
    CardSilentError,
    ReplyTooLargeError,
    WrongPrivacyKeyError,
)
from ..options import Communities, User
from .framing import Framing, build

RETRY_SECONDS = 1.0
READ_TRIES = 3
"""An answer to an earlier try still counts, so a card has three seconds."""
WRITE_SECONDS = 2.0
LARGEST_REPLY_BYTES = 8192
"""A larger datagram is not decoded, and counts as the card's own `tooBig`."""
_MAX_GREETINGS = 4
"""Version 3 needs two: one for the engine id, and one for the clock."""
_MAX_WAITING_DATAGRAMS = 16
_LOOKUP_AGAIN_SECONDS = 2.0

SYS_OBJECT_ID = "1.3.6.1.2.1.1.2.0"
_HELLO: Values = {SYS_OBJECT_ID: None}


class _Inbox(asyncio.DatagramProtocol):
    """Keeps datagrams. An ICMP error counts as silence: the card may be starting."""

    def __init__(self) -> None:
        self.datagrams = asyncio.Queue[bytes](_MAX_WAITING_DATAGRAMS)

    @override
    def datagram_received(self, data: bytes, addr: Any) -> None:
        with suppress(asyncio.QueueFull):
            self.datagrams.put_nowait(data)


class Session:
    """The socket to one card, and the version of SNMP that it answers."""

    def __init__(
        self, config: Config, credentials: Communities | User, wire: WireLog
    ) -> None:
        self.heard = -math.inf
        """The loop's time of the last reply."""
        self._config = config
        self._credentials = credentials
        self._wire = wire
        self._framings: list[Framing] = []
        """The one in use comes first."""
        self._address: tuple[str, int] | None = None
        self._inbox = _Inbox()
        self._transport: asyncio.DatagramTransport | None = None
        self._numbers = count(secrets.randbelow(2**30))
        self._lock = asyncio.Lock()

    async def open(self) -> None:
        """Open the socket, and see that the card answers."""
        loop = asyncio.get_running_loop()
        if not self._framings:
            self._framings = await loop.run_in_executor(
                None, build, self._credentials, self._config.name
            )
        self.close()
        self._wire.opened("snmp")
        try:
            self._transport, _ = await loop.create_datagram_endpoint(
                lambda: self._inbox, remote_addr=await self._resolve()
            )
        except (OSError, UnicodeError) as error:
            reason = getattr(error, "strerror", None) or error
            raise CannotConnectError(device=self._config.name, reason=reason) from error
        await self._greet()

    async def _resolve(self) -> tuple[str, int]:
        """Look the card up, or keep its address: an outage may take the name server."""
        endpoint, known = self._config.endpoint, self._address
        try:
            async with asyncio.timeout(_LOOKUP_AGAIN_SECONDS if known else None):
                found = await asyncio.get_running_loop().getaddrinfo(
                    endpoint.host, endpoint.port, type=socket.SOCK_DGRAM
                )
        except OSError:
            if known is None:
                raise
            return known
        # UDP cannot tell which address works, and many cards speak only IPv4.
        *_, address = min(found, key=lambda each: each[0] != socket.AF_INET)
        self._address = str(address[0]), int(address[1])
        return self._address

    async def _greet(self) -> None:
        framings = self._framings
        for _ in framings:
            if await self._answers_afresh():
                return
            framings.append(framings.pop(0))
        # Most cards drop what they cannot decrypt. Twice running, that is no chance.
        if framings[0].only_greeted:
            if await self._answers_afresh():
                return
            if framings[0].only_greeted:
                raise WrongPrivacyKeyError(device=self._config.name)
        raise CardSilentError(device=self._config.name)

    async def _answers_afresh(self) -> bool:
        self._framings[0].forget()
        # With two versions to try, each gets less time.
        tries = READ_TRIES + 1 - len(self._framings)
        try:
            reply = await self.read(Verb.GET, _HELLO, tries)
        except CardSilentError:
            return False
        if reply.error == ErrorStatus.TOO_BIG:
            raise ReplyTooLargeError(device=self._config.name)
        return True

    def close(self) -> None:
        """Close the socket."""
        if self._transport:
            self._transport.close()
            self._transport = None

    async def check_alive(self) -> None:
        """Raise unless the card answers the simplest of requests."""
        await self.read(Verb.GET, _HELLO)

    async def read(self, verb: Verb, oids: Values, tries: int = READ_TRIES) -> Reply:
        """Ask, and ask again if no answer comes."""
        reply = await self._exchange(verb, oids, tries, RETRY_SECONDS)
        if reply.error == ErrorStatus.AUTHORIZATION_ERROR:
            raise AccessDeniedError(device=self._config.name)
        return reply

    async def write(self, values: Values) -> Reply:
        """Send a SET once. It may have taken although no answer comes."""
        return await self._exchange(Verb.SET, values, 1, WRITE_SECONDS)

    async def _exchange(
        self, verb: Verb, values: Values, tries: int, seconds: float
    ) -> Reply:
        async with self._lock:
            request = Request(next(self._numbers) % 2**31, verb, values)
            while not self._inbox.datagrams.empty():
                self._inbox.datagrams.get_nowait()
            # Never the datagram itself, which has the community in it.
            asked = f"{next(iter(values))} +{len(values) - 1}"
            if verb is Verb.SET:
                asked = codec.rows(values)
            for _ in range(tries):
                self._send(self._framings[0].encode(request))
                self._wire.sent(f"{verb} {asked}".encode())
                with suppress(TimeoutError):
                    async with asyncio.timeout(seconds):
                        reply = await self._reply_to(request)
                    self.heard = now()
                    self._note(reply)
                    return reply
        raise CardSilentError(device=self._config.name)

    async def _reply_to(self, request: Request) -> Reply:
        greetings = 0
        while True:
            datagram = await self._inbox.datagrams.get()
            if len(datagram) > LARGEST_REPLY_BYTES:
                return Reply({}, ErrorStatus.TOO_BIG)
            answer = self._framings[0].decode(datagram, request)
            if isinstance(answer, Reply):
                return answer
            if answer and greetings < _MAX_GREETINGS:
                greetings += 1
                self._send(answer)

    def _send(self, datagram: bytes) -> None:
        if self._transport is None:
            raise LinkError(device=self._config.name, reason="it is closed")
        self._transport.sendto(datagram)

    def _note(self, reply: Reply) -> None:
        failure = f"ERROR {reply.error} {reply.position}\n"
        lines = failure if reply.error else codec.rows(reply.values)
        self._wire.received(lines.encode())
