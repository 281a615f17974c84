"""`upswire record`: read a unit for a while, and save what passed over the link."""

from argparse import ArgumentParser, Namespace
import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
import json
import os
from pathlib import Path
import sys

from ..config import Config, Host
from ..discovery.detection import connect
from ..driver.base import Driver
from ..errors import UpsError
from ..links.link import describe
from ..model import readings
from ..model.parameters import Parameter
from ..recording import Recorder, mark_outages
from ..runtime.monitor import Monitor
from . import render
from .parser import UsageError

_DURATION = Parameter("duration", float, minimum=0, maximum=3600, unit="s")
_ON_BATTERY_SECONDS = 30
_BATTERY_CHECK_SECONDS = 0.5
_LAST_READ_SECONDS = 5


def add_flags(parser: ArgumentParser) -> None:
    """Add what only `record` takes."""
    parser.add_argument("file", type=Path, metavar="FILE", help="a new file to write")
    parser.add_argument(
        "--guided",
        action="store_true",
        help="ask you to pull the UPS's mains plug and put it back, and note when",
    )
    parser.add_argument(
        "--duration",
        type=_DURATION.parse,
        default=15,
        metavar="SECONDS",
        help="how long to record; with --guided, after the plug is back "
        "(default: %(default)s)",
    )


async def record(config: Config, arguments: Namespace) -> None:
    """Record a unit. What there is gets saved after a failure or Ctrl-C too."""
    file, host = arguments.file, Host()
    recorder = Recorder(config, host.wire)
    _create(file)
    try:
        driver = await connect(config, host)
        try:
            await _follow(driver, recorder, arguments)
        finally:
            recorder.learn(driver)
            await driver.close()
    except UpsError as error:
        recorder.error = error
        raise
    finally:
        if _save(file, await recorder.finish()):
            saved = f"Saved the recording as {render.printable(str(file))}"
            print(render.to_json({"file": file}) if arguments.json else saved)


def _create(file: Path) -> None:
    """Make the file first, so that nobody pulls a plug for nothing."""
    try:
        file.touch(exist_ok=False)
    except FileExistsError:
        raise UsageError(
            f"{file} exists already. Give the name of a new file"
        ) from None
    except OSError as error:
        raise UsageError(f"Cannot write {file}: {describe(error)}") from error


def _save(file: Path, recording: object) -> bool:
    try:
        if recording is None:
            file.unlink()
        else:
            file.write_text(json.dumps(recording, indent=1) + "\n")
    except OSError as error:
        raise UsageError(f"Cannot write {file}: {describe(error)}") from error
    return recording is not None


async def _follow(driver: Driver, recorder: Recorder, arguments: Namespace) -> None:
    mark_outages(driver)
    await _read(driver, recorder, "identified")
    if arguments.guided:
        await _outage(driver, recorder)
    _say(f"Recording for {arguments.duration:g} s.")
    async with _polling(driver):
        await asyncio.sleep(arguments.duration)
    await _read(driver, recorder, "end")


async def _read(driver: Driver, recorder: Recorder, moment: str) -> None:
    await driver.read()
    recorder.note(moment, driver)
    # Times are in milliseconds, and the next request must not share the moment's.
    await asyncio.sleep(0.002)


async def _outage(driver: Driver, recorder: Recorder) -> None:
    """Lead the owner through an outage, timed by their word and not the unit's."""
    if _battery_is_short(driver):
        _say("The battery reads as low, so leave the plug in. No outage is recorded.")
        return
    _say(
        f"The UPS will run on its battery for {_ON_BATTERY_SECONDS} s. If that is "
        "worn, all that is plugged into it loses power. Ctrl-C stops here."
    )
    try:
        async with _polling(driver):
            await _ask("Pull the UPS's mains plug out of the wall, then press Enter.")
            driver.host.wire.mark("plug_pulled")
            with suppress(TimeoutError):
                async with asyncio.timeout(_ON_BATTERY_SECONDS):
                    while not _battery_is_short(driver):  # noqa: ASYNC110
                        await asyncio.sleep(_BATTERY_CHECK_SECONDS)
        with suppress(UpsError, TimeoutError):
            async with asyncio.timeout(_LAST_READ_SECONDS):
                await _read(driver, recorder, "on_battery")
    finally:
        # Whatever has gone wrong: the battery is running down.
        _say("Put the plug back in.")
    async with _polling(driver):
        await _ask("Then press Enter.")
    driver.host.wire.mark("plug_back")


def _battery_is_short(driver: Driver) -> bool:
    values = driver.snapshot.values
    return any(
        values.get(r.key) for r in (readings.BATTERY_LOW, readings.POWER_FAILING)
    )


@asynccontextmanager
async def _polling(driver: Driver) -> AsyncIterator[None]:
    def on_link(error: UpsError | None) -> None:
        _say("Link restored" if error is None else f"Link lost. {error}")

    task = asyncio.create_task(Monitor(driver, on_link).run())
    try:
        yield
    finally:
        task.cancel()
        await asyncio.wait([task])


def _say(text: str) -> None:
    print(render.printable(text), file=sys.stderr, flush=True)


async def _ask(text: str) -> None:
    """Wait for Enter, with no thread that would keep Ctrl-C from ending the program."""
    _say(text)
    loop, typed = asyncio.get_running_loop(), asyncio.Event()
    # A file or /dev/null cannot be polled, but never blocks either.
    with suppress(PermissionError):
        loop.add_reader(sys.stdin, typed.set)
        try:
            await typed.wait()
        finally:
            loop.remove_reader(sys.stdin)
    if not os.read(sys.stdin.fileno(), 4096):
        raise UsageError("--guided needs a terminal, in which you can press Enter")
