import asyncio
import logging
import socket

import pytest

from simulator.nut import DIALECTS, NutUnit, User, self_signed
from simulator.server.sessions import Mishap
from tests.clock import until
from tests.upswire.bench import Station, cancel
from upswire import errors

from .rig import MONITOR, follow, notices, serve


async def two_units(bench, **options):
    units = {"a": NutUnit(serial_number="A"), "b": NutUnit(serial_number="B")}
    server = (await serve(bench, units)).server
    stations = [Station(server, f"{server.address}/{name}") for name in units]
    for station in stations:
        station.polling = bench.monitor(await bench.connect(station, **options))
    return server, stations


@pytest.mark.parametrize("dialect", DIALECTS)
async def test_every_kind_of_server_is_followed_on_one_connection(bench, dialect):
    name, user = next(iter(DIALECTS[dialect].users.items()))
    station = await follow(bench, None, dialect, username=name, password=user.password)
    await station.ups.log_in()
    station.unit.set_mains(False)
    await until(lambda: station.values["on_battery"], within=0.3)
    assert station.ups.config.options["ups_name"] == DIALECTS[dialect].name
    assert (len(station.server.sessions), station.server.restarts) == (1, 0)
    assert (station.ups.login_error, notices(station)) == (None, [])
    assert not any(
        line.startswith(("SET", "INSTCMD", "FSD", "PRIMARY"))
        for line in station.server.requests
    )


async def test_a_server_that_has_only_the_list_of_variables_is_followed(bench):
    station = await serve(bench)
    verbs = ("STARTTLS", "GET", "LOGIN", "LIST UPS", "LIST RW", "LIST CMD")
    station.server.errors = dict.fromkeys(verbs, "UNKNOWN-COMMAND")
    bench.monitor(await bench.connect(station, ups_name="ups", **MONITOR))
    station.unit.set_mains(False)
    await until(lambda: station.values["on_battery"], within=1.5)


async def test_several_units_are_offered_and_a_wrong_name_is_explained(bench):
    station = await serve(bench, {"a": NutUnit(), "b": NutUnit()})
    with pytest.raises(errors.SeveralUnitsError) as raised:
        await bench.connect(station)
    assert raised.value.units == {"a": "Simulated UPS", "b": "Simulated UPS"}
    with pytest.raises(errors.UnknownUnitError, match=r"/c\. .* are: a, b\."):
        await bench.connect(station, ups_name="c")
    await until(lambda: not station.server.sessions, within=0.1)


async def test_units_on_one_server_share_a_connection(bench):
    server, (first, second) = await two_units(bench)
    server.units["b"].set_mains(False)
    await until(lambda: second.values["on_battery"], within=0.3)
    assert (first.values["on_battery"], server.connections) == (False, 1)


async def test_each_of_two_units_is_logged_in_until_it_is_closed(bench):
    server, (first, second) = await two_units(bench, **MONITOR)

    async def logins():
        await asyncio.sleep(1)
        return server.logins("a"), server.logins("b"), len(server.sessions)

    assert await logins() == (0, 0, 1)
    await first.ups.log_in()
    assert await logins() == (1, 0, 1)
    await second.ups.log_in()
    assert await logins() == (1, 1, 2)
    await cancel(first.polling)
    await first.ups.close()
    assert await logins() == (0, 1, 1)


async def test_a_unit_that_leaves_takes_its_login_and_not_the_others_link(bench):
    server, (first, second) = await two_units(bench, **MONITOR)
    await first.ups.log_in()
    await cancel(first.polling)
    await first.ups.close()
    await asyncio.sleep(10)
    assert (server.logins("a"), len(server.sessions), second.news) == (0, 1, [])


async def test_the_login_outlasts_stale_data_and_returns_after_a_restart(bench):
    station = await follow(bench, **MONITOR)
    server = station.server
    await station.ups.log_in()
    await station.ups.log_in()
    connections = server.connections
    station.unit.linked = False
    await asyncio.sleep(20)
    station.unit.linked = True
    await until(lambda: station.news[-1] is None, within=1)
    assert (server.logins(), server.connections) == (1, connections)
    server.restart()
    await until(server.logins, within=1)


async def test_a_cancelled_read_leaves_the_connection_in_step(bench):
    station = await bench.connect(await serve(bench), **MONITOR)
    await station.ups.log_in()
    connections = station.server.connections
    reading = asyncio.create_task(station.ups.read_measurements())
    await asyncio.sleep(0)
    await cancel(reading)
    station.unit.set_mains(False)
    await station.ups.read_status()
    assert station.values["on_battery"]
    assert (station.server.logins(), station.server.connections) == (1, connections)


async def test_the_primary_waits_for_us(bench):
    station = await follow(bench, **MONITOR)
    station.server.has_primary = True
    await station.ups.log_in()
    station.unit.set_mains(False)
    station.unit.charge = 5
    await until(lambda: station.unit.forced_shutdown, within=1)
    await asyncio.sleep(12)
    assert station.values["power_failing"]
    assert station.server.primary_stopped_at is None


