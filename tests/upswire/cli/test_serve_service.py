"""The service that `serve --install` writes, and arming as the system halts."""

import asyncio
import shlex
import stat
import subprocess

import pytest

from tests.clock import until
from upswire.cli import main
from upswire.cli.arguments import parse_arguments
from upswire.cli.serve import halt, systemd

UNIT = "etc/systemd/system/upswire.service"
HOOK = "usr/lib/systemd/system-shutdown/upswire"


@pytest.fixture
def install(socket_enabled, tmp_path, monkeypatch):
    def run(*flags, on_root=True):
        monkeypatch.setattr(systemd, "_is_there_at_halt", lambda: on_root)
        where = ["--install", "--install-root", str(tmp_path)]
        assert main(["serve", "/dev/ttyUSB7", *flags, *where]) == 0
        return (tmp_path / UNIT).read_text()

    return run


def test_the_service_serves_with_the_same_flags(install):
    flags = [
        *("--shutdown-command", 'echo "100% of $HOME" \\; true', "--no-dtr", "--rts"),
        *("--protect-after", "5m", "--no-powers-host", "--listen", "127.0.0.1:3500"),
    ]
    (line,) = (each for each in install(*flags).splitlines() if "ExecStart" in each)
    assert "100%% of $$HOME" in line
    words = shlex.split(line.replace("%%", "%").replace("$$", "$"))
    assert words[1:3] == ["-m", "upswire"]
    given = parse_arguments(["serve", "/dev/ttyUSB7", *flags])
    assert vars(parse_arguments(words[3:])) | {"parser": given.parser} == vars(given)


def test_passwords_are_kept_where_only_root_reads_them(install, tmp_path, monkeypatch):
    monkeypatch.setenv("UPSWIRE_SHARE_PASSWORD", 'hun"ter2')
    unit = install("--protocol", "xcp", "--password", "Zx9!qK")
    secrets = tmp_path / "etc/upswire.env"
    assert ("Zx9" in unit, "ter2" in unit) == (False, False)
    assert stat.S_IMODE(secrets.stat().st_mode) == 0o600
    assert secrets.read_text().splitlines() == [
        'UPSWIRE_PASSWORD="Zx9!qK"',
        'UPSWIRE_SHARE_PASSWORD="hun\\"ter2"',
    ]


@pytest.mark.parametrize(("verb", "runs"), [("poweroff", True), ("reboot", False)])
def test_the_hook_reads_its_order_unless_the_host_reboots(
    install, tmp_path, monkeypatch, verb, runs
):
    monkeypatch.setattr(systemd, "_ORDER", str(order := tmp_path / "order"))
    assert f"Environment={halt.VARIABLE}={order}" in install()
    assert subprocess.run([tmp_path / HOOK, verb], check=False).returncode == 0
    order.write_text("no order")
    ended = subprocess.run([tmp_path / HOOK, verb], check=False, capture_output=True)
    assert (b"JSONDecodeError" in ended.stderr) is runs


def test_no_hook_is_promised_that_could_not_run(install, tmp_path, capsys):
    assert halt.VARIABLE not in install(on_root=False)
    assert not (tmp_path / HOOK).exists()
    assert "install upswire on the root file system" in capsys.readouterr().out


def test_a_place_that_cannot_be_written_is_one_line(socket_enabled, tmp_path, capsys):
    (tmp_path / "etc").touch()
    assert main(["serve", "/dev/ttyS0", "--install", f"--install-root={tmp_path}"]) == 1
    assert "upswire.service cannot be written" in capsys.readouterr().err


@pytest.fixture
def order(tmp_path, monkeypatch):
    monkeypatch.setenv(halt.VARIABLE, str(path := tmp_path / "order.json"))
    return path


async def stop_on_a_low_battery(service):
    await service.start(*service.protect)
    service.unit.charge = 10
    service.unit.set_mains(False)
    await until(service.down.exists, 90, step=0.5)
    await service.stop()


async def test_a_unit_that_cuts_at_once_is_left_to_the_hook(
    service, bench, order, monkeypatch
):
    service.station = await bench.serve(link="serial")
    unit = service.unit = service.station.unit
    await stop_on_a_low_battery(service)
    assert (unit.commands, unit.output_on) == ([], True)

    assert await halt.carry_out(order.read_text())
    assert not unit.output_on
    unit.set_mains(True)
    await asyncio.sleep(300)
    monkeypatch.setattr("upswire.cli.serve.run.read_boot_id", lambda: "the next")
    await service.start(*service.protect)
    assert (unit.output_on, order.exists()) == (True, False)
    assert "The UPS was told to cycle its output" in service.said


async def test_a_unit_on_the_network_is_armed_while_there_is_one(service, order):
    await stop_on_a_low_battery(service)
    assert (service.unit.output_on, order.exists()) == (False, False)
