"""`upswire` as it is typed. It runs its own loop, so these tests take real time."""

import asyncio
from contextlib import AsyncExitStack
from dataclasses import replace
import io
import json
import os
import runpy
from types import SimpleNamespace

import pytest

from harness.tools import ROOT
from simulator.megatec import MegatecUnit
from simulator.server import serve_hid, serve_tcp
from simulator.xcp import unit_9355, unit_with_outlets
from upswire import HistoryEntry, Identity
from upswire.cli import main
from upswire.cli.arguments import config_from, parse_arguments
from upswire.driver.report import unit_report
from upswire.errors import BadAnswerError
from upswire.protocols.megatec import MegatecDriver

HOSTILE = "a\x1b]0;x\x07\x9b2J\n\u202eb"


@pytest.fixture
async def upswire(socket_enabled, capsys):
    """Run the command on a unit, and return its exit status, stdout and stderr."""
    async with AsyncExitStack() as stack:

        async def run(words, unit=None):
            unit = unit or MegatecUnit(reply_delay=0)
            server = await stack.enter_async_context(serve_tcp(unit, paced=False))
            action, *rest = words.split(" ")
            argv = [action, f" 127.0.0.1:{server.port} ", *rest]
            return await asyncio.to_thread(main, argv), *capsys.readouterr()

        yield run


def rows(table):
    return dict(line.split(maxsplit=1) for line in table.splitlines())


async def test_read_prints_a_table(upswire):
    status, out, err = await upswire("read --rated-watts 1000")
    assert (status, err) == (0, "")
    assert {
        "protocol": "Megatec Q1",
        "model": "Q1-1500",
        "status": "online",
        "on_battery": "no",
        "test_result": "unknown",
        "input_voltage": "229.4 V",
        "power": "300 W (estimated)",
        "beeper": "yes",
        "alarms": "none",
    }.items() <= rows(out).items()


async def test_read_prints_json(upswire):
    unit = MegatecUnit(failed=True, dialect="QS", has_qi=False)
    unit.set_mains(False)
    _, out, _ = await upswire("read --json --protocol Megatec --dialect QS", unit)
    report = json.loads(out)
    assert report.pop("values")["on_battery"] is True
    assert "battery_charge" in report.pop("estimated")
    assert report == {
        "protocol": "megatec",
        "identity": dict.fromkeys(
            ("manufacturer", "model", "serial_number", "firmware")
        ),
        "status": "on_battery",
        "alarms": ["ups_failed"],
        "alarm_levels": {"ups_failed": "critical"},
        "outlets": [],
        "dips": 0,
    }


async def test_read_lists_outlets(upswire):
    _, out, _ = await upswire("read --protocol xcp --json", unit_with_outlets())
    assert json.loads(out)["outlets"][2] == {"number": 3, "name": None, "on": True}


async def test_a_parallel_system_is_read_whole_or_by_module(upswire):
    async def read(flags):
        return (await upswire(f"read --protocol xcp{flags}", unit_9355(sub_units=2)))[1]

    assert rows(await read(""))["sub_units"] == "1"
    module = json.loads(await read(" --json"))["sub_units"]["1"]["identity"]
    assert rows(await read(" --sub-unit 1"))["serial_number"] == module["serial_number"]


async def test_trace_logs_the_wire_to_stderr(upswire):
    _, out, err = await upswire("read --json --trace")
    assert json.loads(out)["status"] == "online"
    assert err.splitlines()[0].endswith(" ms > 51 31 0d")
    assert " ms < 28 32 32 39" in err


async def test_history_prints_an_entry_a_line(upswire):
    unit = unit_with_outlets()
    unit.restart()
    _, text, _ = await upswire("history --protocol xcp", unit)
    _, out, _ = await upswire("history --protocol xcp --json", unit)
    entries = json.loads(out)
    assert len(text.splitlines()) == len(entries) > 0
    assert entries[0]["name"] in text


@pytest.mark.parametrize(
    ("words", "sent"),
    [
        ("start-test", "T"),
        ("beeper off", "Q"),
        ("\tBEEPER=Off\t", "Q"),
        ("Shutdown-And-Restore 1m DURATION=4:00 --Allow_Power_Control", "S01R0004"),
        ("shutdown delay = 90s --allow-power-control", "S02"),
        ("shutdown 90s --allow-power-control --PROTOCOL=Megatec\t", "S02"),
        ("shutdown_and_restore 60 --allow-power-control 240", "S01R0004"),
        ("--allow-power-control shutdown_and_restore duration=240 60", "S01R0004"),
    ],
)
async def test_send_takes_values_in_order_or_by_name(upswire, words, sent):
    unit = MegatecUnit(ack=b"ACK")
    assert await upswire(f"send {words}", unit) == (0, "Done.\n", "")
    assert unit.commands == [sent]


