"""The NUT helpers themselves, on which the comparisons and benchmarks rest."""

import asyncio

import pytest

from harness.process import HOST, HarnessError
from simulator.megatec import MegatecUnit
from simulator.server import serve_pty

MEGATEC = {"protocol": "megatec", "pollinterval": 1}


async def test_running_driver_takes_orders_and_serves_an_outage(nut):
    unit = MegatecUnit()
    async with (
        serve_pty(unit) as server,
        nut.run("nutdrv_qx", server.address, MEGATEC, upsd=True) as driver,
    ):
        unit.set_mains(False)
        await driver.wait_for("ups.status", "OB")
        reader, writer = await asyncio.open_connection(HOST, driver.upsd_port)
        writer.write(b"GET VAR ups ups.status\n")
        assert await reader.readline() == b'VAR ups ups.status "OB"\n'
        writer.close()

        await driver.set("ups.delay.shutdown", "120")
        assert "shutdown.stayoff" in await driver.commands()
        await driver.command("shutdown.stayoff")
        assert any(request.startswith(b"S02") for request in unit.requests)
        with pytest.raises(HarnessError, match="refused INSTCMD unknown"):
            await driver.command("unknown")

    assert driver.program.process.returncode is not None


async def test_failed_read_shows_the_drivers_reason(nut, tmp_path):
    with pytest.raises(HarnessError, match="No such file or directory"):
        await nut.read("bcmxcp", str(tmp_path / "absent"))
