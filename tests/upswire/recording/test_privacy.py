"""Nothing in a recording says whose unit it is, and it still plays."""

from dataclasses import replace
import json

from hypothesis import given, settings, strategies as st
import pytest

from simulator.apc import smt
from simulator.apcupsd import ApcupsdUnit, serve_apcupsd
from simulator.faults import Faults
from simulator.nut import NutUnit, self_signed, serve_nut
from simulator.replay import load
from simulator.server import serve_tcp
from simulator.snmp import CARDS, serve_snmp
from simulator.usb_hid import CyberPower
from simulator.xcp import unit_with_outlets
from tests.recordings.rig import read_replay, record, replay_differences
from tests.recordings.units import ENVELOPE, WIRINGS
from upswire import DRIVERS, Config, Host, UpsError, connect
from upswire.cli.arguments import config_from, parse_arguments
from upswire.driver.privacy import Mask
from upswire.errors import BadAnswerError, SeveralUnitsError
from upswire.recording import Recorder


def all_bytes(text):
    """Return a recording's text, and the bytes of each direction run together."""
    links = json.loads(text)["links"]
    lines = [line.split(" ", 2) for link in links for line in link["transfers"]]
    streams = (
        bytes.fromhex(
            "".join(data for _, k, data in lines if k == kind and "(" not in data)
        )
        for kind in {kind for _, kind, _ in lines}
    )
    return b"\n".join([text.encode(), *streams])


def assert_absent(text, *private):
    found = all_bytes(text)
    for each in map(str.encode, private):
        for form in (each, each.hex().encode(), each.hex().upper().encode()):
            assert form not in found


async def real_identity(server, flags):
    words = ["read", server.address, *flags]
    driver = await connect(config_from(parse_arguments(words)))
    await driver.close()
    return driver.identity


@pytest.mark.parametrize("name", [n for n in WIRINGS if not n.startswith("megatec")])
async def test_the_serial_number_and_the_address_are_replaced(
    clock, usb, tmp_path, name
):
    wiring, file = WIRINGS[name], tmp_path / "ups.json"
    async with wiring.serve(usb) as server:
        await record(server, file, "--duration=0", *wiring.flags)
        identity = await real_identity(server, wiring.flags)
    serial_numbers = [] if name == "xcp-usbfs" else [identity.serial_number]
    assert_absent(
        file.read_text(), *serial_numbers, server.address, "127.0.0.1", "/dev/"
    )
    assert await replay_differences(load(file), usb) == []


@pytest.mark.parametrize("ascii_mode", [False, True])
async def test_a_serial_number_that_spans_frames_is_replaced(
    clock, usb, tmp_path, ascii_mode
):
    unit = unit_with_outlets(ascii_mode=ascii_mode)
    unit.serial_number = "QWERTZ987654"
    unit.profile = replace(unit.profile, sequence_sizes={6: (67, 4, 3)})
    file, flags = tmp_path / "ups.json", ["--ascii-mode"] * ascii_mode
    async with serve_tcp(unit) as server:
        await record(server, file, "--duration=0", "--protocol=xcp", *flags)
    pieces = ("QWE", "RTZ9", "7654"[1:] + "\0")
    assert_absent(
        file.read_text(), *pieces[:2], *(p.encode().hex().upper() for p in pieces)
    )
    assert await replay_differences(load(file), usb) == []


async def test_damaged_replies_give_no_serial_number_away(clock, tmp_path):
    unit = unit_with_outlets()
    unit.serial_number = "QWERTZ987654"
    async with serve_tcp(unit, faults=Faults(seed=3, rate=0.15), tick=5) as server:
        await record(server, tmp_path / "ups.json", "--duration=300", "--protocol=xcp")
    assert server.faults.injected
    assert_absent((tmp_path / "ups.json").read_text(), "QWERTZ", "987654")


async def test_an_attempt_that_failed_midway_gives_no_serial_number_away(
    clock, monkeypatch
):
    async def fail(_driver):
        raise BadAnswerError(reason="made to fail")

    monkeypatch.setattr("upswire.protocols.apc_modbus.ApcDriver._check_identity", fail)
    async with serve_tcp(smt()) as server:
        config, host = Config(server.address), Host()
        with pytest.raises(UpsError) as caught:
            await connect(config, host)
    assert any(b"AS2042" in each.data for each in host.wire.transfers)
    recording = await Recorder(config, host.wire, caught.value).finish()
    assert_absent(json.dumps(recording), "AS2042")


async def test_the_name_that_the_owner_gives_is_replaced_as_written_and_as_read(clock):
    async with serve_tcp(smt()) as server:
        driver = await connect(Config(server.address, "apc_modbus"))
        await driver.read()
        await driver.set("ups_name", "Smith cellar")
        await driver.close()
    recorder = Recorder(driver.config, driver.host.wire)
    recorder.note("end", driver)
    outlets = list(driver.capabilities.outlets.values())
    assert_absent(json.dumps(await recorder.finish()), "Smith", "cellar", outlets[-1])


async def test_a_password_is_left_out(clock, usb, tmp_path):
    file = tmp_path / "ups.json"
    async with serve_tcp(unit_with_outlets(password="Zx9!qK")) as server:
        await record(server, file, "--protocol=xcp", "--password=Zx9!qK")
    assert "(secret)" in file.read_text()
    assert_absent(file.read_text(), "Zx9")
    assert (await read_replay(load(file), usb))["values"]["battery_charge"] == 100


