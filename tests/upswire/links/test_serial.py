import asyncio
import errno
import fcntl
import os
from pathlib import Path
import termios

import pytest
import serialx

from simulator.megatec import MegatecUnit
from tests.upswire.bench import cancel
from upswire import Config, connect
from upswire.errors import LinkError
from upswire.links.link import MAX_BUFFER_BYTES
from upswire.links.serial import SerialLink
from upswire.links.wire import WireLog

MODEM_CALLS = (termios.TIOCMGET, termios.TIOCMSET, termios.TIOCMBIS, termios.TIOCMBIC)


class Port(SerialLink):
    def __init__(self, device, **lines):
        super().__init__(device, WireLog(), baudrate=2400, **lines)

    async def __aenter__(self):
        await self.open()
        return self

    async def __aexit__(self, *_):
        await self.close()

    async def answers(self):
        await self.write(b"F\r")
        await asyncio.sleep(1)
        return self.discard().startswith(b"#230.0")


async def failure(device):
    with pytest.raises(LinkError) as caught:
        await connect(Config(str(device)))
    return str(caught.value)


async def test_a_missing_port_is_named(tmp_path):
    assert f"There is no port {tmp_path}/tty. " in await failure(f" {tmp_path}/tty ")


async def test_a_file_or_folder_is_not_a_port(tmp_path):
    (tmp_path / "file").touch()
    assert "not a serial device" in await failure(tmp_path / "file")
    assert "not a serial device" in await failure(tmp_path)


async def test_a_forbidden_port_names_the_group(tmp_path, monkeypatch):
    real_open = os.open

    def forbid(path, *arguments, **options):
        if Path(path).parent == tmp_path:
            raise PermissionError(errno.EACCES, "Permission denied")
        return real_open(path, *arguments, **options)

    monkeypatch.setattr(os, "open", forbid)
    said = await failure(tmp_path / "tty")
    assert "No permission" in said
    assert "dialout" in said


async def test_a_port_in_use_names_the_likely_holders(bench):
    station = await bench.attach(link="serial")
    assert "NUT, apcupsd and upswire serve" in await failure(station.address)
    assert (await station.after())["mains"]


async def test_a_server_that_is_down_is_named(bench):
    station = await bench.serve()
    await station.server.unplug()
    said = await failure(station.address.removeprefix("socket://"))
    assert f"Cannot connect to {station.address}: Connection refused" in said


async def test_an_unknown_kind_of_url_is_refused():
    assert "kind of URL is not available" in await failure("nonsense://ups")


@pytest.mark.parametrize(
    ("lines", "changes"),
    [
        (
            {},
            {termios.TIOCMBIS: termios.TIOCM_DTR, termios.TIOCMBIC: termios.TIOCM_RTS},
        ),
        (
            {"dtr": False, "rts": True},
            {termios.TIOCMBIS: termios.TIOCM_RTS, termios.TIOCMBIC: termios.TIOCM_DTR},
        ),
    ],
)
async def test_the_modem_lines_are_set(bench, monkeypatch, lines, changes):
    made, ioctl = {}, fcntl.ioctl

    def with_lines(descriptor, call, *values):
        if call not in MODEM_CALLS:
            return ioctl(descriptor, call, *values)
        made[call] = values[0][0]
        return 0

    monkeypatch.setattr(fcntl, "ioctl", with_lines)
    async with Port((await bench.serve(link="serial")).address, **lines) as port:
        assert made == changes
        assert await port.has_modem_lines()


@pytest.mark.parametrize("code", [errno.ENOTTY, errno.EINVAL, errno.EPIPE])
async def test_a_port_that_refuses_the_modem_lines_works(bench, monkeypatch, code):
    ioctl = fcntl.ioctl

    def refuse(descriptor, call, *values):
        if call in MODEM_CALLS:
            raise OSError(code, os.strerror(code))
        return ioctl(descriptor, call, *values)

    monkeypatch.setattr(fcntl, "ioctl", refuse)
    assert (await bench.attach(link="serial")).status == "online"


async def test_the_speed_changes_on_an_open_port(bench):
    station = await bench.serve(MegatecUnit(baudrate=9600), "serial")
    async with Port(station.address) as port:
        assert not await port.answers()
        await port.set_baudrate(9600)
        assert await port.answers()


