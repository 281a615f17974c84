"""The client as a package of its own, outside the checkout."""

import asyncio
import json
import os
import subprocess
import sys

from harness.snmp import AUTH_KEY, PRIV_KEY, run_snmpd
from harness.tools import ROOT, provide
from simulator.megatec import MegatecUnit
from simulator.server import serve_pty
from simulator.snmp import CARDS


def oldest_python():
    """Return Python 3.12 where the machine has it, or else the one that runs now."""
    found = subprocess.run(
        [provide("uv"), "python", "find", "--system", "--no-project", "3.12"],
        env={**os.environ, "PYENV_VERSION": "3.12"},
        capture_output=True,
        text=True,
        check=False,
    )
    return found.stdout.strip() or sys.executable


async def check_install_reads_a_unit(requirement, python, folder):
    async def run(*command):
        return await asyncio.to_thread(
            subprocess.check_output,
            command,
            cwd=folder,
            env={**os.environ, "PYTHONPATH": ""},
            text=True,
        )

    await run(provide("uv"), "venv", "--quiet", "--seed", "--python", python, "venv")
    await run("venv/bin/pip", "install", "--quiet", "--no-compile", requirement)
    assert "homeassistant" not in await run("venv/bin/pip", "freeze")
    manifest = json.loads(
        (ROOT / "custom_components/ups_direct/manifest.json").read_text()
    )
    assert (
        await run("venv/bin/upswire", "--version") == f"upswire {manifest['version']}\n"
    )

    unit = MegatecUnit()
    unit.set_mains(False)
    async with serve_pty(unit) as server:
        reading = json.loads(
            await run("venv/bin/upswire", "read", server.address, "--json")
        )
    assert reading["protocol"] == "megatec"
    assert reading["status"] == "on_battery"
    assert reading["values"]["load"] == unit.load
    return run


async def test_wheel_gives_a_working_command(tmp_path):
    build = [provide("uv"), "build", "--quiet", "--python", sys.executable]
    await asyncio.to_thread(subprocess.check_call, [*build, "-o", tmp_path, ROOT])
    [wheel] = tmp_path.glob("*.whl")
    run = await check_install_reads_a_unit(wheel, oldest_python(), tmp_path)

    assert "pysnmp" not in await run("venv/bin/pip", "freeze")
    await run(provide("uv"), "pip", "install", "-q", "-p", "venv", f"{wheel}[snmp]")
    async with run_snmpd(CARDS["rfc1628"]().walk()) as agent:
        user = ("--snmp-version", "3", "--username", "ups")
        keys = ("--auth-key", AUTH_KEY, "--priv-key", PRIV_KEY)
        shown = await run("venv/bin/upswire", "read", agent.address, *user, *keys)
    assert "Rack 1500" in shown


async def test_git_url_gives_a_working_command(tmp_path):
    await check_install_reads_a_unit(f"git+{ROOT.as_uri()}", sys.executable, tmp_path)