async def test_send_prints_json(upswire):
    _, out, _ = await upswire("send start_test --json")
    assert json.loads(out) == {"command": "start_test", "result": None}


async def test_send_alone_lists_what_the_unit_has(upswire):
    _, out, _ = await upswire("send")
    assert {"beeper on|off", "shutdown* DELAY", "start_test"} <= set(out.splitlines())


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("send shutdown 60", "needs the option to allow power control"),
        ("send shutdown 60", "Give --allow-power-control."),
        ("send shutdown soon --allow-power-control", "must be a whole number"),
        ("send shutdown 60 --allow", "unrecognized arguments: --allow"),
        ("send start_test 5", "start_test takes no values"),
        ("send beeper", "beeper takes one value"),
        ("send explode", "does not support explode"),
        ("send strat_test", "does not support strat_test (did you mean start_test?)"),
        ("send beper off", "did you mean beeper?"),
        ("send beeper offf", "did you mean off?"),
        ("send shutdown dealy=60 --allow-power-control", "did you mean delay?"),
        ("send enter_bypass", "does not support enter_bypass."),
        ("send start_test -json", "did you mean --json?"),
        ("raed", "did you mean read?"),
        ("--verison", "did you mean --version?"),
        ("read --protcol=xcp", "did you mean --protocol?"),
        ("read --protocol apc", "did you mean apc_modbus?"),
        ("read --protocol megatek", "did you mean megatec?"),
        ("read --framing rut", "did you mean rtu?"),
        ("watch --interval 2h", "at most 3600 s"),
        ("history", "does not support an event history"),
        ("read --sub-unit 1", "does not support sub-unit 1"),
        ("read --protocol morse", "invalid choice"),
        ("read --baudrate fast", "baudrate cannot be 'fast'"),
        ("read --battery-cells 0", "must be at least 1"),
        ("read --protocol newave", "request_frame is needed"),
        ("watch --measurement-interval -1", "measurement_interval cannot be"),
        (f"read {HOSTILE}", r"unrecognized arguments: a\x1b"),
    ],
)
async def test_a_failure_is_one_line_on_stderr_and_status_1(upswire, words, said):
    unit = MegatecUnit()
    status, out, err = await upswire(words, unit)
    assert (status, out, unit.commands) == (1, "", [])
    assert err.startswith("upswire: ")
    assert err.removesuffix("\n").isprintable()
    assert said in err


async def test_the_action_and_its_flags_may_be_typed_in_any_way(upswire):
    _, out, _ = await upswire("READ\t \N{EM DASH}JSON --rated_watts 1000W")
    assert json.loads(out)["values"]["power"] == 300


def test_a_value_keeps_its_case_and_its_spaces():
    words = ["read", "ttyS0", "--PASSWORD= Pass_Word "]
    assert parse_arguments(words).password == " Pass_Word "