@pytest.mark.parametrize("options", [{}, {**MONITOR, "password": "wrong"}])
async def test_a_refused_login_is_a_notice_and_is_tried_again(bench, options):
    station = await follow(bench, **options)
    assert (bool(station.ups.login_error), notices(station)) == (bool(options), [])
    await station.ups.log_in()
    assert notices(station) == ["login_refused"]
    assert station.ups.capabilities.commands == {}
    station.server.users["monuser"] = User("wrong")
    await asyncio.sleep(61)
    assert notices(station) == ([] if options else ["login_refused"])
    assert (station.ups.login_error, station.news) == (None, [])


async def test_a_server_that_checks_the_password_at_once_refuses_the_connection(bench):
    station = await serve(bench, dialect="esphome")
    with pytest.raises(errors.LoginRefusedError):
        await bench.connect(station, username="monuser", password="wrong")


@pytest.mark.parametrize("options", [{}, MONITOR])
async def test_a_synologys_list_is_blamed_and_not_the_password(bench, options):
    station = await serve(bench, dialect="synology")
    station.server.address_allowed = False
    with pytest.raises(errors.AddressNotAllowedError, match="permitted devices"):
        await bench.connect(station, **options)


async def test_a_refused_connection_names_the_line_to_add(bench):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        station = Station(None, f"nut://127.0.0.1:{closed.getsockname()[1]}")
        with pytest.raises(errors.ServerNotListeningError, match="LISTEN"):
            await bench.connect(station)


@pytest.mark.parametrize("dialect", ["upsd", "esp32"])
async def test_a_connection_that_was_dropped_as_idle_is_made_again(bench, dialect):
    station = await bench.connect(await serve(bench, dialect=dialect))
    assert (await station.after(70))["mains"]
    assert station.server.connections == 2


async def test_another_unit_under_the_same_name_is_not_taken(bench):
    station = await follow(bench)
    station.unit.serial_number = "OTHER"
    await until(lambda: station.news, within=20, step=0.5)
    assert isinstance(station.news[0], errors.DifferentUnitError)


async def test_tls_is_used_and_never_given_up(bench):
    station = await serve(bench, tls=self_signed())
    bench.monitor(await bench.connect(station, **MONITOR))
    assert station.ups.config.options["require_tls"] is True
    station.server.tls = None
    station.server.restart()
    await until(lambda: station.news, within=9, step=0.5)
    assert isinstance(station.news[0], errors.EncryptionLostError)
    with pytest.raises(errors.EncryptionLostError):
        await bench.connect(
            Station(None, station.address), **station.ups.config.options
        )
    assert station.server.plain_passwords == 0


async def test_tls_that_has_never_worked_does_not_keep_a_server_unread(bench):
    station = await serve(bench, tls=self_signed())
    station.server.tls.sni_callback = lambda *_: 40  # the alert for a failed handshake
    await bench.connect(station)
    assert "require_tls" not in station.ups.config.options
    assert (station.values["mains"], station.server.connections) == (True, 2)


@pytest.mark.parametrize(
    ("mishap", "cause"),
    [
        (Mishap.HANG, "no whole reply came within 5 s"),
        (Mishap.DRIP, "no whole reply came within 5 s"),
        (Mishap.CLOSE_MID_LIST, "it hung up"),
        (Mishap.FLOOD, "longer than 256 KiB"),
        (Mishap.ENDLESS_LINE, "longer than 4096 bytes"),
    ],
)
async def test_a_broken_server_is_a_lost_link_with_its_cause(bench, mishap, cause):
    station = await follow(bench)
    station.server.mishap = mishap
    station.unit.set_mains(False)
    await until(lambda: station.news, within=9, step=0.5)
    assert cause in str(station.news[0])
    station.server.mishap = None
    await until(lambda: station.values["on_battery"], within=7, step=0.1)


async def test_a_password_is_in_no_log(bench, caplog):
    caplog.set_level(logging.DEBUG)
    password = 'hunter2 "#\\ü'
    station = await serve(bench)
    station.server.users["monuser"] = User(password)
    await bench.connect(station, username="monuser", password=password)
    assert station.ups.login_error is None
    shown = (
        caplog.text
        + "".join(each.text for each in station.ups.host.wire.transfers)
        + repr(station.ups.config)
    )
    assert b"PASSWORD".hex(" ") in shown
    assert "hunter2" not in shown
    assert b"hunter2".hex(" ") not in shown


async def test_a_password_cannot_carry_a_second_request(bench):
    station = await serve(bench)
    with pytest.raises(errors.InvalidValueError, match="password cannot be that"):
        await bench.connect(station, username="primary", password="x\nFSD ups")
    assert station.server.connections == 0
