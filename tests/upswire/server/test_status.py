import asyncio

from hypothesis import given, strategies as st
import pytest

from upswire import Level, Status
from upswire.server import Share

from .rig import unit

FLAGS = ["battery_low", "charging", "overload", "replace_battery", "power_failing"]


@pytest.mark.parametrize(
    ("ups", "status"),
    [
        (unit("testing", battery_low=True), "OL"),
        (unit("bypass", alarms={"fan_failure": Level.CRITICAL}), "OL"),
        (unit("eco"), "OL"),
        (unit("boost", charging=True), "OL BOOST CHRG"),
        (unit("buck", overload=True, replace_battery=True), "OL TRIM OVER RB"),
        (unit("on_battery", replace_battery=True), "OB"),
        (unit("on_battery", battery_low=True), "OB LB"),
        (unit("off", mains=False), "OL OFF"),
        (unit(None), "DATA-STALE"),
    ],
)
async def test_status_words(rig, ups, status):
    rig.share.update(ups)
    assert await (await rig.connect()).status() == status


@given(
    st.sampled_from(Status),
    st.fixed_dictionaries(dict.fromkeys(FLAGS, st.none() | st.booleans())),
)
async def test_nothing_on_mains_is_a_word_that_stops_a_client(status, flags):
    share = Share()
    share.update(unit(status, alarms={"fan_failure": Level.CRITICAL}, **flags))
    first, *others = share.variables()["ups.status"].value.split()
    if status is Status.ON_BATTERY:
        assert (first, others) == ("OB", ["LB"] if flags["battery_low"] else [])
    else:
        assert first == "OL"
        assert set(others) <= {"BOOST", "TRIM", "CHRG", "OVER", "RB"}


async def test_an_output_that_is_off_for_a_moment_is_not_announced(rig):
    client = await rig.connect()
    seen = []
    for status in ("off", "online", "off", "off", "off", "online"):
        rig.share.update(unit(status))
        await asyncio.sleep(2)
        seen.append(await client.status())
    assert seen == ["OL", "OL", "OL", "OL", "OL OFF", "OL"]


async def test_a_link_lost_on_mains_is_stale_data(rig):
    client = await rig.connect()
    rig.share.lose_link()
    assert await client.status() == "DATA-STALE"
    assert await client.ask("LIST VAR ups") == "ERR DATA-STALE"
    assert await client.log_in() == "OK"
    rig.share.update(unit())
    assert await client.status() == "OL"


async def test_a_link_lost_on_battery_keeps_the_last_values_for_a_time(rig):
    client = await rig.connect()
    rig.share.hold = 50
    rig.share.update(unit("on_battery", battery_charge=70))
    rig.share.lose_link()
    await asyncio.sleep(49)
    rig.share.lose_link()
    assert (await client.variables())["battery.charge"] == "70"
    assert await client.status() == "OB"
    await asyncio.sleep(2)
    assert await client.status() == "DATA-STALE"


async def test_a_client_that_saw_a_dip_hears_of_mains_before_stale_data(rig):
    client = await rig.logged_in()
    rig.share.update(unit("on_battery"))
    assert await client.status() == "OB"
    rig.share.update(unit())
    rig.share.lose_link()
    assert await client.ask("GET VAR ups ups.mfr") == 'VAR ups ups.mfr "Maker"'
    assert [await client.status(), await client.status()] == ["OL", "DATA-STALE"]


async def test_the_forced_shutdown_is_announced_whatever_is_known(rig):
    unread = Share("unread")
    rig.server.shares.append(unread)
    client = await rig.connect()
    assert await client.status("unread") == "DATA-STALE"
    rig.share.forced = unread.forced = True
    assert await client.status() == "FSD OB LB"
    rig.share.lose_link()
    assert await client.status() == "FSD OB LB"
    found = await client.variables("unread")
    assert (found["ups.status"], found["ups.mfr"], found["ups.model"]) == (
        "FSD OB LB",
        "Unknown",
        "UPS",
    )
    rig.share.update(unit())
    rig.share.forced = False
    assert await client.status() == "OL"
