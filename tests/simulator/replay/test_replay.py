"""Playing a recording on, and the command that serves one."""

import asyncio
from itertools import groupby
import json
from pathlib import Path
import shlex
import subprocess
import sys

import pytest

from simulator.replay import RecordingError, command, load, serve_recording
from simulator.snmp import CARDS, serve_snmp
from tests.recordings.rig import config_for, differences, record
from tests.upswire.bench import cancel
from upswire import Monitor, connect

ROOT = Path(__file__).parents[3]
SIMULATED = ROOT / "tests/recordings/simulated"
REPLAY = [sys.executable, "-m", "simulator", "replay"]


@pytest.mark.parametrize("name", ["megatec-tcp", "usb_hid-hidraw"])
async def test_playing_goes_through_the_outage_and_over_a_gap(clock, usb, name):
    recording = load(SIMULATED / f"{name}.json")
    # A day passes before the plug is pulled, as in diagnostics.
    transfers, identified = recording.link.transfers, recording.moments["identified"]
    transfers[:] = [
        each._replace(time=each.time + 86400 * (each.time > identified))
        for each in transfers
    ]
    async with serve_recording(recording, position=0, playing=True, bus=usb) as server:
        driver = await connect(config_for(server, recording))
        seen = []
        driver.subscribe(lambda: seen.append(driver.snapshot.status))
        polling = asyncio.create_task(Monitor(driver, seen.append).run())
        await asyncio.sleep(40)
        await cancel(polling)
        await driver.close()
    assert [status for status, _ in groupby(seen)] == ["online", "on_battery", "online"]


@pytest.mark.parametrize(
    ("community", "notices"), [("private", []), ("public", ["snmp_read_only"])]
)
async def test_a_card_takes_writes_if_the_owners_did(
    clock, usb, tmp_path, community, notices
):
    card, file = CARDS["rfc1628"](), tmp_path / "card.json"
    async with serve_snmp(card) as server:
        await record(server, file, f"--write-community={community}", "--duration=1")
    recording = load(file)
    async with serve_recording(recording, position=0, bus=usb) as server:
        driver = await connect(config_for(server, recording))
        snapshot = await driver.read()
        await driver.close()
    assert [each.key for each in snapshot.notices] == notices


@pytest.mark.usefixtures("socket_enabled")
def test_the_suggested_command_reads_what_the_owner_saw():
    file = SIMULATED / "usb_hid-hidraw.json"
    with subprocess.Popen(
        [*REPLAY, file, "--at", "on_battery"],
        cwd=ROOT,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
    ) as replay:
        try:
            hint = next(line for line in replay.stderr if line.startswith("Read it"))
            words = shlex.split(hint.partition(": ")[2])
            place = words.index("upswire")
            words[place : place + 1] = [sys.executable, "-m", "upswire"]
            found = json.loads(subprocess.check_output([*words, "--json"]))
        finally:
            replay.terminate()
    assert found["status"] == "on_battery"
    assert list(differences(load(file).reads["on_battery"], found)) == []


def test_a_bad_file_is_one_line_and_status_1():
    done = subprocess.run(
        [*REPLAY, "README.md"], cwd=ROOT, capture_output=True, text=True, check=False
    )
    assert (done.returncode, done.stdout) == (1, "")
    assert done.stderr.startswith("Cannot play README.md: it is no recording")
    assert done.stderr.count("\n") == 1


async def test_an_unknown_moment_is_answered_with_those_that_there_are():
    words = [str(SIMULATED / "megatec-tcp.json"), "--at", "dusk\x1b"]
    with pytest.raises(RecordingError, match=r"no moment dusk\\x1b; .* plug_pulled"):
        await command.replay(command.parse_arguments(words))
