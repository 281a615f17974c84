from dataclasses import dataclass
from datetime import UTC, date, datetime
from enum import IntFlag
import json
import math
from pathlib import PurePosixPath

import pytest

from simulator.apc import smt
from upswire import HistoryEntry, Identity, Kind, Snapshot, Status
from upswire.driver.report import history_report, plain
from upswire.model import commands, readings
from upswire.model.power_estimate import estimate_power
from upswire.model.snapshot import Capabilities


@pytest.mark.parametrize(
    ("other", "contradicts"),
    [
        (Identity(model="A", serial_number="2"), True),
        (Identity(model="B", serial_number="1"), False),
        (Identity(model="B"), True),
        (Identity(model="A", firmware="new"), False),
        (Identity(), False),
    ],
)
def test_a_serial_number_tells_units_apart_before_a_model(other, contradicts):
    assert Identity(model="A", serial_number="1").contradicts(other) is contradicts


def test_a_numbered_feature_is_named_after_its_outlet():
    has = Capabilities.of([], outlets={1: "Rack", 2: None})
    turn_on = commands.per_outlet(commands.TURN_ON)
    first, second = turn_on.numbered(1), turn_on.numbered(2)
    assert (first.key, first.family) == ("outlet_1_turn_on", turn_on.family)
    assert has.name(first) == "Rack turn output on"
    assert has.name(second) == "Outlet 2 turn output on"
    relay = readings.Reading("relay_{n}", "Relay {n}", Kind.FLAG).numbered(1)
    assert has.name(relay) == "Relay 1"


def test_only_numbers_are_numbers():
    snapshot = Snapshot(values={"load": 30, "name": "30"})
    assert [snapshot.number(key) for key in ("load", "name", "x")] == [30, None, None]


@pytest.mark.parametrize(
    ("values", "given", "watts"),
    [
        ({"load": 50, "rated_power": 800, "rated_apparent_power": 1000}, 600, 300),
        ({"load": 50, "rated_power": 800, "rated_apparent_power": 1000}, None, 400),
        ({"load": 50, "rated_power": 0, "rated_apparent_power": 1000}, None, 300),
        ({"load": 50}, None, None),
        ({"load": None}, 600, None),
    ],
)
def test_power_is_estimated_from_the_best_rating(values, given, watts):
    assert estimate_power(values, given) == watts


async def test_measured_power_is_not_replaced_by_an_estimate(bench):
    station = await bench.attach(smt(), protocol="apc_modbus", rated_watts=1)
    assert station.values["power"] == 300


def test_anything_becomes_strict_json():
    @dataclass
    class Point:
        x: float

    bits = IntFlag("bits", "LOW HIGH")
    odd = [
        bits.LOW,
        bits(0),
        Point(math.nan),
        b"\1",
        date(2030, 1, 31),
        PurePosixPath(),
    ]
    text = json.dumps(plain({Status.OFF: odd}), allow_nan=False)
    assert text == '{"off": ["low", 0, {"x": null}, "01", "2030-01-31", "."]}'


def test_history_is_given_the_zone_of_the_units_clock():
    entries = [
        HistoryEntry(
            datetime.fromisoformat("2030-01-31T18:00"), "fan", "Fan", {"n": 1}
        ),
        HistoryEntry(None, "fan", "Fan"),
    ]
    assert history_report(entries, UTC) == [
        {"time": "2030-01-31T18:00:00+00:00", "alarm": "fan", "name": "Fan", "n": 1},
        {"time": None, "alarm": "fan", "name": "Fan"},
    ]
