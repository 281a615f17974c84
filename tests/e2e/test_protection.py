"""Whole outages in real Home Assistant, in a container's way and under a Supervisor."""

import asyncio
from contextlib import AsyncExitStack
from dataclasses import replace
import json
import re
import textwrap

import pytest

from harness.home_assistant import run_home_assistant, start_again
from harness.nut import Nut
from harness.process import HOST, free_port
from harness.ssh import USER, run_sshd
from harness.supervisor import run_supervisor
from harness.tools import ROOT, provide
from harness.ups import Ups, add_ups
from simulator.profiles import NETWORK_PROFILES, PROFILES, USB_PROFILES
from tests.clock import until
from upswire import DRIVERS
from upswire.protection import storage

FRAME = "<{address}{type}{xid}{data}{checksum}>"
ANSWERS = {
    "newave": {
        "envelope": {
            "request_frame": FRAME,
            "reply_frame": FRAME,
            "checksum": "sum8",
            "address": "01",
        }
    },
    "snmp": {"login": {"write_community": "private"}},
}
# The last two are armed only as Home Assistant closes, after its Modbus links have:
# one has a low battery, and the other cannot cancel.
UNITS = {
    "Megatec": ("megatec", "megatec"),
    "XCP": ("xcp-9355", "xcp"),
    "APC": ("apc-smt", "apc_modbus"),
    "HID": ("hid-cyberpower", "usb_hid"),
    "Card": ("snmp-rfc1628", "snmp"),
    "Newave": ("newave", "newave"),
    "Low": ("megatec", "megatec"),
    "Fixed": ("apc-srt", "apc_modbus"),
}
HELD = ("Megatec", "APC", "HID", "Card")


@pytest.fixture
async def enter():
    async with AsyncExitStack() as stack:
        yield stack.enter_async_context


def recipe(start, replacements):
    """Return the manual's block of code that begins so, fitted to this machine."""
    manual = (ROOT / "docs/protection.md").read_text()
    block = re.search(rf"```\w+\n( +{start}.*?) +```", manual, re.DOTALL)[1]
    for old, new in replacements.items():
        assert old in block, old
        block = block.replace(old, str(new))
    return textwrap.dedent(block)


STOP_COMMAND = (
    "systemctl start poweroff.target --job-mode=replace-irreversibly --no-block"
)
"""What the manual has the key run. It is replaced before anything here runs."""


async def follow_the_docker_recipe(sshd, config, told):
    """Return the manual's YAML, for a key whose command only makes the file `told`."""
    commands = recipe(
        "mkdir -p ssh",
        {
            STOP_COMMAND: f"touch {told}",
            "ssh-keygen": provide("ssh") / "bin/ssh-keygen",
            **dict.fromkeys(("/root/.ssh", "/etc/ssh", "/usr/local/sbin"), sshd.folder),
        },
    )
    assert not re.search("systemctl|poweroff|reboot|shutdown", commands)
    shell = await asyncio.create_subprocess_exec("sh", "-ec", commands, cwd=config)
    assert await shell.wait() == 0
    return recipe(
        "shell_command:",
        {"/config": config, "root@": f"{USER}@", "ssh -i": f"{sshd.client} -i"},
    )


def boot_anew(instance):
    """Have what protection stored be from an earlier boot of this machine."""
    for path in instance.config_dir.glob(".storage/ups_direct.*.protection"):
        file = json.loads(path.read_text())
        stored = storage.load(file["data"])
        earlier = replace(stored, moment=replace(stored.moment, boot="earlier"))
        path.write_text(json.dumps(file | {"data": storage.dump(earlier)}))


def cycle(unit, delay):
    """See that the output lasts for most of a delay, goes, and returns with mains."""
    lasted = 0
    while unit.output_on and lasted < 2 * delay:
        unit.advance(1)
        lasted += 1
    assert delay - 30 < lasted <= delay + 5
    restore(unit)


def restore(unit):
    unit.set_mains(True)
    for _ in range(60):
        unit.advance(10)
    assert unit.output_on


async def notifications(client):
    shown = await client.send("persistent_notification/get")
    return {each["title"]: each["message"] for each in shown}


async def protect(client, name, address, protocol):
    answers = ANSWERS.get(protocol, {})
    ups = await add_ups(client, address, protocol, name=name, **answers)
    await ups.set_options(
        protection={
            "protect": True,
            "protect_redundant": True,
            "protect_after": {"seconds": 10},
            "protect_delay": {"minutes": 5},
            "protect_host_action": [{"action": "shell_command.halt_host"}],
        }
    )
    await ups.wait_for("protection", "limited" if protocol == "newave" else "ready")


