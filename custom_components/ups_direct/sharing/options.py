"""Sharing's options, which are stored beside the entry's others."""

from collections.abc import Mapping
from dataclasses import dataclass
from ipaddress import ip_address
from typing import Any, NamedTuple, Self

from ..upswire import server as nut
from ..upswire.model.parameters import Option, parse_all

SHARE = Option(
    "share",
    bool,
    default=False,
    name="Share this UPS",
    description=(
        "Serve it to NUT clients, such as a NAS. Anybody who can reach the port can "
        "read the UPS, and nobody can change it."
    ),
)
NAME = Option(
    "share_name",
    str,
    default=nut.NAME,
    name="UPS name",
    description=(
        "A Synology needs the name “ups”. The first UPS also answers to “qnapups”."
    ),
)
ADDRESS = Option(
    "share_address",
    str,
    name="Listen address",
    description="One of this machine's IP addresses. Leave empty for all.",
)
PORT = Option(
    "share_port",
    int,
    default=nut.PORT,
    minimum=1,
    maximum=65535,
    name="Port",
    description=f"Synology and QNAP need {nut.PORT}.",
)
USERNAME = Option(
    "share_username",
    str,
    name="Username",
    description=(
        "A shutdown waits only for machines that have logged in. Leave empty to take "
        "any name. A Synology always gives “monuser”."
    ),
)
PASSWORD = Option(
    "share_password",
    str,
    secret=True,
    name="Password",
    description=(
        "Leave empty to take any. It crosses the network in the clear, so use it for "
        "nothing else. A Synology always gives “secret”."
    ),
)
COMMANDS = Option(
    "share_commands",
    bool,
    default=False,
    name="Allow a test and the beeper",
    description=(
        "A client with the password may start a quick battery test and work the "
        "beeper. Nothing that touches the power is ever taken. Needs a password."
    ),
)
OPTIONS = (SHARE, NAME, ADDRESS, PORT, USERNAME, PASSWORD, COMMANDS)


class Endpoint(NamedTuple):
    """Where a listener is. No address stands for all."""

    address: str | None
    port: int


@dataclass(frozen=True, slots=True)
class ShareSettings:
    """How one UPS is shared."""

    name: str
    endpoint: Endpoint
    credentials: nut.Credentials
    allow_commands: bool

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> Self | None:
        """Check an entry's options, and return None if it is not shared."""
        if not options.get(SHARE.key):
            return None
        values = parse_all(OPTIONS, options)
        if values[COMMANDS.key] and not values[PASSWORD.key]:
            raise COMMANDS.invalid("on", "it needs a password")
        return cls(
            nut.check_name(values[NAME.key].strip(), NAME.key),
            Endpoint(_address(values[ADDRESS.key]), values[PORT.key]),
            nut.Credentials(values[USERNAME.key], values[PASSWORD.key]),
            values[COMMANDS.key],
        )


def _address(text: str | None) -> str | None:
    if not text or text.isspace():
        return None
    try:
        return str(ip_address(text.strip()))
    except ValueError:
        raise ADDRESS.invalid(text, "it must be an IP address, or empty") from None
