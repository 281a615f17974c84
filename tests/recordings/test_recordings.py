"""Each recording in this folder, or below it, is a test."""

from pathlib import Path

import pytest

from simulator.replay import load
from upswire import DRIVERS, UpsError

from .rig import read_replay, replay_differences

FILES = sorted(Path(__file__).parent.rglob("*.json"))


@pytest.mark.parametrize("file", FILES, ids=lambda file: file.stem)
async def test_the_unit_reads_as_expected(clock, usb, file):
    recording = load(file)
    if recording.reads:
        assert await replay_differences(recording, usb) == []
    else:
        with pytest.raises(UpsError) as caught:
            await read_replay(recording, usb)
        assert caught.value.key == recording.error


def test_every_protocol_has_a_recording():
    assert {load(file).protocol for file in FILES} >= set(DRIVERS)
