"""How the servers that speak NUT's protocol differ.

Where reports say only that a request fails, the word after `ERR` is made up.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True, slots=True)
class User:
    """An entry of upsd.users."""

    password: str
    primary: bool = False
    may_command: bool = False
    may_set: bool = False


_MONITOR = {"monuser": User("secret")}
_SINCE_2_8 = dict.fromkeys(("PROTVER", "PRIMARY"), "UNKNOWN-COMMAND") | dict.fromkeys(
    ("SET TRACKING", "GET TRACKING"), "INVALID-ARGUMENT"
)
_HOME_MADE = _SINCE_2_8 | {"STARTTLS": "UNKNOWN-COMMAND"}


@dataclass(frozen=True, slots=True, kw_only=True)
class Dialect:
    """One kind of server. The defaults are upsd 2.8."""

    version: str = "Network UPS Tools upsd 2.8.5 - https://www.networkupstools.org/"
    protocol: str = "1.3"
    name: str = "ups"
    """What it calls its first unit."""
    users: Mapping[str, User] = field(default_factory=_MONITOR.copy)
    errors: Mapping[str, str] = field(default_factory=dict)
    """The error for each request that it lacks, by its first one or two words."""
    checks_password_at_once: bool = False
    reading_needs_password: bool = False
    max_clients: int | None = None
    restarts_when_full: bool = False
    says_forced_shutdown: bool = True
    says_stale: bool = True
    answers_logout: bool = True
    idle_error: str | None = None
    """What it says, unasked, to a silent client before it hangs up."""
    unknown_texts: tuple[str, ...] = ()
    """Variables that read `Unknown`."""


DIALECTS = {
    "upsd": Dialect(
        users={
            **_MONITOR,
            "primary": User("primary-secret", primary=True),
            "admin": User("admin-secret", may_command=True, may_set=True),
        }
    ),
    "synology": Dialect(),
    "qnap": Dialect(
        version="Network UPS Tools upsd 2.7.4 - http://www.networkupstools.org/",
        protocol="1.2",
        name="qnapups",
        users={"admin": User("123456")},
        errors=_SINCE_2_8,
    ),
    "unifi": Dialect(
        version="UniFi UPS",
        errors=_HOME_MADE | dict.fromkeys(("LIST RW", "GET TYPE"), "INVALID-ARGUMENT"),
        max_clients=3,
        restarts_when_full=True,
        answers_logout=False,
    ),
    "esphome": Dialect(
        version="ESPHome nut_server",
        errors=_HOME_MADE | {"LOGIN": "INVALID-ARGUMENT"},
        checks_password_at_once=True,
        reading_needs_password=True,
        max_clients=4,
        says_forced_shutdown=False,
    ),
    "esp32": Dialect(
        version="esp32-nut",
        errors=_HOME_MADE,
        checks_password_at_once=True,
        max_clients=4,
        says_forced_shutdown=False,
        says_stale=False,
        idle_error="ACCESS-DENIED",
        unknown_texts=("device.serial", "ups.serial", "ups.firmware"),
    ),
}
