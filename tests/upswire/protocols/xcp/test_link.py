"""Finding a unit, the modes of the link, and losing and regaining it."""

import asyncio
import logging

import pytest
import serialx

from simulator.megatec import MegatecUnit
from simulator.xcp import Ack, unit_9355, unit_minimal, unit_with_outlets
from tests.clock import until
import upswire
from upswire import Config, errors
from upswire.protocols.xcp import XcpDriver, errors as xcp

from .rig import refuse


async def detect(rig, clock, protocol="auto"):
    start = clock.now
    ups = await upswire.connect(Config(rig.server.address, protocol))
    await ups.close()
    return ups.config, clock.now - start


@pytest.mark.parametrize(
    ("baudrate", "within"),
    [(9600, 10), (19200, 10), (4800, 45), (2400, 45), (1200, 45)],
)
async def test_auto_finds_a_9355_on_its_service_port(serve, clock, baudrate, within):
    rig = await serve(unit_9355(baudrate=baudrate, service_port=True), pty=True)
    config, took = await detect(rig, clock)
    assert (config.protocol, config.baudrate, config.options) == ("xcp", baudrate, {})
    assert took < within


async def test_a_silent_port_is_given_up_within_its_share(serve, clock):
    rig = await serve(unit_9355(), pty=True)
    rig.server.silent, start = True, clock.now
    with pytest.raises(errors.NoAnswerError):
        await detect(rig, clock, "xcp")
    assert clock.now - start < 20


@pytest.mark.parametrize("options", [{}, {"ascii_mode": True, "password": "SDSDSD"}])
async def test_auto_sends_no_letter_at_the_speed_of_old_apc_units(serve, options):
    rig = await serve(unit_9355(baudrate=2400), pty=True)
    heard = bytearray()
    rig.unit.receive = lambda data: heard.extend(data) or []
    for candidate in XcpDriver.candidates(Config(rig.server.address, options=options)):
        with pytest.raises(errors.NoAnswerError):
            await XcpDriver(candidate.config).connect()
    assert heard.hex(" ") == ("" if options else "1b" + " ab 01 a0 b4" * 2)


def test_usb_hid_is_not_tried():
    assert list(XcpDriver.candidates(Config("hid://0665:5161"))) == []


async def test_a_unit_in_its_menus_that_wants_authorization_is_found(attach):
    unit = unit_with_outlets()
    unit.xcp_mode, unit.open_commands = False, set()
    assert (await attach(unit)).ups.snapshot.status == "online"


@pytest.mark.parametrize("delay", [None, 1.5, 1.95])
async def test_a_unit_may_leave_its_menus_in_silence_or_slowly(attach, delay):
    unit = unit_with_outlets()
    unit.xcp_mode = False
    if delay:
        unit.delays[0xA0] = delay
    else:
        unit.unanswered.add(0xA0)
    assert (await attach(unit)).ups.snapshot.status == "online"


@pytest.mark.parametrize("protocol", ["auto", "xcp"])
async def test_a_port_that_needs_rts_gets_it_and_keeps_it(
    serve, clock, monkeypatch, protocol
):
    rig = await serve(unit_9355(baudrate=19200), pty=True)
    connect = serialx.create_serial_connection

    def through_the_cable(*arguments, **options):
        rig.server.silent = options.get("rts_on_open") is not serialx.PinState.HIGH
        return connect(*arguments, **options)

    monkeypatch.setattr(serialx, "create_serial_connection", through_the_cable)
    config, _ = await detect(rig, clock, protocol)
    assert (config.protocol, config.baudrate, config.rts) == ("xcp", 19200, True)


@pytest.mark.parametrize("code", [0x36, 0x40, 0x41, 0x95])
async def test_busy_at_connecting_means_later(attach, code):
    usual, unit = await attach(unit_with_outlets()), unit_with_outlets()
    refuse(unit, code, Ack.BUSY, times=2 if code == 0x95 else 8)
    ups = (await attach(unit)).ups
    assert (ups.identity, ups.capabilities) == (
        usual.ups.identity,
        usual.ups.capabilities,
    )


