"""The simulated NUT server, as a client sees it."""

import asyncio
import ssl

import pytest

from harness.nut import Nut
from simulator.nut import NutUnit, self_signed, serve_nut
from simulator.server.sessions import Mishap
from tests.clock import until

MONITOR = ("USERNAME monuser", "PASSWORD secret")
ADMIN = ("USERNAME admin", "PASSWORD admin-secret")
STATUS = "GET VAR ups ups.status"
DENIED = "ERR ACCESS-DENIED"


async def ask(client, *requests):
    """Return the first line of the answer to the last request."""
    reader, writer = client
    for request in requests:
        writer.write(f"{request}\n".encode())
        answer = await reader.readline()
    return answer.decode().rstrip("\n")


async def test_upsc_reads_a_dump_with_its_quoting(socket_enabled):
    dump = {"ups.status": "OL", "ups.model": 'A "B" \\ #1'}
    async with serve_nut({"first": NutUnit(), "ups": NutUnit(dump)}) as server:
        assert await Nut().upsc(server.port) == dump


async def test_only_login_checks_the_password(clock, connect):
    async with serve_nut(NutUnit()) as server:
        client = await connect(server)
        assert await ask(client, "USERNAME monuser", "PASSWORD wrong") == "OK"
        assert await ask(client, "LOGIN ups") == DENIED
        assert await ask(client, "PASSWORD secret") == "ERR ALREADY-SET-PASSWORD"
        assert await ask(client, STATUS) == 'VAR ups ups.status "OL"'


async def test_orders_need_rights_and_ok_is_not_done(clock, connect):
    unit = NutUnit()
    unit.order_delay = 2
    order = "INSTCMD ups outlet.1.load.off"
    async with serve_nut(unit) as server:
        assert await ask(await connect(server), *MONITOR, order) == DENIED
        admin = await connect(server)
        key = (await ask(admin, *ADMIN, "SET TRACKING ON", order)).split()[2]
        assert await ask(admin, f"GET TRACKING {key}") == "PENDING"
        assert unit.outlets[0].on
        await asyncio.sleep(3)
        assert await ask(admin, f"GET TRACKING {key}") == "SUCCESS"
        assert not unit.outlets[0].on
        refused = await ask(admin, 'SET VAR ups input.transfer.low "5"')
        assert refused == "ERR INVALID-VALUE"


@pytest.mark.parametrize(("leaves", "seconds"), [(True, 5), (False, 20)])
async def test_the_primary_waits_for_a_secondary(clock, connect, leaves, seconds):
    unit = NutUnit()
    async with serve_nut(unit) as server:
        server.has_primary = True
        client = await connect(server)
        await ask(client, *MONITOR, "LOGIN ups")
        unit.set_mains(False)
        unit.charge = 10
        assert await ask(client, STATUS) == 'VAR ups ups.status "FSD OB DISCHRG LB"'
        if leaves:
            await ask(client, "LOGOUT")
        waited = await until(lambda: server.primary_stopped_at, 30, step=0.1)
        assert waited == pytest.approx(seconds, abs=0.5)
        await until(lambda: not unit.output_on, 21, step=0.5)


async def test_stale_data_heals_and_a_silent_client_is_dropped(clock, connect):
    async with serve_nut(NutUnit(), tick=5) as server:
        client = await connect(server)
        server.unit.linked = False
        assert await ask(client, "LIST VAR ups") == "ERR DATA-STALE"
        server.unit.linked = True
        assert (await ask(client, STATUS)).endswith('"OL"')
        assert await until(client[0].at_eof, 61, step=0.5) >= 60


async def test_starttls_hides_the_password(clock, connect):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    async with serve_nut(NutUnit()) as server:
        client = await connect(server)
        assert await ask(client, "STARTTLS") == "ERR FEATURE-NOT-CONFIGURED"
        server.tls = self_signed()
        assert await ask(client, "STARTTLS") == "OK STARTTLS"
        await client[1].start_tls(context)
        assert await ask(client, *MONITOR, "LOGIN ups") == "OK"
        assert (server.logins(), server.plain_passwords) == (1, 0)


@pytest.mark.parametrize(
    ("dialect", "requests", "answer"),
    [
        ("qnap", ["PROTVER"], "ERR UNKNOWN-COMMAND"),
        ("qnap", ["USERNAME admin", "PASSWORD 123456", "LOGIN qnapups"], "OK"),
        ("unifi", ["LIST RW ups"], "ERR INVALID-ARGUMENT"),
        ("esphome", [STATUS], DENIED),
        ("esphome", [*MONITOR, "LOGIN ups"], "ERR INVALID-ARGUMENT"),
        ("esp32", ["USERNAME monuser", "PASSWORD wrong"], DENIED),
        ("esp32", ["GET VAR ups ups.serial"], 'VAR ups ups.serial "Unknown"'),
    ],
)
async def test_other_servers_differ(clock, connect, dialect, requests, answer):
    async with serve_nut(NutUnit(), dialect=dialect) as server:
        assert await ask(await connect(server), *requests) == answer


async def test_a_fourth_connection_restarts_a_unifi(clock, connect):
    async with serve_nut(NutUnit(), dialect="unifi") as server:
        clients = [await connect(server) for _ in range(4)]
        assert await clients[0][0].read() == b""
        assert server.restarts == 1


@pytest.mark.parametrize("mishap", Mishap)
async def test_a_mishap_keeps_a_list_from_ending(clock, connect, mishap):
    async with serve_nut(NutUnit()) as server:
        server.mishap = mishap
        client = await connect(server)
        assert await ask(client, "LIST VAR ups") == "BEGIN LIST VAR ups"
        await asyncio.sleep(0.5)
        rest = await client[0].read(1 << 20)
        assert b"END LIST" not in rest
        assert (len(rest) > 65536) == (mishap in (Mishap.FLOOD, Mishap.ENDLESS_LINE))
        assert client[0].at_eof() == (mishap is Mishap.CLOSE_MID_LIST)


@pytest.mark.parametrize(
    ("command", "seconds", "name", "value"),
    [
        ("shutdown.return", 5, "ups.timer.shutdown", "15"),
        ("shutdown.return", 25, "ups.status", "OL OFF"),
        ("shutdown.return", 35, "ups.status", "OL"),
        ("load.off.delay 3", 300, "ups.status", "OL OFF"),
        ("test.battery.start.quick", 5, "ups.status", "OL DISCHRG"),
        ("test.battery.start.quick", 15, "ups.test.result", "Done and passed"),
        ("beeper.mute", 0, "ups.beeper.status", "muted"),
    ],
)
def test_a_command_shows_in_the_variables(command, seconds, name, value):
    unit = NutUnit()
    unit.receive(f"INSTCMD ups {command}\n".encode())
    unit.advance(seconds)
    assert (unit.variables()[name], unit.commands) == (value, [command])
