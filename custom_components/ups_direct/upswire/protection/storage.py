"""The state as plain data, with what it takes to carry its clock over a restart."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, is_dataclass
from enum import Enum
from functools import cache
import json
from types import UnionType
from typing import Any, get_args, get_origin, get_type_hints
import zlib

from .state import State

_AGREEMENT = 60.0
_SAVE_INTERVAL = 30.0
_hints = cache(get_type_hints)


@dataclass(frozen=True, slots=True)
class Moment:
    """A time by the host's clocks."""

    boot: str
    """What tells one boot of the host from the next; empty if nothing does."""
    monotonic: float
    wall: float

    def since(self, earlier: "Moment") -> tuple[float, bool]:
        """Return the seconds that have passed, and whether the host has rebooted."""
        ticked, wall = self.monotonic - earlier.monotonic, self.wall - earlier.wall
        same = (
            self.boot == earlier.boot if self.boot else abs(ticked - wall) < _AGREEMENT
        )
        return (ticked, False) if same and ticked >= 0 else (max(wall, 0), True)

    def before(self, seconds: float) -> "Moment":
        """Return an earlier moment of the same boot."""
        return Moment(self.boot, self.monotonic - seconds, self.wall - seconds)


@dataclass(frozen=True, slots=True)
class Stored:
    """A state, the moment of its `time`, and what the driver has learned."""

    state: State
    moment: Moment
    memory: dict[str, Any]


def essence(state: State) -> tuple[object, ...]:
    """Return what has to be on disk as soon as it changes."""
    return (
        *(state.on_battery, state.lost_since is None, state.due, state.protect),
        *(state.shutdown, state.own_until, state.failure, state.stranded),
        *(state.own_latest, state.unheeded, state.arming, state.lessons),
    )


def overdue(state: State, age: float) -> bool:
    """Whether a record of this age is to be renewed, though its essence is the same."""
    return state.on_battery and age >= _SAVE_INTERVAL


def dump(stored: Stored) -> dict[str, Any]:
    """Return what can be written as JSON."""
    content = json.loads(json.dumps(asdict(stored)))
    return {"content": content, "check": _check(content)}


def load(data: object) -> Stored:
    """Read what `dump` made, or raise ValueError.

    The check is on the whole, as a value that is wrong but plausible could stop a host.
    """
    if not isinstance(data, Mapping) or not isinstance(data.get("content"), Mapping):
        raise ValueError("it is not protection's state")  # noqa: TRY004
    if data.get("check") != _check(data["content"]):
        raise ValueError("its checksum is wrong")
    try:
        stored: Stored = _build(Stored, data["content"])
    except TypeError as error:
        raise ValueError(str(error)) from None
    return stored


def _check(content: object) -> int:
    return zlib.crc32(json.dumps(content, sort_keys=True).encode())


def _build(kind: Any, value: Any) -> Any:
    if value is None:
        return None
    if isinstance(kind, UnionType):
        kind = get_args(kind)[0]
    if get_origin(kind) is tuple:
        return tuple(_build(get_args(kind)[0], each) for each in value)
    if isinstance(kind, type) and is_dataclass(kind):
        hints = _hints(kind)
        return kind(**{k: _build(hints[k], value[k]) for k in hints if k in value})
    return kind(value) if isinstance(kind, type) and issubclass(kind, Enum) else value
