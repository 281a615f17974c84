"""Read a recording, or say in one line why a file is none."""

from dataclasses import dataclass, field
import json
import math
from pathlib import Path
import re
from typing import Any, NamedTuple

FORMAT_VERSION = 1
MAX_FILE_BYTES = 16 * 1024 * 1024
"""Room for the largest recording, indented anew and saved as UTF-16."""

USB_KINDS = ("hidraw", "usbfs")
SERVER_KINDS = ("nut", "apcupsd", "snmp")
_KINDS = ("serial", "tcp", *SERVER_KINDS, *USB_KINDS)
_FRAMINGS = ("", "modbus_rtu", "modbus_tcp")
_VERSION_KEY = "ups_direct_recording"
_TRANSFER = re.compile(
    r"(\d{1,12}(?:\.\d+)?) (>|<|set_feature|feature|feature_timeout|string) "
    r"(?:\(secret\)|([0-9a-f]{2}(?: [0-9a-f]{2})*))",
    re.ASCII | re.IGNORECASE,
)
_TYPE_NAMES = {str: "text", int: "whole number", list: "list", dict: "object"}


class RecordingError(Exception):
    """The file cannot be played."""


class Transfer(NamedTuple):
    """Bytes that went one way. They are empty where they were a secret."""

    time: float
    kind: str
    data: bytes


@dataclass(frozen=True, slots=True)
class Link:
    """One way in which the unit was opened, and what passed over it."""

    kind: str
    transfers: list[Transfer]
    framing: str = ""
    baudrate: int = 9600
    ids: tuple[int, int] = (0, 0)
    strings: tuple[str, ...] = ()
    """A USB device's maker, product and serial number."""
    descriptor: bytes = b""
    packet_size: int = 8

    @property
    def last_answer(self) -> float:
        """The time at which the unit last sent anything."""
        answers = (t for t in self.transfers if t.kind in ("<", "feature", "string"))
        return max((each.time for each in answers), default=-math.inf)


@dataclass(frozen=True, slots=True)
class Recording:
    """What it takes to stand in for a unit."""

    protocol: str
    link: Link
    """Of those that detection tried, the last on which the unit answered."""
    options: dict[str, Any] = field(default_factory=dict)
    error: str | None = None
    """The key of the error with which the owner's attempt ended."""
    moments: dict[str, float] = field(default_factory=dict)
    reads: dict[str, dict[str, Any]] = field(default_factory=dict)
    """What the unit was read as, at some of the moments."""


def load(path: Path) -> Recording:
    """Read a file of `upswire record`, or Home Assistant's diagnostics."""
    document = _parse(_read(path))
    if isinstance(document, dict) and isinstance(document.get("data"), dict):
        document = document["data"].get("recording", document)
        if document is None:
            raise RecordingError(
                "these diagnostics hold no recording, as the port never opened"
            )
    if not isinstance(document, dict) or _VERSION_KEY not in document:
        raise RecordingError(
            "it is JSON, but no recording of UPS Direct; its diagnostics up to "
            "1.1.0 had none"
        )
    if (version := _get(document, _VERSION_KEY, int)) != FORMAT_VERSION:
        raise RecordingError(
            f"it is in version {version} of the format, and this simulator reads "
            f"version {FORMAT_VERSION}"
        )
    links = [_link(each) for each in _get(document, "links", list)]
    if not links:
        raise RecordingError("it has no link")
    moments = {_get(m, "name", str): m for m in _get(document, "moments", list, [])}
    return Recording(
        protocol=_get(document, "protocol", str),
        link=max(reversed(links), key=lambda link: link.last_answer),
        options=_get(document, "options", dict, {}),
        error=_get(document, "error", str, "") or None,
        moments={name: _time(each) for name, each in moments.items()},
        reads={n: _get(m, "read", dict) for n, m in moments.items() if "read" in m},
    )


def _read(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise RecordingError(error.strerror or "it cannot be read") from error
    if len(data) > MAX_FILE_BYTES:
        raise RecordingError(
            f"it is over {MAX_FILE_BYTES >> 20} MB, which no recording is"
        )
    # A recording is ASCII. An editor may have added a byte order mark, made it UTF-16,
    # indented it with no-break spaces, or ended it as DOS did.
    text = data.decode(json.detect_encoding(data), errors="replace")
    text = text.replace("\N{NO-BREAK SPACE}", " ").strip().rstrip("\x1a")
    # One that was pasted into an issue is in a Markdown fence.
    return text.removeprefix("```").removeprefix("json").removesuffix("```").strip()


def _parse(text: str) -> object:
    if not text:
        raise RecordingError("it is empty")
    if not text.startswith("{"):
        raise RecordingError("it is no recording, which is JSON and begins with {")
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        if "\n" not in text[error.pos :] and error.msg != "Extra data":
            raise RecordingError(
                f"it is cut off in line {error.lineno}; ask for the whole file"
            ) from error
        raise RecordingError(f"line {error.lineno} is damaged: {error.msg}") from error
    except (RecursionError, ValueError) as error:
        raise RecordingError("it is JSON, but no recording") from error


def _get[T](holder: object, key: str, kind: type[T], default: T | None = None) -> T:
    value = holder.get(key) if isinstance(holder, dict) else None
    value = default if value is None else value
    if not isinstance(value, kind):
        raise RecordingError(f'"{key}" is missing, or is no {_TYPE_NAMES[kind]}')
    return value


def _choice(link: object, key: str, choices: tuple[str, ...]) -> str:
    if (value := _get(link, key, str, "")) not in choices:
        raise RecordingError(f"a link has the unknown {key} {value[:40]!a}")
    return value


def _number(link: object, key: str, default: int, highest: int) -> int:
    if not 0 < (value := _get(link, key, int, default)) <= highest:
        raise RecordingError(f'"{key}" must be from 1 to {highest}')
    return value


def _time(moment: dict[str, Any]) -> float:
    time = moment.get("time")
    if not isinstance(time, int | float) or not 0 <= time < 1e12:
        raise RecordingError(f"the moment {moment['name'][:40]!a} has no time")
    return time


def _link(link: object) -> Link:
    ids = _get(link, "ids", str, "0000:0000")
    if not re.fullmatch("[0-9a-fA-F]{4}:[0-9a-fA-F]{4}", ids):
        raise RecordingError(f"{ids[:40]!a} is no USB id")
    try:
        descriptor = bytes.fromhex(_get(link, "descriptor", str, ""))
    except ValueError as error:
        raise RecordingError("the USB descriptor is not in hex") from error
    if _get(link, "kind", str) == "hidraw" and not descriptor:
        raise RecordingError("its USB device has no descriptor")
    strings = (
        _get(link, key, str, "") for key in ("manufacturer", "product", "serial")
    )
    return Link(
        kind=_choice(link, "kind", _KINDS),
        transfers=sorted(
            map(_transfer, _get(link, "transfers", list)), key=lambda each: each.time
        ),
        framing=_choice(link, "framing", _FRAMINGS),
        baudrate=_number(link, "baudrate", 9600, 4_000_000),
        ids=(int(ids[:4], 16), int(ids[5:], 16)),
        strings=tuple("".join(filter(str.isprintable, each)) for each in strings),
        descriptor=descriptor,
        packet_size=_number(link, "packet_size", 8, 2047),
    )


def _transfer(line: object) -> Transfer:
    if not (match := _TRANSFER.fullmatch(" ".join(str(line).split()))):
        raise RecordingError(f"the transfer {str(line)[:60]!a} is damaged")
    return Transfer(float(match[1]), match[2].lower(), bytes.fromhex(match[3] or ""))
