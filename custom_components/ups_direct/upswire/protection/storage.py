"""Protection's state as JSON, in format 2. `migration` reads format 1.

Every stored field is named in `_SCHEMA`, so a change to a dataclass changes no file.
The whole has a checksum, as a value that is wrong but plausible could stop a host.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import StrEnum
import json
import math
from typing import Any
import zlib

from ..model.arming import Arming, Recall
from . import migration, sequence
from .battery import Battery, Endurance, Reason
from .cutoff import Cutoff, Outcome
from .forecast import Outage, Sample
from .sequence import Cause, Restart
from .step import UnitState

VERSION = 2
_CLOCKS_AGREE_SECONDS = 60.0


class LaterFormatError(ValueError):
    """A later release wrote the file."""


@dataclass(frozen=True, slots=True)
class Moment:
    """A time by the host's clocks."""

    boot: str
    """What tells one boot of the host from the next; empty if nothing does."""
    monotonic: float
    wall: float


@dataclass(frozen=True, slots=True)
class Stored:
    """All that is kept for one UPS. Each holds a copy of its sequence's state."""

    moment: Moment
    closed_in_order: bool
    sequence: sequence.State
    unit: UnitState
    memory: dict[str, Any]
    """What the driver has learned."""

    def restart(self, now: Moment) -> Restart:
        """Return what has happened since. Only after a boot is the wall clock used."""
        then = self.moment
        ticked, wall = now.monotonic - then.monotonic, now.wall - then.wall
        agree = abs(ticked - wall) < _CLOCKS_AGREE_SECONDS
        same = (now.boot == then.boot if now.boot else agree) and ticked >= 0
        return Restart(
            away=ticked if same else max(wall, 0),
            new_boot=not same,
            closed_in_order=self.closed_in_order,
        )


def _addresses(value: Any) -> tuple[str, ...]:
    return tuple(map(str, value))


_STATES: dict[str, type[sequence.State]] = {
    "watching": sequence.Watching,
    "preparing": sequence.Preparing,
    "notifying": sequence.Notifying,
    "arming": sequence.Arming,
    "host_told": sequence.HostTold,
    "host_stopping": sequence.HostStopping,
    "awaiting_cycle": sequence.AwaitingCycle,
}
_UNDER_WAY = {"reason": Reason, "since": float}

# A field that is left out of a file, as are None and infinity, takes its default.
_SCHEMA: dict[type, Mapping[str, Callable[..., Any]]] = {
    Stored: {
        "moment": Moment,
        "closed_in_order": bool,
        "unit": UnitState,
        "memory": dict,
    },
    Moment: {"boot": str, "monotonic": float, "wall": float},
    UnitState: {
        "battery": Battery,
        "cutoff": Cutoff,
        "arming": Arming,
        "told": _addresses,
        "stranded": _addresses,
        "failure": Cause,
        "earlier": float,
    },
    Battery: {
        "time": float,
        "outage": Outage,
        "mains_since": float,
        "lost_since": float,
        "spent": float,
        "charge": float,
        "failing_since": float,
        "due": Reason,
        "last_due": float,
        "empty_at": float,
        "near_low": bool,
        "endurance": Endurance,
    },
    Outage: {
        "since": float,
        "began_full": bool,
        "first": Sample,
        "older": Sample,
        "newer": Sample,
    },
    Sample: {"time": float, "charge": float},
    Endurance: {"seconds": float, "left": float, "load": float},
    Cutoff: {"ends": float, "armed": Outcome, "last": bool, "sending": bool},
    Arming: {
        "shortest": int,
        "longest": int,
        "step": int,
        "recall": Recall,
        "cuts_when_low": bool,
        "shown": bool,
    },
    sequence.Watching: {},
    sequence.Preparing: _UNDER_WAY,
    sequence.Notifying: _UNDER_WAY,
    sequence.Arming: _UNDER_WAY,
    sequence.HostTold: {**_UNDER_WAY, "first_told": float},
    sequence.HostStopping: {**_UNDER_WAY, "first_told": float},
    sequence.AwaitingCycle: _UNDER_WAY,
}


def dump(stored: Stored) -> dict[str, Any]:
    """Return what can be written as JSON."""
    name = next(k for k, kind in _STATES.items() if kind is type(stored.sequence))
    content = _plain(stored) | {"sequence": {"state": name, **_plain(stored.sequence)}}
    return {"format": VERSION, "content": content, "check": _checksum(content)}


def load(data: object) -> Stored:
    """Read what this release or an earlier one stored, or raise ValueError."""
    if not isinstance(data, Mapping):
        raise ValueError("it is not protection's state")  # noqa: TRY004
    version, content = data.get("format", 1), data.get("content")
    if isinstance(version, int) and version > VERSION:
        raise LaterFormatError("it is from a later release")
    if data.get("check") != _checksum(content):
        raise ValueError("its checksum is wrong")
    try:
        fields: Any = migration.from_format_1(content) if version == 1 else content
        state = _build(_STATES[fields["sequence"]["state"]], fields["sequence"])
        stored: Stored = _build(Stored, fields, sequence=state)
    except (AttributeError, LookupError, OverflowError, TypeError) as error:
        raise ValueError(f"a part is missing or wrong: {error!r}") from None
    return stored


def _checksum(content: object) -> int:
    return zlib.crc32(json.dumps(content, sort_keys=True).encode())


def _plain(value: Any) -> Any:
    if (fields := _SCHEMA.get(type(value))) is not None:
        given = {name: getattr(value, name) for name in fields}
        absent = (None, math.inf, -math.inf)
        return {k: _plain(each) for k, each in given.items() if each not in absent}
    if isinstance(value, StrEnum):
        return value.value
    if isinstance(value, tuple):
        return list(value)
    return dict(value) if isinstance(value, dict) else value


def _build(kind: Any, value: Any, **more: Any) -> Any:
    if (fields := _SCHEMA.get(kind)) is None:
        return kind(value)
    given = (name for name in fields if value.get(name) is not None)
    return kind(**{name: _build(fields[name], value[name]) for name in given}, **more)
