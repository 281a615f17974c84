"""Write the recordings of simulated units that are not there yet.

Run it with `.venv/bin/pytest tests/recordings/make.py`.
"""

import json
from pathlib import Path

import pytest

from .rig import record
from .units import WIRINGS

FOLDER = Path(__file__).with_name("simulated")
SOURCE = "This project's simulator. No real unit sent these bytes."


@pytest.mark.parametrize(
    "name", [name for name in WIRINGS if not (FOLDER / f"{name}.json").exists()]
)
async def test_record(clock, usb, monkeypatch, name):
    # Shorter than an owner's, to keep the files small.
    monkeypatch.setattr("upswire.cli.record._ON_BATTERY_SECONDS", 2)
    wiring, file = WIRINGS[name], FOLDER / f"{name}.json"
    async with wiring.serve(usb) as server:
        await record(server, file, "--guided", "--duration=2", *wiring.flags)
    recording = {"source": SOURCE, **json.loads(file.read_text())}
    file.write_text(json.dumps(recording, indent=1) + "\n")
