"""The simulated apcupsd, as a client sees it."""

import asyncio
from subprocess import PIPE

import pytest

from harness.tools import provide
from simulator.apcupsd import ApcupsdUnit, serve_apcupsd
from simulator.server.sessions import Mishap


def fields(lines):
    return {line[:9].strip(): line[10:].strip() for line in lines}


async def status(client):
    reader, writer = client
    writer.write(b"\x00\x06status")
    lines = []
    while size := int.from_bytes(await reader.readexactly(2)):
        lines.append((await reader.readexactly(size)).decode())
    return fields(lines)


async def test_apcaccess_reads_it(socket_enabled):
    program = provide("nut") / "sbin/apcaccess"
    async with serve_apcupsd(ApcupsdUnit()) as server:
        process = await asyncio.create_subprocess_exec(
            *(program, "-h", f"{server.host}:{server.port}", "-u", "status"),
            stdout=PIPE,
        )
        output, _ = await process.communicate()
    read = fields(output.decode().splitlines())
    assert (read["STATUS"], read["TIMELEFT"]) == ("ONLINE", "30.0")


async def test_a_self_test_shows_as_on_battery_with_good_input(clock, connect):
    async with serve_apcupsd(ApcupsdUnit()) as server:
        client = await connect(server)
        server.unit.start_test()
        read = await status(client)
        assert (read["STATUS"], read["LINEV"]) == ("ONBATT", "231.0 Volts")
        await asyncio.sleep(11)
        read = await status(client)
        assert (read["STATUS"], read["SELFTEST"]) == ("ONLINE", "OK")
        assert read["LASTXFER"] == "Automatic or explicit self test"


async def test_shutting_down_follows_a_low_battery(clock, connect):
    unit = ApcupsdUnit()
    unit.stops_its_host, unit.charge = True, 10
    unit.set_mains(False)
    async with serve_apcupsd(unit) as server:
        client = await connect(server)
        assert (await status(client))["STATUS"] == "ONBATT LOWBATT"
        await asyncio.sleep(6)
        read = await status(client)
        assert (read["STATUS"], read["STATFLAG"]) == ("SHUTTING DOWN", "0x05000250")


async def test_it_can_close_in_the_middle_of_a_report(clock, connect):
    async with serve_apcupsd(ApcupsdUnit()) as server:
        server.mishap = Mishap.CLOSE_MID_LIST
        with pytest.raises(asyncio.IncompleteReadError):
            await status(await connect(server))
