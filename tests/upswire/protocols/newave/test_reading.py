import asyncio

import pytest

from simulator.server import serve_pty, serve_tcp
from tests.clock import until
import upswire
from upswire import Identity, Level, Status
from upswire.errors import BadAnswerError, NoAnswerError, NotSupportedError
from upswire.protocols.newave import NewaveDriver

from .rig import BARE, FULL, config, connected, make_unit, monitored

ALL_BITS = 0x3F7F_7173


@pytest.mark.parametrize("decimal", [False, True])
async def test_a_unit_is_read_in_hex_or_decimal(envelope, decimal):
    async with connected(envelope, decimal=decimal, slot=3) as (driver, unit, _):
        snapshot = await driver.read()
    assert driver.identity == Identity("Newave", "SIM3", "0012301")
    assert snapshot.status is Status.ONLINE
    assert snapshot.alarms == {}
    assert snapshot.estimated == {"load"}
    expected = {
        "mains": True,
        "on_battery": False,
        "battery_low": False,
        "maintenance_bypass": False,
        "battery_runtime": 1800,
        "battery_charge": 100,
        "input_voltage_l2": 231,
        "output_voltage_l3": 230,
        "output_current_l2": 13,
        "load_l2": 32.5,
        "load": 30.0,
        "relay_input_1": False,
        "relay_input_2": True,
        "relay_output_4": True,
        "slot": 3,
    }
    assert {key: snapshot.values[key] for key in expected} == expected
    assert snapshot.values.keys() == driver.capabilities.readings.keys()
    assert not any(b"X" in request for request in unit.requests)


async def test_every_capability_is_a_listed_feature_with_its_own_name(clock):
    async with connected(FULL) as (driver, _, _):
        has = driver.capabilities
    found = [*has.readings.values(), *has.alarms.values(), *has.commands.values()]
    listed = {(type(each), each.family) for each in NewaveDriver.features}
    assert {(type(each), each.family) for each in found} - listed == {
        (upswire.Reading, "alarm")
    }
    assert len({has.name(each) for each in found}) == len(found)


async def test_scales_apply_to_volts_and_amperes(clock):
    options = {"voltage_scale": 0.1, "current_scale": "0.01"}
    counts = {"counts_per_volt": 10, "counts_per_amp": 100}
    async with connected(FULL, options=options, **counts) as (driver, unit, _):
        unit.load = 30.3
        values = (await driver.read()).values
    assert (values["input_voltage_l1"], values["output_current_l1"]) == (229, 12.12)


async def test_an_impossible_charge_is_unknown(clock):
    replies = {3024: "30,255" + ",0" * 12}
    async with connected(FULL, replies=replies) as (driver, _, _):
        assert (await driver.read()).values["battery_charge"] is None


async def test_an_outage_is_no_alarm_and_mains_stays_off_with_the_output(envelope):
    async with connected(envelope) as (driver, unit, _):
        unit.set_mains(False)
        unit.charge = 10
        low = await driver.read()
        unit.charge = 0
        dead = await driver.read()
    assert (low.status, dead.status) == (Status.ON_BATTERY, Status.OFF)
    assert low.values["on_battery"] is low.values["battery_low"] is True
    assert low.values["input_bad"] is True
    assert dead.values["mains"] is dead.values["on_battery"] is False
    assert low.alarms == dead.alarms == {}


@pytest.mark.parametrize(
    ("word", "mask", "status", "failing"),
    [
        ("80C2E0A1", "FFFFFFFF", None, True),  # it drains although mains is good
        ("80C2D0B1", "FFFFFFFF", Status.ONLINE, False),  # it recharges
        ("80C2C0A0", "FFFFDFFF", Status.ON_BATTERY, True),  # no bit for discharging
        ("80C2C0B1", "FFFFDFFF", Status.ONLINE, False),
        ("8182E080", "FFFFFFFF", Status.OFF, False),  # the output has gone already
    ],
)
async def test_a_low_battery_is_failing_power_while_it_discharges(
    clock, word, mask, status, failing
):
    async with connected(FULL, replies={3017: word, 3018: mask}) as (driver, *_):
        snapshot = await driver.read()
    assert (snapshot.status, snapshot.values["battery_low"]) == (status, True)
    assert snapshot.values["power_failing"] is failing


@pytest.mark.parametrize("mains", [True, False])
async def test_an_imminent_shutdown_is_failing_power_at_the_next_poll(envelope, mains):
    async with connected(envelope) as (driver, unit, _):
        unit.set_mains(mains)
        await driver.read()
        async with monitored(driver):
            await asyncio.sleep(2)
            unit.alarms.add(631)
            await until(lambda: driver.snapshot.values["power_failing"], within=2)
            unit.alarms.clear()
            await until(lambda: not driver.snapshot.values["power_failing"], within=2)


