"""Read, walk and write a card's objects, in requests of a size that it can take."""

from collections.abc import Iterable
from contextlib import suppress

from ....config import Config
from ....errors import DeclinedError, NotConfirmedError, RefusedError
from ....links.wire import WireLog
from ..codec import ErrorStatus, Oid, Raw, Reply, Values, Verb, arcs
from ..errors import CardSilentError, ReadOnlyError
from ..options import Communities, User
from .session import Session

MAX_OBJECTS_PER_REQUEST = 16

_NO_RIGHTS = frozenset(
    {
        ErrorStatus.NO_SUCH_NAME,  # as version 1 puts it
        ErrorStatus.READ_ONLY,
        ErrorStatus.NO_ACCESS,
        ErrorStatus.AUTHORIZATION_ERROR,
        ErrorStatus.NOT_WRITABLE,
    }
)


class Channel:
    """The objects of one card."""

    def __init__(
        self, config: Config, credentials: Communities | User, wire: WireLog
    ) -> None:
        self.name = config.name
        self.session = Session(config, credentials, wire)
        self._per_request = MAX_OBJECTS_PER_REQUEST

    async def open(self) -> None:
        """See that the card answers. It may be another than before."""
        self._per_request = MAX_OBJECTS_PER_REQUEST
        await self.session.open()

    async def get(self, oids: Iterable[Oid]) -> dict[Oid, Raw]:
        """Return the values of those objects that exist."""
        return await self._gather(oids, exploring=False)

    async def value(self, oid: Oid) -> Raw:
        """Return the value of one object, or None if it does not exist."""
        return (await self.get([oid])).get(oid)

    async def explore(self, oids: Iterable[Oid]) -> dict[Oid, Raw]:
        """Do as `get`, and learn from silence what the card cannot be asked."""
        return await self._gather(oids, exploring=True)

    async def _gather(self, oids: Iterable[Oid], *, exploring: bool) -> dict[Oid, Raw]:
        left, values = list(dict.fromkeys(oids)), dict[Oid, Raw]()
        while left:
            asked = dict.fromkeys(left[: self._per_request])
            reply = await (
                self._try(Verb.GET, asked)
                if exploring
                else self.session.read(Verb.GET, asked)
            )
            if not reply.error:
                values |= {k: reply.values[k] for k in asked if k in reply.values}
                del left[: len(asked)]
            elif reply.error != ErrorStatus.TOO_BIG and 0 < reply.position <= len(
                asked
            ):
                # In version 1, one missing object fails the whole request.
                del left[reply.position - 1]
            elif len(asked) > 1:
                self._per_request = len(asked) // 2
            else:
                del left[0]
        return values

    async def _try(self, verb: Verb, asked: Values) -> Reply:
        """Ask. Silence counts as `tooBig`, as long as the card answers otherwise."""
        with suppress(CardSilentError):
            return await self.session.read(verb, asked, tries=1)
        await self.session.check_alive()
        if len(asked) == 1:  # about to be given up, so it gets every chance
            with suppress(CardSilentError):
                return await self.session.read(verb, asked)
            await self.session.check_alive()
        return Reply({}, ErrorStatus.TOO_BIG)

    async def walk(self, column: Oid, most_rows: int) -> dict[Oid, Raw]:
        """Return the first rows of a column. It ends where the OID does not grow."""
        rows, last = dict[Oid, Raw](), column
        while len(rows) < most_rows:
            reply = await self._try(Verb.GETNEXT, {last: None})
            oid = "" if reply.error else next(iter(reply.values), "")
            if not oid.startswith(f"{column}.") or arcs(oid) <= arcs(last):
                break
            rows[oid], last = reply.values[oid], oid
        return rows

    async def set(self, name: str, values: Values) -> None:
        """Write once, for the command of that name."""
        error = (await self.session.write(values)).error
        if error in _NO_RIGHTS:
            raise ReadOnlyError(name=name)
        if error == ErrorStatus.RESOURCE_UNAVAILABLE:
            raise DeclinedError(name=name)
        if error == ErrorStatus.TOO_BIG:  # which may be a stray datagram
            raise NotConfirmedError(name=name)
        if error:
            raise RefusedError(name=name)
