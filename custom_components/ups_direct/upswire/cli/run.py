"""Carry out `list`, `read`, `watch`, `history` and `send`."""

from argparse import Namespace
import asyncio
from collections.abc import Sequence
from datetime import datetime
import sys

from ..config import AUTO
from ..discovery.detection import connect
from ..discovery.listing import list_ports
from ..driver.base import Driver
from ..driver.report import history_report, unit_report
from ..driver.ups import Ups
from ..errors import NotSupportedError, UpsError
from ..model import spelling
from ..model.parameters import Parameter
from ..protocols.registry import DRIVERS
from ..runtime.monitor import Monitor
from . import render
from .arguments import config_from, usages
from .parser import UsageError
from .record import record
from .serve import serve


async def run(arguments: Namespace) -> None:
    """Connect, do what was asked and let go."""
    if arguments.action == "serve":
        await serve(config_from(arguments), arguments)
        return
    if arguments.action == "record":
        await record(config_from(arguments), arguments)
        return
    if arguments.action == "list":
        ports = await asyncio.to_thread(list_ports)
        print(render.ports(ports, as_json=arguments.json))
        return
    driver = await _connect(arguments)
    try:
        if driver.login_error:
            raise driver.login_error
        ups: Ups | None = driver
        if arguments.sub_unit is not None:
            ups = driver.sub_units.get(arguments.sub_unit)
        if ups is None:
            raise NotSupportedError(name=f"sub-unit {arguments.sub_unit}")
        await _ACTIONS[arguments.action](driver, ups, arguments)
    finally:
        await driver.close()


async def _connect(arguments: Namespace) -> Driver:
    """Connect. A search can take most of a minute, so a terminal sees it go on."""
    config = config_from(arguments)
    if arguments.trace or not sys.stderr.isatty():
        return await connect(config)
    protocol = "every protocol" if config.protocol == AUTO else config.protocol

    def show(text: str) -> None:
        print(f"\r\x1b[K{render.printable(text)}", end="", file=sys.stderr, flush=True)

    try:
        return await connect(
            config, on_progress=lambda done: show(f"Trying {protocol}: {done:.0%}")
        )
    finally:
        show("")


async def _read(driver: Driver, ups: Ups, arguments: Namespace) -> None:
    await driver.read()
    if arguments.json:
        print(render.to_json(unit_report(driver, ups), indent=2))
    else:
        print(render.table(driver, ups))


async def _history(driver: Driver, ups: Ups, arguments: Namespace) -> None:
    entries = await ups.history()
    if arguments.json:
        print(render.to_json(history_report(entries), indent=2))
    else:
        print(render.history(entries))


async def _watch(driver: Driver, ups: Ups, arguments: Namespace) -> None:
    # Printing happens here and not in the callbacks, so that a closed pipe ends it.
    output: asyncio.Queue[str] = asyncio.Queue()
    shown: dict[str, str] = {}

    def say(text: str, report: dict[str, object]) -> None:
        now = datetime.now().astimezone()
        if arguments.json:
            output.put_nowait(render.to_json({"time": now, **report}))
        else:
            output.put_nowait(f"{now:%H:%M:%S}  {render.printable(text)}")

    def on_change() -> None:
        rows = render.rows(ups)
        if changes := [f"{k}: {v}" for k, v in rows.items() if shown.get(k) != v]:
            shown.update(rows)
            say(", ".join(changes), unit_report(driver, ups))

    def on_link(error: UpsError | None) -> None:
        text = "Link restored" if error is None else f"Link lost. {error}"
        say(text, {"connected": error is None, "error": error and str(error)})

    monitor = Monitor(
        driver,
        on_link,
        status_interval=arguments.interval,
        measurement_interval=arguments.measurement_interval,
    )
    await driver.read()
    if arguments.json:
        on_change()
    else:
        shown.update(render.rows(ups))
        output.put_nowait(render.table(driver, ups) + "\n")
    driver.subscribe(on_change)
    polling = asyncio.create_task(monitor.run())
    try:
        while True:
            print(await output.get(), flush=True)
    finally:
        polling.cancel()
        await asyncio.wait([polling])


async def _send(driver: Driver, ups: Ups, arguments: Namespace) -> None:
    has = ups.capabilities
    if arguments.command is None:
        offered = usages([*has.commands.values(), *has.settings.values()])
        print(render.to_json(offered) if arguments.json else render.lines(offered))
        return
    typed, _, value = arguments.command.partition("=")
    key = _find(typed, [*has.settings, *has.commands])
    words = [value, *arguments.values] if value else arguments.values
    await driver.read()
    result = None
    if key in has.settings:
        if len(words) != 1:
            raise UsageError(f"{key} takes one value")
        await ups.set(key, words[0])
    else:
        parameters = has.commands[key].parameters
        result = await ups.send(key, **_name_values(key, parameters, words))
    if arguments.json:
        print(render.to_json({"command": key, "result": result}, indent=2))
    else:
        print("Done." if result is None else render.to_json(result, indent=2))


def _find(typed: str, offered: list[str]) -> str:
    """Return the command or setting that was typed. A near one is never sent."""
    if (key := spelling.match(typed, offered)) is not None:
        return key
    # What another unit has is no slip of the finger.
    others = (each.key for driver in DRIVERS.values() for each in driver.features)
    hint = "" if spelling.match(typed, others) else spelling.suggestion(typed, offered)
    raise NotSupportedError(name=f"{typed.strip()}{hint}")


def _join_at_equals(words: list[str]) -> list[str]:
    """Make one word of `name = value`, which the shell has split."""
    joined: list[str] = []
    for word in words:
        if joined and (word.startswith("=") or joined[-1].endswith("=")):
            joined[-1] += word
        else:
            joined.append(word)
    return joined


def _name_values(
    key: str, parameters: Sequence[Parameter], words: list[str]
) -> dict[str, str]:
    """Match `name=value` words by name, and the others in order."""
    names = [each.key for each in parameters]
    takes_text = any(each.type is str for each in parameters)
    named, plain = {}, []
    for word in words if takes_text else _join_at_equals(words):
        typed, separator, value = word.partition("=")
        if separator and (name := spelling.match(typed, names)):
            named[name] = value
        elif separator and not takes_text:
            hint = spelling.suggestion(typed, names)
            raise UsageError(f"{key} has no value named {typed}{hint}")
        else:
            plain.append(word)
    free = [name for name in names if name not in named]
    if len(plain) > len(free):
        raise UsageError(f"{key} takes {', '.join(names) or 'no values'}")
    return named | dict(zip(free, plain, strict=False))


_ACTIONS = {"read": _read, "history": _history, "watch": _watch, "send": _send}
