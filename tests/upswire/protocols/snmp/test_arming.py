"""A UPS is armed only where its output is known to return, and that is declared."""

import asyncio
import re

import pytest

from simulator.snmp import write_pattern
from tests.clock import until
from tests.upswire.protocols.contract.subject import Order
from upswire import Recall
from upswire.errors import NotConfirmedError, NotSupportedError, RefusedError, UpsError

from .conftest import APC, RFC, XUPS, make

NO_TIMERS = {f"{RFC}.8.2.0": None}


def notices(station):
    return [each.key for each in station.ups.snapshot.notices]


def lose(card, oid):
    Order(write_pattern(oid), "").lose_always(card)


def cycle(card, seconds=1200):
    """Move the card's clock. Return when its output went, and when it was back."""
    changes, start = [], card.now
    for _ in range(seconds):
        before = card.output_on
        card.advance(1)
        if card.output_on != before:
            changes.append(card.now - start)
    return pytest.approx(changes, abs=8)


@pytest.mark.parametrize(
    ("card", "recall"),
    [
        (make("eaton"), Recall.CANCEL),
        (make("mge"), Recall.CANCEL),
        (make("netagent"), Recall.CANCEL),
        (make("apc"), Recall.NONE),
        (make("eaton", overrides=NO_TIMERS), Recall.NONE),
    ],
    ids=["eaton", "mge", "netagent", "apc", "xups-alone"],
)
async def test_the_output_returns_although_mains_never_went(attach, card, recall):
    ups = (await attach(card)).ups
    assert ups.capabilities.arming.recall is recall
    assert await ups.arm(90) is (recall is Recall.CANCEL)
    assert cycle(card) == [90, 150 if recall is Recall.CANCEL else 100]


@pytest.mark.parametrize(
    "card",
    [
        make("cyberpower"),
        make("eppc"),
        make("netagent", overrides=NO_TIMERS),
        make("eaton", commands_locked=True),
        make("rfc1628", overrides={f"{RFC}.8.1.0": -1, f"{RFC}.8.5.0": -1}),
        make("rfc1628", overrides={"1.3.6.1.2.1.1.1.0": "The Cs141 SNMP Agent"}),
        make("rfc1628", system_id="1.3.6.1.2.1.33"),
        make("rfc1628", overrides={"1.3.6.1.4.1.53973.1.1.1.1.1.2.0": "PowerScale"}),
    ],
    ids="cyberpower eppc xppc locked placeholders cs141 generex abb".split(),  # noqa: SIM905
)
async def test_where_the_return_is_not_established_nothing_is_written(attach, card):
    station = await attach(card)
    with pytest.raises(NotSupportedError):
        await station.ups.arm(120)
    assert "shutdown_and_return" not in station.ups.capabilities.commands
    assert (card.writes, notices(station)) == ([], [])


@pytest.mark.parametrize("name", ["rfc1628", "apc"])
@pytest.mark.parametrize("community", [None, "wrong"])
async def test_a_card_that_may_not_be_written_says_so_on_mains(attach, name, community):
    station = await attach(name, write_community=community)
    assert station.ups.capabilities.arming is None
    assert (station.status, notices(station)) == ("online", ["snmp_read_only"])


async def test_the_check_of_write_access_changes_no_setting(attach):
    station = await attach(make("rfc1628", auto_restart=False, lose_write_answers=1))
    assert station.ups.capabilities.arming
    assert (station.unit.auto_restart, station.unit.commands) == (False, [])


@pytest.mark.parametrize(("allowed", "hours"), [(True, 1), (False, 24)])
async def test_a_change_of_write_access_is_noticed(attach, clock, allowed, hours):
    card = make("rfc1628", write_community=None if allowed else "public")
    station = await attach(card, write_community=None)
    card.write_community = "public" if allowed else None
    await station.after(120)
    assert bool(notices(station)) is allowed
    clock.now += hours * 3600
    await station.after()
    assert (
        bool(station.ups.capabilities.arming) is allowed is not bool(notices(station))
    )


async def test_write_access_is_not_put_in_doubt_during_an_outage(attach, clock):
    station = await attach()
    clock.now += 25 * 3600
    await asyncio.sleep(6)
    station.unit.set_mains(False)
    station.unit.writes.clear()
    await station.ups.connect()
    await station.after(70)
    assert station.unit.writes == []


