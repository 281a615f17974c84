"""The version of SNMP, and the credentials that each version takes."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ...errors import MissingValueError
from ...model.parameters import Option

SHORTEST_KEY_CHARACTERS = 8
"""RFC 3414 asks for so many, and cards accept no fewer."""
LONGEST_NAME_BYTES = 32

VERSION = Option(
    "snmp_version",
    str,
    default="auto",
    choices={"auto": "2c or 1", "1": "1", "2c": "2c", "3": "3"},
    name="SNMP version",
    description="As it is turned on in the card. Only version 3 has users and keys.",
    connection=True,
)
_WITH_COMMUNITY = (VERSION.key, ("auto", "1", "2c"))
_WITH_USER = (VERSION.key, ("3",))

COMMUNITY = Option(
    "community",
    str,
    default="public",
    name="Community",
    description="The card's community for reading. The default is `public`.",
    connection=True,
    secret=True,
    only_if=_WITH_COMMUNITY,
    trimmed=True,
)
WRITE_COMMUNITY = Option(
    "write_community",
    str,
    name="Write community",
    description=(
        "The card's community for writing, if it is another. Tests, outlets and "
        "protection need to write."
    ),
    connection=True,
    secret=True,
    only_if=_WITH_COMMUNITY,
    trimmed=True,
)
USERNAME = Option(
    "username",
    str,
    name="Username",
    description="The user, as it is set up in the card.",
    connection=True,
    only_if=_WITH_USER,
    trimmed=True,
)
AUTH_PROTOCOL = Option(
    "auth_protocol",
    str,
    default="sha",
    choices={
        "md5": "MD5",
        "sha": "SHA-1",
        "sha224": "SHA-224",
        "sha256": "SHA-256",
        "sha384": "SHA-384",
        "sha512": "SHA-512",
    },
    name="Authentication protocol",
    description="As it is set for this user in the card.",
    connection=True,
    only_if=_WITH_USER,
)
AUTH_KEY = Option(
    "auth_key",
    str,
    name="Authentication key",
    description="Also called passphrase. Leave it empty if the user has none.",
    connection=True,
    secret=True,
    only_if=_WITH_USER,
)
PRIV_PROTOCOL = Option(
    "priv_protocol",
    str,
    default="aes",
    choices={"des": "DES", "aes": "AES-128", "aes192": "AES-192", "aes256": "AES-256"},
    name="Privacy protocol",
    description="As it is set for this user in the card.",
    connection=True,
    only_if=_WITH_USER,
)
PRIV_KEY = Option(
    "priv_key",
    str,
    name="Privacy key",
    description="It encrypts the traffic. Leave it empty if the user has none.",
    connection=True,
    secret=True,
    only_if=_WITH_USER,
)

CREDENTIALS = (
    COMMUNITY,
    WRITE_COMMUNITY,
    USERNAME,
    AUTH_PROTOCOL,
    AUTH_KEY,
    PRIV_PROTOCOL,
    PRIV_KEY,
)


@dataclass(frozen=True, slots=True)
class Communities:
    """The credentials of versions 1 and 2c."""

    versions: tuple[str, ...]
    """Those to try, in this order."""
    read: str = field(repr=False)
    write: str = field(repr=False)


@dataclass(frozen=True, slots=True)
class User:
    """The credentials of version 3."""

    name: str = field(repr=False)
    auth_protocol: str
    auth_key: str | None = field(repr=False)
    priv_protocol: str
    priv_key: str | None = field(repr=False)


def credentials(options: Mapping[str, Any]) -> Communities | User:
    """Return the credentials among parsed options, if they fit together."""
    if (version := options[VERSION.key]) != "3":
        read = options[COMMUNITY.key]
        versions = ("2c", "1") if version == "auto" else (version,)
        return Communities(versions, read, options[WRITE_COMMUNITY.key] or read)
    if not (name := options[USERNAME.key]):
        raise MissingValueError(name=USERNAME.key)
    if len(name.encode()) > LONGEST_NAME_BYTES:
        raise USERNAME.invalid(name, f"its length must be at most {LONGEST_NAME_BYTES}")
    for option in (AUTH_KEY, PRIV_KEY):
        if 0 < len(options[option.key] or "") < SHORTEST_KEY_CHARACTERS:
            reason = f"its length must be at least {SHORTEST_KEY_CHARACTERS}"
            raise option.invalid(options[option.key], reason)
    if options[PRIV_KEY.key] and not options[AUTH_KEY.key]:
        raise MissingValueError(name=AUTH_KEY.key)
    return User(
        name,
        options[AUTH_PROTOCOL.key],
        options[AUTH_KEY.key] or None,
        options[PRIV_PROTOCOL.key],
        options[PRIV_KEY.key] or None,
    )
