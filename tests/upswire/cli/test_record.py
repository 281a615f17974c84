"""`upswire record`, and the replay of what it saves."""

import asyncio
from dataclasses import replace
import os

import pytest

from simulator.megatec import MegatecUnit
from simulator.replay import load
from simulator.server import serve_pty, serve_tcp
from simulator.usb import Interface
from simulator.usb_hid import BackUps, CyberPower
from simulator.xcp import unit_9355
from tests.recordings.rig import read_replay, record, replay_differences
from tests.recordings.units import WIRINGS
from tests.upswire.bench import cancel
from upswire import UpsError
from upswire.cli.arguments import parse_arguments
from upswire.cli.parser import UsageError
from upswire.cli.run import run
from upswire.errors import PortNotFoundError


@pytest.fixture
def file(clock, tmp_path):
    return tmp_path / "ups.json"


@pytest.mark.parametrize("name", WIRINGS)
async def test_a_guided_recording_replays_as_the_owner_saw_it(usb, file, name):
    wiring = WIRINGS[name]
    async with wiring.serve(usb) as server:
        await record(server, file, "--guided", "--duration=3", *wiring.flags)
    assert server.unit.commands == []
    recording = load(file)
    times = recording.moments
    assert 30 <= times["plug_back"] - times["plug_pulled"] < 40
    assert [read["status"] for read in recording.reads.values()] == [
        *("online", "on_battery", "online")
    ]
    assert await replay_differences(recording, usb) == []


async def test_each_module_of_a_parallel_system_keeps_its_own_answers(usb, file):
    async with serve_tcp(unit_9355(sub_units=2)) as server:
        await record(server, file, "--protocol=xcp")
    recording = load(file)
    end = recording.reads["end"]
    assert end["sub_units"]["1"]["values"]["power"] != end["values"]["power"]
    assert await replay_differences(recording, usb) == []


async def test_a_battery_that_runs_low_ends_the_outage_early(file):
    unit = MegatecUnit()
    unit.full_runtime = 12
    async with serve_tcp(unit) as server:
        await record(server, file, "--guided")
    times = load(file).moments
    assert times["plug_back"] - times["plug_pulled"] < 12


async def test_nobody_is_asked_to_pull_the_plug_on_a_low_battery(file):
    unit = MegatecUnit()
    unit.charge = 5
    async with serve_tcp(unit) as server:
        said = await record(server, file, "--guided")
    assert "leave the plug in" in said
    assert "plug_pulled" not in load(file).moments


async def test_a_link_that_dies_on_battery_still_has_the_plug_put_back(file):
    async with serve_tcp(unit := MegatecUnit()) as server:
        asyncio.get_running_loop().call_later(25, setattr, server, "silent", True)
        with pytest.raises(UpsError):
            await record(server, file, "--guided", "--protocol=megatec")
    assert unit.mains
    assert {"mains_lost", "plug_back"} <= load(file).moments.keys()


async def test_guided_needs_somebody_to_press_enter(file, monkeypatch):
    with open(os.devnull) as nothing:  # noqa: ASYNC230, PTH123
        monkeypatch.setattr("sys.stdin", nothing)
        async with serve_tcp(MegatecUnit()) as server:
            with pytest.raises(UsageError, match="needs a terminal"):
                await run(
                    parse_arguments(["record", server.address, str(file), "--guided"])
                )


async def test_ctrl_c_saves_what_there_is(usb, file):
    async with serve_tcp(MegatecUnit()) as server:
        task = asyncio.create_task(record(server, file, "--duration=1h"))
        await asyncio.sleep(30)
        await cancel(task)
    assert await replay_differences(load(file), usb) == []


@pytest.mark.parametrize(
    "descriptor",
    [bytes.fromhex("0584 0904 a101 0930"), bytes.fromhex("0600ff 0901 a101 c0")],
    ids=["refused", "no UPS"],
)
async def test_a_usb_unit_that_cannot_be_read_fails_alike_in_replay(
    usb, file, descriptor
):
    device = CyberPower()
    device.identity = replace(device.identity, interfaces=(Interface(descriptor),))
    async with usb.serve(device) as server:
        with pytest.raises(UpsError) as first:
            await record(server, file)
    recording = load(file)
    assert (recording.link.descriptor, recording.error) == (descriptor, first.value.key)
    with pytest.raises(type(first.value)):
        await read_replay(recording, usb)


async def test_an_unknown_dialect_fails_alike_in_replay(usb, file):
    unit = MegatecUnit()
    answer = unit.receive
    unit.receive = lambda data: [replace(r, data=b"(1 2 3\r") for r in answer(data)]
    async with serve_pty(unit) as server:
        with pytest.raises(UpsError) as first:
            await record(server, file)
    recording = load(file)
    assert recording.link.baudrate == 2400
    with pytest.raises(type(first.value)):
        await read_replay(recording, usb)


async def test_a_report_that_stalls_stalls_in_replay_too(usb, file):
    async with usb.serve(BackUps()) as server:
        await record(server, whole := file.with_name("whole.json"), "--duration=0")
        reports = [t.data[0] for t in load(whole).link.transfers if t.kind == "feature"]
        server.device.stalls = set(reports[2::2]) - {reports[0]}
        await record(server, file)
    recording = load(file)
    assert recording.reads["end"]["values"] != load(whole).reads["end"]["values"]
    assert await replay_differences(recording, usb) == []


async def test_a_port_that_is_not_there_leaves_no_file(file):
    with pytest.raises(PortNotFoundError):
        await run(parse_arguments(["record", str(file.with_name("tty")), str(file)]))
    assert not file.exists()


async def test_a_file_is_checked_before_the_unit_is_asked(file):
    file.write_text("precious")
    async with serve_tcp(unit := MegatecUnit()) as server:
        with pytest.raises(UsageError, match="exists already"):
            await record(server, file)
        with pytest.raises(UsageError, match=r"Cannot write .*No such file"):
            await record(server, file.parent / "missing/ups.json")
    assert (file.read_text(), unit.requests) == ("precious", [])