async def test_a_card_that_fails_the_check_for_another_cause_stays_armable(
    attach, clock
):
    station = await attach()
    card, receive = station.unit, station.unit.receive

    def fail_writes(data):
        card.linked = not re.search(write_pattern(f"{RFC}.8.5.0"), data, re.DOTALL)
        replies, card.linked = receive(data), True
        return replies

    card.receive = fail_writes
    clock.now += 25 * 3600
    await station.after()
    assert (len(card.writes), notices(station)) == (1, [])
    card.receive = receive
    await station.after(301)
    assert len(card.writes) == 2


async def test_an_apc_that_would_cut_at_once_is_armed_once_that_is_mended(watch):
    station = await watch(make("apc", shutdown_delay=0))
    assert station.ups.capabilities.arming is None
    assert notices(station) == ["snmp_short_delay"]
    station.unit.shutdown_delay = 180
    await until(lambda: not notices(station), within=75, step=5)
    assert station.ups.capabilities.arming.delay(30) == 180


@pytest.mark.parametrize("delay", [0, 30])
async def test_an_apc_whose_delay_was_just_shortened_is_not_armed(attach, delay):
    station = await attach("apc")
    station.unit.overrides[f"{APC}.5.2.10.0"] = delay * 100
    with pytest.raises(RefusedError):
        await station.ups.arm(90)
    assert station.unit.commands == []


async def test_an_order_that_cannot_be_read_back_is_never_repeated(attach):
    station = await attach(make("eaton", overrides={**NO_TIMERS, f"{XUPS}.7.1.0": 0}))
    station.unit.lose_write_answers = 1
    with pytest.raises(NotConfirmedError):
        await station.ups.arm(120)
    assert station.unit.commands == ["xupsLoadShedSecsWithRestart=120"]


async def test_settings_that_would_keep_the_output_off_are_changed_and_put_back(attach):
    card = make("rfc1628", shuts_down_system=True, auto_restart=False)
    ups = (await attach(card)).ups
    await ups.arm(540)
    await ups.arm(540)
    await ups.disarm()
    assert (card.shuts_down_system, card.auto_restart) == (True, False)
    assert [card.seconds_left(each) for each in ("shutdown", "startup")] == [-1, -1]
    await ups.arm(120)
    assert cycle(card) == [120, 180]


@pytest.mark.parametrize(("first", "second"), [(540, 120), (120, 540)])
async def test_a_second_order_replaces_the_first(attach, first, second):
    station = await attach()
    await station.ups.arm(first)
    await station.ups.arm(second)
    assert cycle(station.unit) == [second, second + 60]


@pytest.mark.parametrize(("first", "second"), [(540, 120), (120, 540)])
@pytest.mark.parametrize("writes", [1, 2])
async def test_the_output_returns_wherever_a_second_order_is_cut_short(
    attach, first, second, writes
):
    station = await attach()
    card, receive = station.unit, station.unit.receive
    await station.ups.arm(first)
    card.writes.clear()
    card.receive = lambda data: receive(data) if len(card.writes) < writes else []
    await asyncio.gather(station.ups.arm(second), return_exceptions=True)
    assert 0 <= card.seconds_left("shutdown") < card.seconds_left("startup")


async def test_no_cut_is_ordered_if_the_start_cannot_be(attach):
    station = await attach(make("rfc1628", shuts_down_system=True))
    lose(station.unit, f"{RFC}.8.3.0")
    with pytest.raises(RefusedError):
        await station.ups.arm(120)
    assert cycle(station.unit) == []


async def test_a_cut_that_never_arrives_leaves_nothing_behind(attach):
    station = await attach(make("rfc1628", shuts_down_system=True))
    card = station.unit
    lose(card, f"{RFC}.8.2.0")
    with pytest.raises(UpsError):
        await station.ups.arm(120)
    assert (card.shuts_down_system, card.seconds_left("startup")) == (True, -1)


async def test_a_cancel_that_comes_too_late_leaves_the_start_running(attach):
    station = await attach()
    await station.ups.arm(20)
    await asyncio.sleep(25)
    await station.ups.disarm()
    assert cycle(station.unit) == [55]