async def test_a_unit_that_stays_busy_is_not_taken_for_a_lesser_one(serve):
    rig = await serve(unit_with_outlets())
    ups = XcpDriver(rig.config())
    rig.unit.refusals = {0x40: Ack.BUSY}
    with pytest.raises(xcp.BusyError):
        await ups.connect()
    for rig.unit.refusals in ({0x95: Ack.BUSY}, {}):
        async with ups:
            assert ("horn" in ups.capabilities.settings) is (not rig.unit.refusals)


@pytest.mark.parametrize("make", [unit_9355, unit_minimal])
async def test_a_unit_may_take_nearly_two_seconds_to_answer(attach, make):
    rig = await attach(make(reply_delay=1.9))
    async with rig.monitored() as news:
        await asyncio.sleep(60)
        rig.unit.set_mains(False)
        await until(lambda: rig.values["on_battery"], 6)
    assert news == []


async def test_the_service_port_may_lose_a_request_after_a_long_silence(attach):
    rig = await attach(unit_9355(service_port=True))
    await asyncio.sleep(50)
    await rig.ups.send("enter_bypass")
    assert rig.ups.snapshot.status == "bypass"


async def test_a_password_authorizes_and_is_never_logged(attach, caplog):
    caplog.set_level(logging.DEBUG)
    for ascii_mode in (False, True):
        options = {"password": "Zx9!qK", "ascii_mode": ascii_mode}
        rig = await attach(
            unit_with_outlets(**options), unrequested_mode=True, **options
        )
        await rig.ups.set("outlet_1", False)
        assert rig.unit.commands == ["output_off outlet 1"]
        dump = [each.text for each in rig.ups.host.wire.transfers]
        await rig.after(3)
        assert "(secret)" not in rig.ups.host.wire.transfers[-1].text
        await rig.ups.close()
        text = " ".join([caplog.text, *dump, repr(rig.ups.config)])
        assert "(secret)" in text
        for form in (b"Zx9!", b"Zx9!".hex().upper().encode()):
            assert form.decode() not in text
            assert form.hex(" ") not in text


async def test_monitoring_needs_no_password(attach):
    rig = await attach(unit_with_outlets(password="Zx9!qK"))
    assert rig.values["load"] == 30
    with pytest.raises(xcp.UnacknowledgedError):
        await rig.ups.send("turn_off")


@pytest.mark.parametrize("password", ["short", "pässwd"])
def test_a_bad_password_is_refused_without_being_shown(password):
    with pytest.raises(errors.InvalidValueError) as caught:
        XcpDriver(Config("/dev/null", options={"password": password}))
    assert password not in str(caught.value)


async def test_pushed_changes_show_at_once_and_stop_on_close(attach):
    rig = await attach(unit_with_outlets(), unrequested_mode=True)
    rig.unit.set_mains(False)
    await until(lambda: rig.values["on_battery"], 0.2)
    await asyncio.sleep(1)
    rig.unit.set_alarm(193)
    await until(lambda: rig.values["alarm"], 0.6)
    await rig.ups.close()
    assert not rig.unit.unrequested


async def test_a_push_shows_even_in_a_long_pause_and_closing_then_still_ends_it(attach):
    rig = await attach(unit_with_outlets(authorization_pause=2), unrequested_mode=True)
    command = asyncio.create_task(rig.ups.send("turn_off"))
    await asyncio.sleep(0.3)
    rig.unit.set_mains(False)
    await until(lambda: rig.values["on_battery"], 0.2)
    await rig.ups.close()
    with pytest.raises(errors.LinkError):
        await command
    assert (rig.unit.unrequested, rig.unit.commands) == (False, [])