@pytest.mark.timeout(300)
async def test_the_ssh_recipe_stops_a_host_on_a_unit_of_every_protocol(enter, tmp_path):
    direct = {name for name, driver in DRIVERS.items() if not driver.follows_server}
    assert {protocol for _, protocol in UNITS.values()} == direct
    told = tmp_path / "told"
    sshd = await enter(run_sshd(tmp_path))
    commands = await follow_the_docker_recipe(sshd, tmp_path, told)
    first = await enter(run_home_assistant(configuration=f"recorder:\n{commands}"))
    bus = await enter(first.usb.bus())
    servers = {
        name: await enter(
            bus.serve(USB_PROFILES[profile].make())
            if profile in USB_PROFILES
            else (PROFILES | NETWORK_PROFILES)[profile].serve()
        )
        for name, (profile, _) in UNITS.items()
    }
    units = {name: server.unit for name, server in servers.items()}
    units["Fixed"].refuse_outlet_commands = True

    async with first.connect() as client:
        tried = await client.action("shell_command.try_host", response=True)
        assert (tried["returncode"], tried["stderr"]) == (0, "")
        assert tried["stdout"].startswith("This key can stop")
        await asyncio.gather(
            *(
                protect(client, name, servers[name].address, protocol)
                for name, (_, protocol) in UNITS.items()
            )
        )
    assert not told.exists()
    units["Low"].charge = 15
    for unit in units.values():
        unit.set_mains(False)
    await until(told.exists, within=60, step=0.1)
    refused = list(units["Fixed"].commands)
    assert {name for name in units if units[name].commands} == {*HELD, "Fixed"}
    (refusal,) = first.complaints()
    assert "refuses a shutdown with a chosen delay" in refusal

    first.program.process.terminate()
    assert await first.program.process.wait() == 0
    assert first.complaints() == [refusal]
    assert not units["Low"].output_on
    assert units["Fixed"].commands != refused
    for name in (*HELD, "XCP"):
        cycle(units[name], 300)
    for name in ("Low", "Fixed", "Newave"):
        restore(units[name])

    boot_anew(first)
    second = await enter(start_again(first))
    async with second.connect() as client:
        reports = await notifications(client)
    assert set(reports) == {f"{name} ran a shutdown" for name in UNITS}
    for name in (*HELD, "XCP"):
        assert "and confirmed it" in reports[f"{name} ran a shutdown"], name
    assert "was not armed" in reports["Newave ran a shutdown"]
    assert second.complaints() == []


@pytest.mark.timeout(400)
async def test_a_nas_and_a_host_with_slow_apps_stop_uncut_and_come_back(enter):
    supervisor, nut, port = await enter(run_supervisor()), Nut(), free_port()
    environment = supervisor.environment
    first = await enter(
        run_home_assistant(configuration="recorder:\n", env=environment)
    )

    async def stop_core():
        first.program.process.terminate()
        await first.program.process.wait()

    supervisor.apps_seconds, supervisor.stop_core = 90, stop_core
    server = await enter(PROFILES["apc-smt"].serve())
    unit = server.unit
    async with first.connect() as client:
        ups = await add_ups(client, server.address, "apc_modbus", name="UPS")
        sharing = {"share": True, "share_address": HOST, "share_port": port}
        await ups.set_options(protection={"protect": True}, sharing=sharing)
        await ups.wait_for("protection", "ready")
        async with nut.secondary(port) as nas:
            await ups.wait_for("share_clients", "1")
            unit.set_mains(False)
            await nas.wait_for("OB")
            # Late in a long outage, with under five minutes left.
            unit.low_charge, unit.charge = 5, 16
            await nas.wait_until_stopped(timeout=60)
    await until(lambda: supervisor.halting, within=30, step=0.1)
    unit.set_mains(True)
    await supervisor.halting
    assert (first.program.process.returncode, supervisor.requests_to_stop) == (0, 1)
    assert first.complaints() == []
    cycle(unit, 120)

    boot_anew(first)
    supervisor.state, unit.charge = "running", 100
    unit.commands.clear()
    second = await enter(start_again(first, env=environment))
    async with second.connect() as client, nut.secondary(port) as nas:
        ups = Ups(client, ups.entry_id)
        report = (await notifications(client))["UPS ran a shutdown"]
        for words in ("runtime fell under", "confirmed it", "were told to stop too"):
            assert words in report
        await ups.wait_for("share_clients", "1")
        await ups.wait_for("protection", "ready")
        unit.set_mains(False)
        await ups.wait_for("protection", "watching")
        await asyncio.sleep(20)
        unit.set_mains(True)
        await ups.wait_for("protection", "ready")
        assert (nas.stopped_at, unit.commands) == (None, [])
    assert supervisor.requests_to_stop == 1
    assert second.complaints() == []
