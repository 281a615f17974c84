import asyncio
import json
import os
import signal
import socket
import stat

import pytest

from harness.process import HOST, free_port
from simulator.xcp import unit_with_outlets
from tests.clock import until
from tests.upswire.bench import cancel
from upswire.cli import main
from upswire.cli.arguments import parse_arguments
from upswire.cli.serve import wording
from upswire.cli.serve.shell import CommandError, run_command
from upswire.errors import InvalidValueError, NoAnswerError
from upswire.protection import Cause, Problem, Reason


async def test_without_a_command_it_only_serves(service, monkeypatch):
    monkeypatch.setenv("UPSWIRE_SHARE_PASSWORD", "hunter2")
    await service.start("--name", "rack", "--json")
    client = await service.connect()
    assert await client.log_in("rack") == "ERR ACCESS-DENIED"
    assert await client.log_in("rack", password="hunter2") == "OK"
    assert (await client.variables("rack"))["input.voltage"] == "229.4"

    service.unit.charge = 10
    service.unit.set_mains(False)
    await asyncio.sleep(20)
    assert await client.status("rack") == "OB LB"
    await service.stop()
    assert (service.unit.commands, await client.line()) == ([], "")
    assert not service.folder.exists()
    said = [json.loads(line)["message"] for line in service.said.splitlines()]
    assert {"Logged in: 127.0.0.1.", "Status: on_battery."} <= set(said)
    assert "hunter2" not in service.said


async def test_a_refused_login_is_printed_once(service):
    await service.start("--share-password", "hunter2")
    for _ in range(2):
        await (await service.connect()).log_in()
    assert service.said.count("Wrong username or password from 127.0.0.1.") == 1


async def test_commands_are_shared_only_with_a_password(service):
    with pytest.raises(InvalidValueError, match="needs --share-password"):
        await service.start("--share-commands")
    await service.start("--share-commands", "--share-password", "secret")
    client = await service.connect()
    assert await client.log_in() == "OK"
    assert await client.ask("INSTCMD ups test.battery.start.quick") == "OK"
    await until(lambda: service.unit.commands == ["T"], within=5)


async def test_the_interval_can_be_chosen(service):
    await service.start("--interval", "5", "--measurement-interval", "1h")
    service.unit.requests.clear()
    await asyncio.sleep(48)
    assert len(service.unit.requests) == 10


async def test_clients_cause_no_traffic_to_the_unit(service):
    await service.start()
    client = await service.connect()
    service.unit.requests.clear()
    for _ in range(200):
        await client.variables()
    assert len(service.unit.requests) <= 1


async def test_a_link_lost_on_battery_goes_stale_only_when_shutdown_is_due(service):
    await service.start()
    service.unit.set_mains(False)
    await asyncio.sleep(3)
    service.station.server.silent = True
    await asyncio.sleep(30)
    assert await service.status() == "OB"
    await asyncio.sleep(15)
    assert await service.status() == "DATA-STALE"
    service.station.server.silent = False
    await asyncio.sleep(15)
    assert await service.status() == "OB"


async def test_actions_then_clients_then_the_ups_then_the_host(service, tmp_path):
    before = tmp_path / "before"
    await service.start(
        *service.protect,
        *("--protect-after", "30s", "--protect-delay", "3m"),
        *("--protect-before", f"touch {before}"),
    )
    client = await service.connect()
    assert await client.log_in() == "OK"
    service.unit.set_mains(False)
    assert await until(before.exists, 40, step=0.5) >= 30
    await asyncio.sleep(5)
    assert await client.status() == "FSD OB LB"
    assert (service.unit.commands, service.down.exists()) == ([], False)

    # A machine that has heard it stays off unless its power goes.
    service.unit.set_mains(True)
    client.writer.close()
    await until(service.down.exists, 8)
    assert service.unit.shutdown_active
    await service.stop()
    assert [command[:3] for command in service.unit.commands] == ["S09", "S03"]

    await asyncio.sleep(600)
    await service.start(*service.protect)
    assert await service.status() == "OL"
    assert "limit. The UPS was armed. Told to stop: 127.0.0.1." in service.said


@pytest.mark.parametrize(
    ("number", "armed"), [(signal.SIGTERM, True), (signal.SIGINT, False)]
)
async def test_a_unit_that_cuts_at_once_is_armed_as_the_host_stops(
    service, synced, number, armed
):
    await service.start(*service.protect, "--protect-delay", "60")
    service.unit.charge = 10
    service.unit.set_mains(False)
    await until(service.down.exists, 90, step=0.5)
    assert service.unit.commands == []
    await service.stop(number)
    assert (bool(service.unit.commands), synced) == (armed, [True])


