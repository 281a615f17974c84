from dataclasses import asdict

import pytest

from simulator.megatec import MegatecUnit
from upswire.errors import BadAnswerError

from .captures import CAPTURES


@pytest.mark.parametrize("link", ["tcp", "hid"])
@pytest.mark.parametrize("name", CAPTURES)
async def test_a_real_units_replies_give_its_values(bench, name, link):
    replies, expected = CAPTURES[name]
    unit = MegatecUnit(
        dialect="QS" if b"QS" in replies else "Q1",
        cells=24,
        replies={request: request + b"\r" for request in (b"F", b"I", b"QI")} | replies,
    )
    station = await bench.attach(unit, link)

    got = {"status": station.status, **asdict(station.ups.identity), **station.values}
    got |= station.ups.config.options
    wanted = dict(word.split("=") for word in expected.split())
    assert {key: str(got.get(key)).removesuffix(".0") for key in wanted} == {
        key: text.removesuffix(".0") for key, text in wanted.items()
    }
    assert got["on_battery"] is (wanted.get("status") == "on_battery")
    assert got["battery_low"] is False


@pytest.mark.parametrize(
    ("reply", "said"),
    [
        # The numbers are issues of github.com/networkupstools/nut.
        (b"(000.0 000.0 000.0 000 00.0 0.00 00.0 00000000\r", "all zeros"),  # 1360
        (b"UPS No Ack", "answers Q1 with 'UPS No Ack'"),  # 409
        (b"V\r\0\0\0\0\0\0", "'V' is not a Megatec status"),  # 3263
        (b"(NAK\r\0\0\0", r"answers Q1 with '\(NAK'"),  # 1279
    ],
)
async def test_a_real_reply_without_data_is_no_reading(bench, reply, said):
    station = await bench.attach()
    before = station.ups.snapshot
    station.unit.replies[b"Q1"] = reply
    with pytest.raises(BadAnswerError, match=said):
        await station.ups.read()
    assert station.ups.snapshot is before


async def test_the_example_of_the_specification(bench):
    line = b"(208.4 140.0 208.4 034 59.9 2.05 35.0 00110000\r"
    station = await bench.attach(MegatecUnit(replies={b"Q1": line}))
    assert station.status == "bypass"
    assert list(station.ups.snapshot.alarms) == ["ups_failed"]
    assert {
        "input_voltage": 208.4,
        "output_voltage": 208.4,
        "load": 34,
        "input_frequency": 59.9,
        "cell_voltage": 2.05,
        "temperature": 35.0,
        "shutdown_pending": False,
    }.items() <= station.values.items()
