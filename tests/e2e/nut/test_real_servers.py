"""Our clients against the real upsd and apcupsd, each with a simulated unit."""

import asyncio
from contextlib import suppress

import pytest

from harness.apcupsd import run_apcupsd
from harness.process import HOST
from simulator.apc import smt
from simulator.megatec import MegatecUnit
from simulator.server import serve_pty
from tests.clock import until
from tests.upswire.bench import cancel
import upswire
from upswire import errors


async def follow(stack, address, **options):
    ups = await upswire.connect(upswire.Config(address, options=options))
    stack.push_async_callback(ups.close)
    await ups.read()
    polling = asyncio.create_task(upswire.Monitor(ups, lambda _: None).run())
    stack.push_async_callback(cancel, polling)
    return ups


async def assert_is_recognised(protocol, port, monkeypatch):
    """Give a server's address as if it were that of a serial device server."""
    monkeypatch.setattr(upswire.DRIVERS[protocol], "default_port", port)
    with pytest.raises(errors.LinkError, match=f"give {protocol}://{HOST}:{port}"):
        await upswire.connect(upswire.Config(f"{HOST}:{port}"))


async def test_upsd_checks_logins_and_rights_and_passes_commands_on(
    nut, stack, monkeypatch
):
    unit = MegatecUnit()
    server = await stack.enter_async_context(serve_pty(unit))
    driver = await stack.enter_async_context(
        nut.run("nutdrv_qx", server.address, {"protocol": "megatec"}, upsd=True)
    )
    address = f"nut://{HOST}:{driver.upsd_port}"
    await assert_is_recognised("nut", driver.upsd_port, monkeypatch)
    wrong = await follow(stack, address, username="admin", password='a "wrong" #1')
    assert isinstance(wrong.login_error, errors.LoginRefusedError)
    assert wrong.snapshot.values["load"] == unit.load

    monitor = await follow(stack, address, username="monuser", password="secret")
    with pytest.raises(errors.CommandDeniedError):
        await monitor.send("start_test")
    assert unit.commands == []

    admin = await follow(stack, address, username="admin", password="admin-secret")
    await admin.set("beeper", not admin.snapshot.values["beeper"])
    await admin.send("start_test")
    await until(lambda: monitor.snapshot.status == "testing", within=10)
    assert (unit.commands, monitor.snapshot.values["on_battery"]) == (["Q", "T"], False)


async def test_apcupsd_tells_of_an_outage_and_of_a_low_battery(stack, monkeypatch):
    unit = smt()
    server = await stack.enter_async_context(serve_pty(unit))
    apcupsd = await stack.enter_async_context(run_apcupsd(server.address))
    async with asyncio.timeout(60):
        while True:
            with suppress(errors.StaleDataError, errors.ServerFailedError):  # starting
                ups = await follow(stack, apcupsd.address)
                break
            await asyncio.sleep(0.2)
    assert ups.snapshot.status == "online"
    await assert_is_recognised("apcupsd", apcupsd.port, monkeypatch)
    await until(lambda: ups.snapshot.values.get("battery_charge") == 100, within=30)

    unit.set_mains(False)
    unit.charge = 4
    await until(lambda: ups.snapshot.values["on_battery"], within=30)
    await until(lambda: ups.snapshot.values["power_failing"], within=30)
    assert "Power failure." in [entry.name for entry in await ups.history()]
