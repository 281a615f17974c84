"""What each release offered to programs and scripts is still there."""

import inspect
import json
from pathlib import Path

import pytest

import upswire
from upswire import errors
from upswire.cli.arguments import parse_arguments

RELEASES = sorted(Path(__file__).parent.glob("public_*.json"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def public(request):
    return json.loads(request.param.read_bytes())


def test_every_public_name_is_still_exported(public):
    exported = {name for name in upswire.__all__ if hasattr(upswire, name)}
    assert set(public["upswire"]) - exported == set()


def test_every_error_is_still_there(public):
    assert set(public["upswire.errors"]) - set(vars(errors)) == set()


def test_every_flag_is_still_taken(public):
    for action, own in public["actions"].items():
        flags = " ".join([*public["flags"], *own]).split()
        arguments = parse_arguments([action, "/dev/ttyUSB0", *flags])
        assert (arguments.action, arguments.device) == (action, "/dev/ttyUSB0")
        assert vars(arguments).get("command") is None


def test_every_public_class_keeps_its_members():
    recorded = json.loads(RELEASES[-1].read_bytes())["members"]
    for name, members in recorded.items():
        assert set(members.split()) - set(dir(getattr(upswire, name))) == set()


def test_the_documented_attributes_of_single_protocols_are_still_there():
    xcp = upswire.create_driver(upswire.Config("/dev/ttyUSB0", "xcp"))
    assert callable(xcp.service.read_waveform)
    assert callable(xcp.service.write_field)
    newave = upswire.DRIVERS["newave"]
    assert {"scramble", "level"} <= set(
        inspect.signature(newave.unlock_with).parameters
    )
    assert "after" in inspect.signature(newave.history).parameters