async def test_sigterm_in_an_outage_that_is_not_due_sends_nothing(service):
    await service.start(*service.protect)
    service.unit.set_mains(False)
    await asyncio.sleep(10)
    await service.stop()
    assert (service.unit.commands, service.down.exists()) == ([], False)


async def test_a_command_that_fails_is_tried_until_the_outage_is_over(service):
    flags = ["--shutdown-command", "false", "--protect-after", "5"]
    await service.start(*flags)
    client = await service.connect()
    assert await client.log_in() == "OK"
    service.unit.set_mains(False)
    await asyncio.sleep(100)
    assert service.said.count("Stopping this host.") == 3
    service.unit.set_mains(True)
    await asyncio.sleep(360)
    assert (service.unit.commands[-1], service.unit.shutdown_active) == ("C", False)
    assert "Shutdown given up: the shutdown command failed." in service.said
    assert "Start them by hand: 127.0.0.1." in service.said


async def test_it_prints_its_plan_and_sends_nothing_for_that(service):
    await service.start(*service.protect, "--protect-after", "2m", "--json")
    lines = [json.loads(line) for line in service.said.splitlines()]
    (plan,) = (line["message"] for line in lines if line["event"] == "plan")
    assert "begins after 2 min, when the time on battery is over its limit" in plan
    assert service.unit.commands == []


async def test_a_host_that_lost_its_power_is_told_so(service, monkeypatch):
    await service.start(*service.protect)
    service.unit.set_mains(False)
    await asyncio.sleep(45)
    await service.crash()
    service.unit.set_mains(True)
    monkeypatch.setattr("upswire.cli.serve.run.read_boot_id", lambda: "the next")
    await service.start(*service.protect)
    assert "lost its power after about 4" in service.said
    assert "The battery does not last for the plan" in service.said


async def test_a_restart_in_an_outage_goes_on_though_the_unit_is_silent(service):
    await service.start(*service.protect)
    service.unit.set_mains(False)
    await asyncio.sleep(5)
    await service.stop()
    service.station.server.silent = True
    await service.start(*service.protect, then_wait=1)
    await until(service.down.exists, 120, step=0.5)
    assert await service.status() == "FSD OB LB"
    assert "Shutdown started: the link was lost on battery." in service.said


async def test_a_restart_in_an_outage_does_not_blame_the_cable(service):
    await service.start(*service.protect)
    service.unit.set_mains(False)
    await asyncio.sleep(5)
    await service.stop()
    await service.start(*service.protect, then_wait=10)
    assert service.said.splitlines()[-1].endswith("Status: on_battery.")
    assert "does not answer" not in service.said


async def test_a_unit_that_was_found_before_is_waited_for(service):
    await service.start(*service.protect)
    await service.stop()
    service.station.server.silent = True
    await service.start(*service.protect, then_wait=120)
    assert (await service.status(), service.down.exists()) == ("DATA-STALE", False)
    service.station.server.silent = False
    await asyncio.sleep(15)
    assert await service.status() == "OL"
    assert service.said.splitlines()[-1].endswith("Protection: ready.")


async def test_a_unit_that_was_never_found_is_an_error_and_a_signal_is_none(service):
    service.station.server.silent = True
    await service.start(*service.protect, then_wait=1)
    assert await service.status() == "DATA-STALE"
    await service.stop()
    with pytest.raises(NoAnswerError, match="Nothing answers"):
        await service.start(*service.protect, "--protocol", "megatec", then_wait=60)


@pytest.mark.parametrize(
    "damage", [b"", b"\xff{", b"[1]", b'{"found": 7, "protection": 7}']
)
async def test_a_damaged_state_starts_anew(service, tmp_path, damage):
    state = tmp_path / "state.json"
    state.write_bytes(damage)
    await service.start(*service.protect, "--state", str(state))
    assert (await service.status(), service.down.exists()) == ("OL", False)
    assert json.loads(state.read_text())["found"]["protocol"] == "megatec"


async def test_a_write_that_fails_leaves_the_old_state_and_the_host_protected(
    service, monkeypatch
):
    def fsync(descriptor):
        if stat.S_ISREG(os.fstat(descriptor).st_mode):
            raise OSError("No space left on device")

    await service.start(*service.protect, "--protect-after", "5")
    (state,) = service.folder.iterdir()
    old = state.read_bytes()
    monkeypatch.setattr(os, "fsync", fsync)
    service.unit.set_mains(False)
    await until(service.down.exists, 30, step=0.5)
    assert state.read_bytes() == old
    assert "The state cannot be written (No space left on device)" in service.said