async def test_unrequested_mode_is_set_again_only_after_a_restart(attach):
    rig = await attach(unit_with_outlets(), unrequested_mode=True, tick=1)
    async with rig.monitored():
        await asyncio.sleep(400)
        assert rig.heard.count("a1") == 1
        rig.unit.restart()
        await until(lambda: rig.unit.unrequested, 152, step=1)


async def test_unrequested_mode_is_not_asked_of_a_unit_that_lacks_it(attach):
    assert "a1" not in (await attach(unit_9355(), unrequested_mode=True)).heard


async def test_blocks_that_come_unasked_disturb_nothing(attach):
    unit = unit_with_outlets()
    unit.unrequested = True
    rig = await attach(unit)
    mains = rig.record(lambda snapshot: snapshot.values["mains"])
    async with rig.monitored() as news:
        for present in (False, True) * 3:
            unit.set_mains(present)
            await asyncio.sleep(25.3)
    assert (mains, news) == ([True] + [False, True] * 3, [])


@pytest.mark.parametrize(
    "trouble", ["silence", "junk", "unplugged", "another protocol"]
)
@pytest.mark.parametrize("sub_units", [0, 2])
async def test_a_dead_link_is_reported_once_and_heals(attach, trouble, sub_units):
    rig = await attach(unit_9355(sub_units=sub_units))
    server = rig.server
    async with rig.monitored() as news:
        for lasts in (20, 20.7, 21.4, 22.1):
            rig.unit.set_mains(False)
            await asyncio.sleep(3)
            news.clear()
            server.silent = trouble in ("silence", "junk")
            if trouble == "junk":
                server.start_junk()
            elif trouble == "unplugged":
                await server.unplug()
            elif trouble == "another protocol":
                server.unit = MegatecUnit()
            await until(lambda: news, 10, step=0.1)
            await asyncio.sleep(lasts)
            assert rig.values["on_battery"]
            rig.unit.set_mains(True)
            server.silent, server.unit = False, rig.unit
            server.stop_junk()
            await server.plug()
            await until(lambda: len(news) == 2, 5, step=0.1)
            assert (news[1], rig.values["on_battery"]) == (None, False)
    assert rig.unit.commands == []


async def test_another_ups_on_the_port_is_noticed_and_gets_no_command(attach):
    rig, other = await attach(unit_9355()), unit_with_outlets()
    async with rig.monitored() as news:
        await rig.server.unplug()
        rig.server.unit = other
        await rig.server.plug()
        await until(lambda: news, 10)
        assert isinstance(news[0], errors.DifferentUnitError)
        with pytest.raises(errors.UpsError):
            await rig.ups.send("turn_off")
    assert (other.commands, rig.values["rated_power"]) == ([], 13500)


async def test_a_cable_moved_without_a_gap_gets_no_command(attach):
    rig, other = await attach(unit_9355()), unit_with_outlets()
    rig.server.unit = other
    with pytest.raises(errors.DifferentUnitError):
        await rig.ups.send("turn_off")
    assert other.commands == []


async def test_a_cable_moved_without_a_gap_shows_no_foreign_meter_or_alarm(attach):
    rig, other = await attach(unit_9355()), unit_with_outlets()
    other.set_alarm(193)
    seen = rig.record(lambda snapshot: (snapshot.values["load"], snapshot.alarms))
    async with rig.monitored() as news:
        rig.server.unit = other
        await until(lambda: news, 18)
    assert isinstance(news[0], errors.DifferentUnitError)
    assert seen == [(33.2, {})]


async def test_nothing_is_left_running_and_a_closed_driver_says_so(serve):
    rig = await serve(unit_with_outlets())
    before = asyncio.all_tasks()
    ups = XcpDriver(rig.config(unrequested_mode=True))
    for _ in range(2):
        with pytest.raises(errors.LinkError):
            await ups.read()
        async with ups:
            await ups.read()
    assert asyncio.all_tasks() == before
