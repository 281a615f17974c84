"""What version 1.0.0 offered to programs and scripts is still there."""

import json
from pathlib import Path

import pytest

import upswire
from upswire import errors
from upswire.cli.arguments import parse_arguments

PUBLIC = json.loads(Path(__file__).with_name("public_1_0_0.json").read_bytes())


def test_every_public_name_is_still_exported():
    exported = {name for name in upswire.__all__ if hasattr(upswire, name)}
    assert set(PUBLIC["upswire"]) - exported == set()


def test_every_error_is_still_there():
    assert set(PUBLIC["upswire.errors"]) - set(vars(errors)) == set()


@pytest.mark.parametrize("action", PUBLIC["actions"])
def test_every_flag_is_still_taken(action):
    flags = " ".join([*PUBLIC["flags"], *PUBLIC["actions"][action]]).split()
    arguments = parse_arguments([action, "/dev/ttyUSB0", *flags])
    assert (arguments.action, arguments.device) == (action, "/dev/ttyUSB0")
    assert vars(arguments).get("command") is None
