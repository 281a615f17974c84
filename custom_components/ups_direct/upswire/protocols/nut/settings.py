"""What the unit keeps: writable variables, the beeper and the outlets."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from typing import Any

from ...driver.nut import names
from ...driver.relayed.values import parse_number
from ...model import commands
from ...model.features import Setting
from ...model.snapshot import Value
from . import measurements, tables
from .channel import Channel
from .status import Variables

FEATURES = (
    commands.BEEPER,
    commands.OUTLET_SWITCH,
    tables.SENSITIVITY,
    *tables.NUMBER_SETTINGS.values(),
)

_BEEPER_STATES = {"enabled": True, "muted": True, "disabled": False}
_BEEPER_COMMANDS = (
    (names.BEEPER_ON, names.BEEPER_OFF),
    ("beeper.on", "beeper.off"),
    ("beeper.toggle", "beeper.toggle"),
)


@dataclass(frozen=True, slots=True)
class Stored:
    """A setting, where it is read, and how it is changed."""

    setting: Setting
    read: Callable[[Variables], Value]
    request: Callable[[Any], tuple[str, ...]]


async def find(
    channel: Channel, unit: str, variables: Variables, listed: Collection[str]
) -> dict[str, Stored]:
    """Return the unit's settings by key. `listed` are its instant commands."""
    found = list(_switches(unit, variables, listed))
    writable = (await channel.ask("LIST", "RW", unit)).variables("RW")
    for name, setting in tables.NUMBER_SETTINGS.items():
        if parse_number(writable.get(name)) is not None:
            limits = await _allowed(channel, "RANGE", unit, name)
            limits = limits or await _allowed(channel, "ENUM", unit, name)
            found.append(_number(unit, name, _narrowed(setting, limits)))
    if tables.SENSITIVITY_NAME in writable:
        levels = await _allowed(channel, "ENUM", unit, tables.SENSITIVITY_NAME)
        found += _sensitivity(unit, levels)
    return {each.setting.key: each for each in found}


async def _allowed(channel: Channel, kind: str, unit: str, name: str) -> list[str]:
    reply = await channel.ask("LIST", kind, unit, name)
    return [word for row in reply.listed(kind, 3) for word in row]


def _narrowed(setting: Setting, limits: list[str]) -> Setting:
    numbers = [number for number in map(parse_number, limits) if number is not None]
    if not numbers:
        return setting
    accepts = replace(setting.accepts, minimum=min(numbers), maximum=max(numbers))
    return replace(setting, accepts=accepts)


def _number(unit: str, name: str, setting: Setting) -> Stored:
    return Stored(
        setting,
        lambda variables: parse_number(variables.get(name)),
        lambda value: ("SET", "VAR", unit, name, str(value)),
    )


def _sensitivity(unit: str, levels: list[str]) -> Iterator[Stored]:
    name, accepts = tables.SENSITIVITY_NAME, tables.SENSITIVITY.accepts
    if choices := {key: text for key, text in accepts.choices.items() if key in levels}:
        yield Stored(
            replace(tables.SENSITIVITY, accepts=replace(accepts, choices=choices)),
            lambda variables: (
                level if (level := variables.get(name)) in choices else None
            ),
            lambda level: ("SET", "VAR", unit, name, level),
        )


def _switches(
    unit: str, variables: Variables, listed: Collection[str]
) -> Iterator[Stored]:
    def switch(
        setting: Setting, read: Callable[[Variables], Value], on: str, off: str
    ) -> Stored:
        return Stored(
            setting, read, lambda value: ("INSTCMD", unit, on if value else off)
        )

    def outlet(number: int) -> Callable[[Variables], Value]:
        return lambda variables: measurements.outlets(variables).get(number)

    pairs = [pair for pair in _BEEPER_COMMANDS if all(n in listed for n in pair)]
    if pairs and _beeper(variables) is not None:
        yield switch(commands.BEEPER, _beeper, *pairs[0])
    for number in measurements.outlets(variables):
        on, off = f"outlet.{number}.load.on", f"outlet.{number}.load.off"
        fixed = variables.get(f"outlet.{number}.switchable") in ("no", "0")
        if on in listed and off in listed and not fixed:
            setting = commands.OUTLET_SWITCH.numbered(number)
            yield switch(setting, outlet(number), on, off)


def _beeper(variables: Variables) -> bool | None:
    return _BEEPER_STATES.get(variables.get(names.BEEPER, ""))
