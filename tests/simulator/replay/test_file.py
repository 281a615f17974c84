"""A recording plays however it was saved, and anything else gets one clear line."""

import json
from pathlib import Path

from hypothesis import given, settings, strategies as st
import pytest

from simulator.replay import RecordingError, load
from simulator.replay.file import MAX_FILE_BYTES

SAMPLE = Path(__file__).parents[2] / "recordings/simulated/megatec-hidraw.json"
TEXT = SAMPLE.read_text()


@pytest.fixture(scope="module")
def load_bytes(tmp_path_factory):
    file = tmp_path_factory.mktemp("replay") / "ups.json"

    def run(data):
        file.write_bytes(data if isinstance(data, bytes) else data.encode())
        return load(file)

    return run


def changed(**keys):
    return json.dumps(json.loads(TEXT) | keys)


def with_link(**keys):
    return changed(links=[json.loads(TEXT)["links"][0] | keys])


SAVED_AGAIN = {
    "Windows line ends": TEXT.replace("\n", "\r\n"),
    "old Mac line ends": TEXT.replace("\n", "\r"),
    "byte order mark": TEXT.encode("utf-8-sig"),
    "UTF-16": TEXT.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 with no mark": TEXT.encode("utf-16-be"),
    "blank lines around": f"\n\n{TEXT}\n\n\x1a",
    "no-break spaces": TEXT.replace("  ", "\N{NO-BREAK SPACE} "),
    "pasted into an issue": f"```json\n{TEXT}```\n",
    "formatted anew": json.dumps(json.loads(TEXT), indent="\t", sort_keys=True),
    "in diagnostics": json.dumps({"data": {"recording": json.loads(TEXT)}}),
    "with a later release's key": changed(weather="fine"),
}


@pytest.mark.parametrize("how", SAVED_AGAIN)
def test_a_file_that_was_saved_again_is_the_same_recording(load_bytes, how):
    assert load_bytes(SAVED_AGAIN[how]) == load(SAMPLE)


REFUSED = {
    "it is empty": " \n",
    "it is cut off in line": TEXT[: len(TEXT) // 2],
    "line 3 is damaged": TEXT.replace('"ups_direct_recording":', "oops"),
    "no recording, which is JSON": b"\x89PNG\r\n\x1a\n\0\0",
    "it is JSON, but no recording of": '{"data": {"wire": []}}',
    "it is JSON, but no recording$": '{"a":' * 200_000,
    "the port never opened": '{"data": {"recording": null}}',
    "version 2 of the format": changed(ups_direct_recording=2),
    '"links" is missing, or is no list': changed(links="none"),
    "it has no link": changed(links=[]),
    "'end' has no time": changed(moments=[{"name": "end", "time": "soon"}]),
    "unknown kind 'pigeon'": with_link(kind="pigeon"),
    "is no USB id": with_link(ids="0665"),
    "descriptor is not in hex": with_link(descriptor="0g"),
    "has no descriptor": with_link(descriptor=None),
    '"baudrate" must be from 1': with_link(baudrate=0),
    r"the transfer '0.1 > 5\\x1b' is damaged": with_link(transfers=["0.1 > 5\x1b"]),
}


@pytest.mark.parametrize("message", REFUSED)
def test_anything_else_is_refused_with_its_cause(load_bytes, message):
    with pytest.raises(RecordingError, match=message):
        load_bytes(REFUSED[message])


def test_a_file_that_is_too_large_or_missing_is_refused(load_bytes, tmp_path):
    with pytest.raises(RecordingError, match="over 16 MB"):
        load_bytes(TEXT + " " * MAX_FILE_BYTES)
    with pytest.raises(RecordingError, match="No such file"):
        load(tmp_path / "missing")


@settings(deadline=None, max_examples=60)
@given(st.integers(1, len(TEXT.rstrip()) - 1))
def test_a_file_cut_anywhere_is_said_to_be_cut_off(load_bytes, length):
    with pytest.raises(RecordingError, match=r"^it is cut off in line \d+[^\n]*$"):
        load_bytes(TEXT[:length])