async def test_the_units_password_is_not_stored(service, bench):
    service.station = await bench.serve(unit_with_outlets(password="Zx9!qK"))
    await service.start(*service.protect, "--protocol", "xcp", "--password", "Zx9!qK")
    (state,) = service.folder.iterdir()
    assert '"xcp"' in state.read_text()
    assert "Zx9" not in state.read_text()


async def test_a_delay_that_the_unit_cannot_keep_is_refused(service):
    with pytest.raises(InvalidValueError, match=r"--protect-delay .* at most 600 s"):
        await service.start(*service.protect, "--protect-delay", "1h")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--listen", "3493"], "--listen cannot be '3493'"),
        (["--name", "my ups"], "--name cannot be 'my ups'"),
        (["--sub-unit", "1"], "only a whole UPS"),
        (["--protect-after", "2m"], "only --shutdown-command turns protection on"),
        (["--no-powers-host"], "only --shutdown-command turns protection on"),
        (["--shutdown-command", " "], "it is empty"),
        (["--shutdown-command", "true '"], "the shell cannot read it"),
        (["--shutdown-command", "/no/such -h"], "there is no program /no/such"),
        (["--shutdown-command", "true", "--protect-before", "/no/x"], "no program"),
        (["--shutdown-command", "true", "--protect-delay", "0"], "no machine stops"),
        (["--shutdown-command", "true", "--protect-delay", "4"], "--protect-delay can"),
        (["--shutdown-command", "true", "--protect-charge", "101"], "at most 100 %"),
        (["--shutdown-command", "true", "--protect-after", "x"], "--protect-after can"),
    ],
)
def test_bad_flags_are_one_line(socket_enabled, tmp_path, capsys, flags, cause):
    listen = ["--listen", f"{HOST}:{free_port()}"]
    assert main(["serve", str(tmp_path / "tty"), *listen, *flags]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line


def test_a_port_in_use_is_named(socket_enabled, tmp_path, capsys):
    with socket.create_server((HOST, 0)) as other:
        port = other.getsockname()[1]
        assert main(["serve", str(tmp_path / "tty"), "--listen", f"{HOST}:{port}"]) == 1
    assert f"Port {port} is in use" in capsys.readouterr().err


def test_it_listens_on_loopback_unless_told_otherwise():
    assert parse_arguments(["serve", "/dev/ttyUSB0"]).listen == "127.0.0.1:3493"


def test_all_that_protection_can_say_has_words():
    assert set(wording.PROBLEMS) == set(Problem)
    assert set(wording.REASONS) == set(Reason)
    assert set(wording.CAUSES) == set(Cause)


@pytest.mark.filterwarnings("ignore:subprocess .* is still running")
@pytest.mark.parametrize("outlives", [False, True])
async def test_only_the_shutdown_command_outlives_its_wait(tmp_path, outlives):
    began, go, end = (tmp_path / name for name in ("began", "go", "end"))
    script = (
        f"trap 'echo ended > {end}; exit' TERM; touch {began}; "
        f"until [ -e {go} ]; do sleep 0.02; done; echo finished > {end}"
    )
    task = asyncio.create_task(run_command(script, outlives=outlives))
    await until(began.exists, 30)
    await cancel(task)
    go.touch()
    await until(lambda: end.exists() and end.read_text(), 30)
    assert end.read_text() == ("finished\n" if outlives else "ended\n")


async def test_a_shutdown_command_that_the_shutdown_ends_has_not_failed():
    await run_command("kill $$", outlives=True)
    with pytest.raises(CommandError, match="ended with status -15"):
        await run_command("kill $$")


async def test_a_first_start_tells_of_no_problem_that_is_none(service):
    await service.start(*service.protect)
    assert "cannot be made to cycle" not in service.said


async def test_ctrl_c_says_that_the_ups_is_still_armed(service):
    await service.start(*service.protect, "--protect-after", "5s")
    service.unit.set_mains(False)
    await until(service.down.exists, 60, step=0.5)
    await service.stop(signal.SIGINT)
    assert "The UPS cuts its output in 5" in service.said


@pytest.mark.parametrize(("name", "cause"), [(".", "a folder"), ("notes/x", "a file")])
async def test_a_state_file_that_cannot_be_is_refused(service, tmp_path, name, cause):
    (tmp_path / "notes").touch()
    with pytest.raises(InvalidValueError, match=f"is {cause}"):
        await service.start(*service.protect, "--state", str(tmp_path / name))


@pytest.mark.parametrize("text", ["milk", '["milk"]', '{"found": "milk"}'])
async def test_another_file_given_as_the_state_is_not_lost(service, tmp_path, text):
    (notes := tmp_path / "notes").write_text(text)
    await service.start(*service.protect, "--state", str(notes))
    assert (tmp_path / "notes.damaged").read_text() == text