@pytest.mark.parametrize(
    ("bits", "unsupported", "status", "on_battery"),
    [
        ({5: False, 6: True}, [], Status.BYPASS, False),
        ({5: False, 6: True, 25: True}, [], Status.ECO, False),
        ({25: True}, [], Status.ONLINE, False),
        ({8: True}, [], Status.ONLINE, False),
        ({17: False}, [], Status.BYPASS, False),
        ({17: False, 5: False, 24: True}, [], Status.BYPASS, False),
        ({17: False}, [17], Status.ONLINE, False),
        ({24: True}, [22], Status.OFF, False),
        ({13: True}, [], None, False),
        ({0: False}, [], None, False),
        ({0: False, 1: False, 6: True, 13: True}, [], Status.ON_BATTERY, True),
        ({0: False}, [13], Status.ON_BATTERY, True),
        ({0: False, 13: True}, [0], None, None),
        ({5: False}, [5], Status.ONLINE, False),
        ({2: True, 30: True}, [], Status.ONLINE, False),
    ],
)
async def test_the_status_follows_the_supported_bits(
    clock, bits, unsupported, status, on_battery
):
    mask = ALL_BITS - sum(1 << bit for bit in unsupported)
    async with connected(FULL, stuck_bits=bits, supported_status=mask) as (driver, *_):
        snapshot = await driver.read()
    assert (snapshot.status, snapshot.values["on_battery"]) == (status, on_battery)


async def test_an_unsupported_bit_has_no_reading(clock):
    junk = {"stuck_bits": {14: True, 19: True}, "supported_status": ALL_BITS - 2**14}
    async with connected(FULL, **junk) as (driver, _, _):
        values = (await driver.read()).values
    assert "battery_low" not in values
    assert values["battery_breaker_open"] is True


async def test_each_alarm_item_is_one_alarm_or_one_state(clock):
    async with connected(FULL) as (driver, unit, _):
        calm = await driver.read()
        alarms, states = {}, {}
        for xid in (*range(601, 642), 3009):
            unit.alarms = {xid}
            await driver.read_measurements()
            now = driver.snapshot
            alarms |= dict.fromkeys(now.alarms, xid)
            states |= {k: xid for k, v in now.values.items() if v != calm.values[k]}
    del states["alarm"]
    assert alarms.keys() == driver.capabilities.alarms.keys()
    assert {*alarms.values(), *states.values()} == {*range(601, 642), 3009}
    named = ("general_1", "general_8", "general_16", "fan_failure", "redundancy_lost")
    assert [alarms[key] for key in named] == [601, 608, 616, 626, 641]
    named = ("overload", "shutdown_pending", "on_generator")
    assert [states[key] for key in named] == [620, 630, 3009]


async def test_undocumented_items_are_kept_as_numbers(envelope):
    codes = {"battery_condition": 1, "battery_status": 2, "output_source": 5}
    async with connected(envelope, alarms={626}, **codes) as (driver, _, _):
        snapshot = await driver.read()
    assert {key: snapshot.values[f"{key}_code"] for key in codes} == codes
    assert snapshot.alarms == {"fan_failure": Level.WARNING}


@pytest.mark.parametrize("refusal", [None, "?"])
async def test_an_older_unit_lacks_its_id_slot_and_relays(envelope, refusal):
    async with connected(envelope, revision=1.5, refusal=refusal) as (driver, _, _):
        values = (await driver.read()).values
    assert driver.identity == Identity("Newave", "SIM3")
    assert values["load"] == 30
    assert values.keys().isdisjoint({"slot", "relay_input_1"})


async def test_the_status_word_alone_is_enough(envelope):
    silent = dict.fromkeys((645, 3024, 102, 806))
    async with connected(envelope, replies=silent) as (driver, _, _):
        snapshot = await driver.read()
    assert (snapshot.status, driver.identity.model) == (Status.ONLINE, "SIM3")
    assert snapshot.values.keys().isdisjoint({"load", "overload"})


async def test_a_status_word_without_its_mask_is_not_trusted(envelope):
    with pytest.raises(BadAnswerError, match="3018"):
        async with connected(envelope, replies={3018: None}):
            pass


async def test_there_are_no_settings(clock):
    async with connected(FULL) as (driver, _, _):
        with pytest.raises(NotSupportedError):
            await driver.set("eco_mode_on", True)


@pytest.mark.parametrize(
    ("device", "protocol", "baudrate", "speeds"),
    [
        ("/dev/ttyS0", "auto", None, []),
        ("hid://0665:5161", "newave", None, []),
        ("/dev/ttyS0", "newave", 600, [600]),
        ("127.0.0.1:4001", "newave", None, [None]),
    ],
)
def test_speeds_are_tried_only_where_they_are_open(device, protocol, baudrate, speeds):
    found = NewaveDriver.candidates(upswire.Config(device, protocol, baudrate))
    assert [each.config.baudrate for each in found] == speeds


async def test_the_line_speed_is_found(clock):
    clock.patience = 0.002
    async with serve_pty(make_unit(FULL, baudrate=1200), tick=5) as server:
        driver = await upswire.connect(config(server.address, FULL))
        snapshot = await driver.read()
        await driver.close()
    assert (driver.config.baudrate, snapshot.values["load"]) == (1200, 30)


@pytest.mark.parametrize(
    ("change", "error", "words"),
    [
        ({"request_frame": "{type}{xid}{data}!"}, NoAnswerError, "Nothing answers"),
        ({"reply_frame": "{data}!"}, BadAnswerError, r"'80C280B3\\r' is not item 3017"),
    ],
)
async def test_a_wrong_envelope_fails_soon_and_shows_what_came(
    clock, change, error, words
):
    async with serve_tcp(make_unit(BARE)) as server:
        with pytest.raises(error, match=words):
            async with asyncio.timeout(3):
                await upswire.connect(config(server.address, BARE | change))
