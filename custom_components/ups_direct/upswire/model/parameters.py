"""Values that a caller supplies: to a command, to a setting or as an option."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from datetime import date, datetime
from decimal import Decimal
import math
import re
from typing import Any, override

from ..errors import InvalidValueError, MissingValueError
from . import spelling

_BOOLEANS = {
    **dict.fromkeys(("true", "on", "yes", "1"), True),
    **dict.fromkeys(("false", "off", "no", "0"), False),
}

_SECONDS_PER_UNIT: dict[str, int | Decimal] = {
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 60),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1),
    "ms": Decimal("0.001"),
}
_TIME_PART = re.compile(r"(\d+(?:\.\d+)?|\.\d+)\s*([a-z]+)\s*")
_COLON_TIME = re.compile(r"(?:(\d+):(?=[0-5]?\d:))?(\d+):([0-5]\d)")
# With three digits after it, a comma could be a thousands separator.
_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d\d?(?!\d))")


def _seconds(text: str) -> Decimal | None:
    """Read `90s`, `1h 30m`, `1:30` (minutes and seconds) or `1:30:00`."""
    if clock := _COLON_TIME.fullmatch(text):
        hours, minutes, seconds = map(Decimal, clock.groups("0"))
        return hours * 3600 + minutes * 60 + seconds
    parts = _TIME_PART.findall(text)
    sizes = [_SECONDS_PER_UNIT.get(unit, 0) for _, unit in parts]
    # Each unit once and the largest first: `1m 30m` is a typing mistake.
    in_order = all(sizes) and sizes == sorted(set(sizes), reverse=True)
    if not parts or not in_order or _TIME_PART.sub("", text):
        return None
    return sum((Decimal(n) * _SECONDS_PER_UNIT[unit] for n, unit in parts), Decimal())


def _bare_number(typed: str, unit: str | None) -> str:
    """Return a typed amount as a plain number of `unit`, if it is one."""
    text = _DECIMAL_COMMA.sub(".", typed.strip().lower())
    if unit is None:
        return text
    # Where the unit is minutes or hours, 1:30 could mean an hour and a half.
    is_time = unit in _SECONDS_PER_UNIT and (unit == "s" or ":" not in text)
    if is_time and (seconds := _seconds(text)) is not None:
        return str(seconds / _SECONDS_PER_UNIT[unit])
    return text.removesuffix(unit.lower())


def _to_bool(value: object) -> bool:
    return _BOOLEANS[str(value).strip().lower()]


def _to_float(value: object) -> float:
    if not math.isfinite(number := float(str(value))):
        raise ValueError
    return number


def _to_int(value: object) -> int:
    if str(value).strip().lower().startswith("0x"):
        return int(str(value), 16)
    if not (number := _to_float(value)).is_integer():
        raise ValueError
    return int(number)


def _to_bytes(value: object) -> bytes:
    return value if isinstance(value, bytes) else bytes.fromhex(str(value))


def _to_date(value: object) -> date:
    return date.fromisoformat(str(value).strip())


def _to_time(value: object) -> datetime:
    if (time := datetime.fromisoformat(str(value).strip().upper())).tzinfo is not None:
        raise ValueError
    return time


_CONVERTERS: dict[type, tuple[Callable[[object], Any], str]] = {
    bool: (_to_bool, "on or off"),
    int: (_to_int, "a whole number"),
    float: (_to_float, "a number"),
    str: (str, "text"),
    bytes: (_to_bytes, "bytes in hex"),
    date: (_to_date, "a date such as 2030-01-31"),
    datetime: (_to_time, "a time without a zone, such as 2030-01-31T18:00"),
}


@dataclass(frozen=True, slots=True)
class Parameter:
    """The type and limits of one value."""

    key: str
    type: type
    """bool, int, float, str, bytes, date or datetime."""
    _: KW_ONLY
    required: bool = False
    default: Any = None
    minimum: float | None = None
    maximum: float | None = None
    """For text and bytes, `minimum` and `maximum` limit the length."""
    unit: str | None = None
    """It may be typed after the number. A time may be typed in any unit: `2m`."""
    choices: Mapping[str, str] = field(default_factory=dict, hash=False)
    """For text: the only values allowed, each with its English name."""

    def parse(self, value: object) -> Any:
        """Return the value in its type, from that type or from typed text."""
        if value is None:
            if self.required:
                raise MissingValueError(name=self.key)
            return self.default
        convert, expected = _CONVERTERS[self.type]
        is_typed_number = isinstance(value, str) and self.type in (int, float)
        try:
            parsed = convert(
                _bare_number(str(value), self.unit) if is_typed_number else value
            )
        except (ValueError, KeyError, ArithmeticError):
            if self.type is bool:
                expected += spelling.suggestion(str(value), _BOOLEANS)
            elif self.unit == "s":
                expected += " of seconds, or a time such as 90s, 2m or 1h30m"
            raise self.invalid(value, f"it must be {expected}") from None
        if self.choices:
            return self._choose(parsed)
        if isinstance(parsed, str | bytes):
            self._check_limits(value, len(parsed), "its length", "")
        elif isinstance(parsed, int | float):
            self._check_limits(value, parsed, "it", f" {self.unit or ''}".rstrip())
        return parsed

    def invalid(self, value: object, reason: str) -> InvalidValueError:
        """Make the error for a value that cannot be used."""
        return InvalidValueError(name=self.key, value=repr(value), reason=reason)

    def _choose(self, text: str) -> str:
        if (choice := spelling.match(text, self.choices)) is not None:
            return choice
        hint = spelling.suggestion(text, self.choices)
        raise self.invalid(text, f"it must be one of {', '.join(self.choices)}{hint}")

    def _check_limits(self, value: object, size: float, what: str, unit: str) -> None:
        if self.minimum is not None and size < self.minimum:
            raise self.invalid(value, f"{what} must be at least {self.minimum}{unit}")
        if self.maximum is not None and size > self.maximum:
            raise self.invalid(value, f"{what} must be at most {self.maximum}{unit}")


@dataclass(frozen=True, slots=True, kw_only=True)
class Option(Parameter):
    """A protocol's own option: a flag on the command line, a field in a form."""

    name: str
    description: str
    connection: bool = False
    """Whether it is needed to reach the unit, and so is asked at set-up."""
    secret: bool = False
    """Whether it is never shown. It can also come from the environment."""
    only_if: tuple[str, tuple[str, ...]] | None = None
    """Another option's key, and those of its values for which this one is asked."""
    trimmed: bool = False
    """Whether to drop the spaces round it, which pasting often adds."""

    @override
    def parse(self, value: object) -> Any:
        if self.trimmed and isinstance(value, str):
            value = value.strip() or None
        # Before Python 3.14, a bare super() fails in a dataclass that has slots.
        return Parameter.parse(self, value)

    @override
    def invalid(self, value: object, reason: str) -> InvalidValueError:
        """Make the error, without showing a secret."""
        shown = "that" if self.secret else repr(value)
        return InvalidValueError(name=self.key, value=shown, reason=reason)


def parse_all(
    parameters: Iterable[Parameter], given: Mapping[str, object]
) -> dict[str, Any]:
    """Return a value, or its default, for every parameter."""
    return {each.key: each.parse(given.get(each.key)) for each in parameters}