def test_a_link_that_is_named_like_a_port_is_that_link(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    arguments = parse_arguments(["read", "ttyUSB0"])
    assert config_from(arguments).device == "/dev/ttyUSB0"
    (tmp_path / "ttyUSB0").symlink_to(os.devnull)
    assert config_from(arguments).device == "./ttyUSB0"


def test_the_version_is_the_integrations(capsys):
    manifest = ROOT / "custom_components/ups_direct/manifest.json"
    with pytest.raises(SystemExit, match="0"):
        main(["--Version"])
    version = json.loads(manifest.read_text())["version"]
    assert capsys.readouterr().out == f"upswire {version}\n"


def test_list_shows_usb_units_and_ports_and_opens_none(hidraw, monkeypatch, capsys):
    serial = []
    monkeypatch.setattr("upswire.discovery.listing.list_serial_ports", lambda: serial)
    assert main(["list"]) == main(["list", "--json"]) == 0
    assert capsys.readouterr().out == "There is no serial port and no USB UPS.\n[]\n"

    url = hidraw.attach(None)  # with no server behind it, opening it would raise
    hidraw.attach(None, number=1, ids=(0x046D, 0xC52B), port="2", name="Mouse")
    serial.append(SimpleNamespace(device="/dev/ttyUSB0", description=HOSTILE))
    assert main(["list", "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == [
        {"device": url, "name": "USB to Serial", "protocols": ["megatec"]},
        {"device": "/dev/ttyUSB0", "name": HOSTILE, "protocols": []},
    ]
    assert main(["LIST"]) == 0
    first, second = capsys.readouterr().out.splitlines()
    assert first == f"{url}  USB to Serial (megatec)"
    assert second.isprintable()


async def test_a_usb_id_means_that_device(hidraw, socket_enabled, capsys):
    assert await asyncio.to_thread(main, ["read", "0665:5161"]) == 1
    assert "USB device hid://0665:5161 is not there" in capsys.readouterr().err
    async with serve_hid(MegatecUnit(reply_delay=0)) as server:
        hidraw.attach(server)
        assert await asyncio.to_thread(main, ["read", "0665:5161"]) == 0
    assert rows(capsys.readouterr().out)["status"] == "online"


def test_a_missing_port_is_one_line_too(tmp_path, capsys):
    assert main(["read", str(tmp_path / "tty")]) == 1
    [line] = capsys.readouterr().err.splitlines()
    assert line.startswith("upswire: There is no port")


@pytest.mark.parametrize("words", ["read", "read --json", "history", "send start_test"])
async def test_a_devices_text_cannot_drive_the_terminal(upswire, monkeypatch, words):
    """Drivers clean what they read. This is for the one that forgets."""

    async def history(_driver):
        return [HistoryEntry(None, "alarm", HOSTILE, {"detail": HOSTILE})]

    async def refuse(_driver, _key):
        raise BadAnswerError(reason=HOSTILE)

    def recognize(driver, _identity):
        driver.identity = Identity(model=HOSTILE)

    monkeypatch.setattr(MegatecDriver, "history", history)
    monkeypatch.setattr(MegatecDriver, "send", refuse)
    monkeypatch.setattr(MegatecDriver, "_recognize", recognize)
    _, out, err = await upswire(words)
    lines = (out + err).split("\n")
    assert all(line.isprintable() for line in lines)
    assert any("]0;x" in line and r"2J\n\u202eb" in line for line in lines)


async def test_a_reader_that_has_had_enough_ends_the_watch(upswire, monkeypatch):
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "w") as pipe, monkeypatch.context() as patch:
        patch.setattr("sys.stdout", pipe)
        assert await upswire("watch") == (0, "", "")


async def test_an_interrupt_ends_the_watch_quietly(upswire, monkeypatch):
    class Interrupted(io.StringIO):
        def write(self, _text):
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr("sys.stdout", Interrupted())
        assert await upswire("watch") == (130, "", "")


def test_help_lists_every_protocols_options_and_commands(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["send", "--help"])
    out = capsys.readouterr().out
    for text in ("--calibration-load PERCENT", "--unit-id", "outlet_N* on|off"):
        assert text in out


def test_the_package_runs_as_a_module(monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", ["upswire"])
    with pytest.raises(SystemExit, match="1"):
        runpy.run_module("upswire", run_name="__main__")
    assert "see upswire --help" in capsys.readouterr().err


def test_an_address_from_the_list_can_be_pasted_into_a_shell(hidraw, capsys):
    url = hidraw.attach(None, serial="A1")
    assert main(["list"]) == 0
    shown = capsys.readouterr().out.split()[0]
    assert ("&" in url, "&" in shown) == (True, False)
    assert config_from(parse_arguments(["read", shown])).device == url


@pytest.mark.parametrize(
    ("words", "key"), [("history --json", "not_supported"), ("raed --JSON", "usage")]
)
async def test_with_json_an_error_has_a_key(upswire, words, key):
    status, out, err = await upswire(words)
    assert (status, json.loads(out)["error"]) == (1, key)
    assert json.loads(out)["message"] in err


async def test_a_declared_value_that_is_unknown_is_null(bench):
    ups = (await bench.attach()).ups
    ups.snapshot = replace(ups.snapshot, values={"on_battery": False})
    values = unit_report(ups)["values"]
    assert (values["on_battery"], values["input_voltage"]) == (False, None)


async def test_a_terminal_sees_the_search_go_on(upswire, monkeypatch):
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    _, _, err = await upswire("read --protocol megatec")
    assert err == "\r\x1b[KTrying megatec: 0%\r\x1b[K"