@pytest.mark.parametrize("link", ["serial", "tcp"])
async def test_a_link_that_breaks_fails_every_call_until_it_is_opened(bench, link):
    station = await bench.serve(link=link)
    async with Port(station.address) as port:
        assert await port.answers()
        await station.server.unplug()
        for call in (port.read(5), port.write(b"F\r"), port.set_baudrate(9600)):
            with pytest.raises(LinkError, match="Check the cable"):
                await call
        await station.server.plug()
        await port.open()
        assert await port.answers()


async def test_a_back_ends_own_errors_become_ours(bench, monkeypatch):
    def fail(*_arguments, **_options):
        raise serialx.SerialException("no luck")

    async with Port((await bench.serve(link="serial")).address) as port:
        for method in ("get_modem_pins", "reconfigure_port", "write"):
            monkeypatch.setattr(serialx.SerialTransport, method, fail)
        assert not await port.has_modem_lines()
        for call in (port.set_baudrate(9600), port.write(b"F\r")):
            with pytest.raises(LinkError, match="no luck"):
                await call


async def test_unread_bytes_are_limited_to_the_newest(bench):
    station = await bench.serve()
    async with Port(station.address) as port:
        for block in (*[bytes(4096)] * 40, b"end"):
            station.server.send(block)
            await asyncio.sleep(0.1)
        kept = port.discard()
    assert len(kept) <= MAX_BUFFER_BYTES
    assert kept.endswith(b"end")


async def test_an_open_that_is_cancelled_leaves_the_port_free(bench):
    port = Port((await bench.serve(link="serial")).address)
    for turns in range(25):
        opening = asyncio.create_task(port.open())
        for _ in range(turns):
            await asyncio.sleep(0)
        await cancel(opening)
        await port.close()
        async with port:
            assert await port.answers()


async def test_an_rfc2217_server_is_told_the_speed_and_carries_the_bytes(clock):
    unit, settings, agreed = MegatecUnit(), {}, set()

    async def serve(reader, writer):
        """Agree to every Telnet option, and confirm every setting."""
        while byte := await reader.read(1):
            if byte != b"\xff":
                writer.writelines(reply.data for reply in unit.receive(byte))
                continue
            verb, option = await reader.readexactly(2)
            if verb == 0xFA:
                body = await reader.readuntil(b"\xff\xf0")
                settings[body[0]] = int.from_bytes(body[1:-2])
                writer.write(bytes([0xFF, verb, option, body[0] + 100]) + body[1:])
            elif (verb, option) not in agreed:
                agreed.add((verb, option))
                writer.write(bytes([0xFF, {0xFB: 0xFD, 0xFD: 0xFB}[verb], option]))
        writer.close()

    async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
        port = server.sockets[0].getsockname()[1]
        ups = await connect(Config(f"rfc2217://127.0.0.1:{port}"))
        await ups.close()
    assert ups.identity.model == unit.model
    assert settings[1] == 2400


async def test_an_esphome_url_reaches_serialx_whole(bench, monkeypatch):
    station, given = await bench.serve(), []
    create = serialx.create_serial_connection

    async def proxy(loop, factory, url, baudrate, **options):
        given.append((url, baudrate))
        return await create(loop, factory, station.server.address, baudrate, **options)

    monkeypatch.setattr(serialx, "create_serial_connection", proxy)
    station.address = "esphome://proxy.example:6053/?port_name=UPS&key=a%2Bb"
    assert (await bench.connect(station)).status == "online"
    assert given == [(station.address, 2400)]


@pytest.mark.parametrize("hangs", [False, True])
async def test_a_proxy_that_fails_does_not_give_its_key_away(clock, monkeypatch, hangs):
    async def proxy(_loop, _factory, url, *_arguments, **_options):
        await asyncio.sleep(60 * hangs)
        raise RuntimeError(f"no {url}")

    monkeypatch.setattr(serialx, "create_serial_connection", proxy)
    said = await failure("esphome://proxy.example?key=secret")
    assert ("timed out" if hangs else "no esphome://proxy.example.") in said
    assert "secret" not in said