def test_a_stand_in_keeps_shape_and_padding_and_tells_texts_apart():
    mask = Mask()
    assert mask(b"AS2042-17 \0") == b"XX0000-01 \0"
    assert mask("Büro".encode()) == b"XXXX2"
    assert mask(b" AS2042-17") == b" XX0000-01"
    assert mask(b"00000000") == b"00000000"


async def test_a_nut_server_s_names_and_login_are_replaced(clock, usb, tmp_path):
    unit, file = NutUnit(), tmp_path / "ups.json"
    unit.overrides = {
        "device.contact": "Jo Smith",
        "device.location": "Elm Street",
        "device.macaddr": "00:20:85:AB:CD:EF",
        "driver.parameter.port": "card.example.org",
        "outlet.1.desc": "Bedroom",
        "ups.id": "Attic",
    }
    async with serve_nut(
        {"cellar": unit, "garage": NutUnit()}, tls=self_signed()
    ) as server:
        address = f"nut://admin@127.0.0.1:{server.port}/cellar"
        await record(server, file, "--password=admin-secret", address=address)
    assert_absent(file.read_text(), *unit.overrides.values(), "cellar", "admin")
    recording = load(file)
    assert "beeper" in recording.reads["end"]["values"]
    assert await replay_differences(recording, usb) == []


async def test_a_list_of_units_that_ended_the_attempt_names_none(clock, usb, tmp_path):
    file = tmp_path / "ups.json"
    async with serve_nut({"cellar": NutUnit(), "garage": NutUnit()}) as server:
        with pytest.raises(SeveralUnitsError):
            await record(server, file)
    assert_absent(file.read_text(), "cellar", "garage")
    with pytest.raises(SeveralUnitsError):
        await read_replay(load(file), usb)


async def test_apcupsd_s_names_are_replaced(clock, tmp_path):
    unit = ApcupsdUnit()
    unit.overrides = {"HOSTNAME": "smith-nas", "UPSNAME": "Elm Street"}
    async with serve_apcupsd(unit) as server:
        await record(server, tmp_path / "ups.json")
    text = (tmp_path / "ups.json").read_text()
    assert b"HOSTNAME : XXXXX-XX" in all_bytes(text)
    assert_absent(text, *unit.overrides.values())


async def test_a_card_s_names_and_community_are_replaced(clock, usb, tmp_path):
    card, file = CARDS["rfc1628"](), tmp_path / "ups.json"
    card.read_community = "Zx9-community"
    card.overrides = {
        "1.3.6.1.2.1.1.1.0": "CS141 on smith-card",
        "1.3.6.1.2.1.33.1.1.5.0": "ID: GH471A0123, Msg: Elm Street",
    }
    async with serve_snmp(card) as server:
        await record(server, file, "--community=Zx9-community")
    assert_absent(file.read_text(), "Zx9", "smith", "GH471A", "Elm")
    assert load(file).reads["end"]["identity"]["serial_number"] == "XX000X0001"
    assert await replay_differences(load(file), usb) == []


PIECES = st.sampled_from(
    [
        *(
            b"\xab\x06\x50\x01",
            b"\xab\x06\x10\x82",
            b"AB065081",
            b"\x01\x03\x30",
            b"\n",
        ),
        *(
            b'VAR ups ups.serial "',
            b"SERIALNO : ",
            b"1.3.6.1.2.1.1.1.0|4x|",
            b"4a" * 40,
        ),
    ]
)


@pytest.mark.parametrize(
    "protocol", [key for key, driver in DRIVERS.items() if "redactor" in vars(driver)]
)
@settings(max_examples=30, deadline=None)
@given(st.lists(PIECES | st.binary(max_size=80)).map(b"".join))
def test_any_bytes_can_be_redacted_and_keep_their_length(protocol, data):
    flags = ENVELOPE if protocol == "newave" else ()
    options = dict(flag[2:].replace("-", "_").split("=") for flag in flags)
    redact = DRIVERS[protocol].redactor(
        Config("x:1", protocol, options=options), Mask()
    )
    request, reply = bytearray(data), bytearray(data)
    redact(request, reply)
    assert len(request) == len(reply) == len(data)


async def test_a_list_whose_start_is_no_longer_kept_is_left_out(clock, usb, tmp_path):
    names = {f"outlet.{number}.desc": f"Smith {number}" for number in range(1, 900)}
    unit, file = NutUnit(), tmp_path / "ups.json"
    unit.overrides = names
    async with serve_nut(unit) as server:
        await record(server, file, "--duration=0")
    assert load(file).link.transfers[0].kind == ">"
    assert_absent(file.read_text(), "Smith")
    assert await replay_differences(load(file), usb) == []


async def test_a_maker_s_name_in_place_of_a_serial_number_stays(clock, usb, tmp_path):
    device = CyberPower()
    device.identity = replace(device.identity, serial="CPS")
    async with usb.serve(device) as server:
        await record(server, tmp_path / "ups.json", "--duration=0")
    assert await replay_differences(load(tmp_path / "ups.json"), usb) == []
