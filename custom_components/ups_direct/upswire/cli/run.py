"""Carry out `read`, `watch`, `history` and `send`."""

from argparse import Namespace
import asyncio
from datetime import datetime

from ..detection import connect
from ..driver import Driver
from ..errors import NotSupportedError, UpsError
from ..monitor import Monitor
from ..report import history_report, unit_report
from ..ups import Ups
from . import render
from .arguments import UsageError, config_from, usages
from .serve import serve


async def run(arguments: Namespace) -> None:
    """Connect, do what was asked and let go."""
    if arguments.action == "serve":
        await serve(config_from(arguments), arguments)
        return
    driver = await connect(config_from(arguments))
    try:
        ups: Ups | None = driver
        if arguments.sub_unit is not None:
            ups = driver.sub_units.get(arguments.sub_unit)
        if ups is None:
            raise NotSupportedError(name=f"sub-unit {arguments.sub_unit}")
        await _ACTIONS[arguments.action](driver, ups, arguments)
    finally:
        await driver.close()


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
    key, words = arguments.command.replace("-", "_"), arguments.values
    await driver.read()
    result = None
    if key in has.settings:
        if len(words) != 1:
            raise UsageError(f"{key} takes one value")
        await ups.set(key, words[0])
    elif key in has.commands:
        names = [each.key for each in has.commands[key].parameters]
        result = await ups.send(key, **_name_values(key, names, words))
    else:
        raise NotSupportedError(name=key)
    if arguments.json:
        print(render.to_json({"command": key, "result": result}, indent=2))
    else:
        print("Done." if result is None else render.to_json(result, indent=2))


def _name_values(key: str, names: list[str], words: list[str]) -> dict[str, str]:
    """Match `name=value` words by name, and the others in order."""
    named, plain = {}, []
    for word in words:
        name, separator, value = word.partition("=")
        if separator and name.replace("-", "_") in names:
            named[name.replace("-", "_")] = value
        else:
            plain.append(word)
    free = [name for name in names if name not in named]
    if len(plain) > len(free):
        raise UsageError(f"{key} takes {', '.join(names) or 'no values'}")
    return named | dict(zip(free, plain, strict=False))


_ACTIONS = {"read": _read, "history": _history, "watch": _watch, "send": _send}
