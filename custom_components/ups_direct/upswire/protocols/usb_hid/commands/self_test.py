"""Battery tests, and muting the beeper."""

from collections.abc import Iterator

from ....driver.power_device import points
from ....driver.power_device.quirks import Behaviour
from ....driver.read_back import carry_out
from ....driver.selftest import ReportedTest
from ....errors import RefusedError
from ....model import commands
from ....model.features import Command
from .. import codec, tables
from ..channel import Channel

_TEST_START_WAIT_SECONDS = 15.0
"""A Back-UPS RS 1000G begins 10 s after the command."""
_TESTS = {
    commands.START_TEST.key: tables.QUICK_TEST,
    commands.START_DEEP_TEST.key: tables.DEEP_TEST,
}

FEATURES = (
    commands.START_TEST,
    commands.START_DEEP_TEST,
    commands.CANCEL_TEST,
    commands.MUTE,
)


def features(channel: Channel) -> Iterator[Command]:
    """Yield the test and mute commands that a unit has."""
    if channel.writable(tables.TEST.key):
        yield from (commands.START_TEST, commands.START_DEEP_TEST, commands.CANCEL_TEST)
    beeper = channel.writable(tables.BEEPER.key)
    mutes = beeper and beeper.field.maximum >= tables.BEEPER_MUTED
    if mutes and Behaviour.BEEPER_IS_ON_OR_OFF not in channel.device.behaviours:
        yield commands.MUTE


async def send(channel: Channel, test: ReportedTest, name: str) -> bool:
    """Send a test or mute command, and return whether reading back confirmed it."""
    if name == commands.MUTE.key:
        return await _mute(channel, name)
    key, code = tables.TEST.key, _TESTS.get(name, tables.ABORT_TEST)
    starts = name in _TESTS

    async def took() -> bool | None:
        result = codec.test_result((await channel.read([key]))[key])
        return None if result is None else (result == "in_progress") == starts

    if starts and (await took() or not await channel.value(points.AC_PRESENT.key)):
        raise RefusedError(name=name)
    shown = await carry_out(
        name,
        lambda _: channel.write(name, key, code),
        took,
        before=False,
        harmless=not starts,
        tries=2,
        timeout=_TEST_START_WAIT_SECONDS,
    )
    if shown and starts:
        test.accept()
    return shown


async def _mute(channel: Channel, name: str) -> bool:
    key = tables.BEEPER.key

    async def took() -> bool:
        return await channel.value(key) != tables.BEEPER_ON

    # Muting ends by enabling the beeper, which its owner has turned off.
    return await took() or await carry_out(
        name,
        lambda _: channel.write(name, key, tables.BEEPER_MUTED),
        took,
        before=False,
        harmless=True,
    )
