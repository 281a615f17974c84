"""The order in which detection tries things, and what it may send unasked.

A driver lists its candidates, each with a `Stage` and a `Risk`. This file decides
which of them are tried, and when.
"""

from dataclasses import dataclass
from enum import Enum, IntEnum, auto

from ..config import AUTO, Config
from ..links.address import EndpointKind

OLD_APC_BAUDRATE = 2400
"""At this speed, old APC units take single characters as commands: `D` runs the battery
down, and `S` shuts the unit down."""


class Stage(IntEnum):
    """When a candidate is tried. Within a stage, the registry's order holds."""

    EXPECTED = 0
    """The address points to the protocol: by its URL, its port or its USB ids."""
    STANDARD_USB = 5
    """USB's class for power devices, which may tell less than a maker's protocol."""
    TEXT_REQUEST = 10
    """One short line, at the factory settings."""
    BINARY_REQUEST = 20
    """One frame, at the factory settings."""
    WAKE_UP = 30
    """The unit is first brought out of its menus, at the factory settings."""
    SECOND_TRY = 32
    """Candidates that had a `first_try_seconds` are given their full time."""
    AUTHORIZED = 35
    """The unit is first sent its authorization, at the factory settings."""
    OTHER_SETTINGS = 100
    """A speed or a framing that the owner has changed."""
    OTHER_MODEM_LINES = 200
    """Other levels of DTR and RTS, which some interfaces draw their power from."""
    DISTURBING = 230
    """What is known to disturb units of other makes."""


class Risk(Enum):
    """What a candidate's requests could do to a unit that speaks another protocol."""

    NONE = auto()
    """They hold no character that an old APC unit acts on."""
    STRAY_CHARACTERS = auto()
    """They may hold one by chance, which the unit can only read at its own speed."""
    COMMAND = auto()
    """They are a command of an old APC unit."""

    def is_allowed(self, config: Config) -> bool:
        """Whether such requests may be sent with these settings."""
        if config.protocol != AUTO or self is Risk.NONE:
            return True
        at_old_apc_speed = (
            config.endpoint.kind is EndpointKind.SERIAL
            and (config.baudrate or OLD_APC_BAUDRATE) == OLD_APC_BAUDRATE
        )
        return self is Risk.STRAY_CHARACTERS and not at_old_apc_speed


@dataclass(frozen=True, slots=True)
class Candidate:
    """One set of settings at which a unit might answer."""

    config: Config
    order: Stage
    risk: Risk = Risk.STRAY_CHARACTERS
    first_try_seconds: float | None = None
    """Most units answer this soon. On a local port, `auto` first waits no longer."""
