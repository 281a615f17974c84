"""What each version of SNMP does to a request, and loading the library for it."""

from typing import Protocol

from ..codec import Reply, Request
from ..errors import LibraryMissingError
from ..options import Communities, User


class Framing(Protocol):
    """Turns requests into datagrams, and datagrams into replies. It does no I/O."""

    def encode(self, request: Request) -> bytes:
        """Return the datagram to send."""

    def decode(self, datagram: bytes, request: Request) -> Reply | bytes | None:
        """Return the reply, a datagram to send first, or None if it is no answer.

        It raises `CredentialsError` if the card refuses the user.
        """

    def forget(self) -> None:
        """Drop all that was learned of the card, which may have been replaced."""

    @property
    def only_greeted(self) -> bool:
        """Whether the card has answered in the clear, and to nothing encrypted."""


def build(credentials: Communities | User, device: str) -> list[Framing]:
    """Return a framing for each version to try. This reads files, so it blocks."""
    try:
        if isinstance(credentials, User):
            from .usm import UserFraming  # noqa: PLC0415

            return [UserFraming(credentials, device)]
        from .messages import CommunityFraming  # noqa: PLC0415

        return [CommunityFraming(credentials, each) for each in credentials.versions]
    except ImportError as error:
        library = (error.name or "pysnmp").partition(".")[0]
        raise LibraryMissingError(library=library) from error
