"""The three links, seen from the host's end."""

import asyncio
from contextlib import contextmanager
import os
from pathlib import Path
import socket
import termios
import tty

import pytest

from simulator.faults import Fault, Faults
from simulator.megatec import MegatecUnit
from simulator.server import serve_hid, serve_pty, serve_tcp

pytestmark = pytest.mark.usefixtures("socket_enabled")

RATING = b"#230.0 006 24.00 50.0\r"


def quick_unit(**options):
    return MegatecUnit(baudrate=115200, reply_delay=0, **options)


@contextmanager
def host(server, speed=termios.B115200):
    """Open the server's address, whatever its kind, as a descriptor."""
    if server.address.startswith("socket://"):
        fd = socket.create_connection(("127.0.0.1", server.port)).detach()
    elif Path(server.address).is_socket():
        fd = server.open_handle().detach()
    else:
        fd = os.open(server.address, os.O_RDWR | os.O_NOCTTY)
        settings = termios.tcgetattr(fd)
        settings[tty.ISPEED] = settings[tty.OSPEED] = speed
        termios.tcsetattr(fd, termios.TCSANOW, settings)
    try:
        yield fd
    finally:
        os.close(fd)


async def read(fd, timeout=5):
    loop = asyncio.get_running_loop()
    readable = asyncio.Event()
    loop.add_reader(fd, readable.set)
    try:
        await asyncio.wait_for(readable.wait(), timeout)
    finally:
        loop.remove_reader(fd)
    return os.read(fd, 4096)


async def ask(fd, request, size=1, timeout=5):
    os.write(fd, request)
    data = b""
    while len(data) < size and (more := await read(fd, timeout)):
        data += more
    return data


@pytest.fixture(params=["pty", "tcp", "hid"])
async def server(request):
    serve, options = {
        "pty": (serve_pty, {}),
        "tcp": (serve_tcp, {}),
        "hid": (serve_hid, {"bridge": None}),
    }[request.param]
    async with serve(quick_unit(), **options) as server:
        yield server


async def test_link_comes_back_at_the_same_address(server):
    address = server.address
    with host(server) as fd:
        assert await ask(fd, b"F\r") == RATING
        await server.unplug()
        assert await read(fd) == b""
    with pytest.raises((FileNotFoundError, ConnectionRefusedError)), host(server):
        pass
    server.unit = quick_unit(dialect="QS")
    await server.plug()
    assert server.address == address
    with host(server) as fd:
        assert await ask(fd, b"M\r") == b"V\r"


async def test_silent_unit_hears_nothing(server):
    server.silent = True
    with host(server) as fd:
        with pytest.raises(TimeoutError):
            await ask(fd, b"Q\rF\r", timeout=0.05)
        server.send(b"!")
        assert await read(fd) == b"!"
    assert server.unit.requests == []


async def test_faults_and_junk_reach_the_host(server):
    server.faults = Faults()
    server.faults.force(Fault.DOUBLED)
    with host(server) as fd:
        assert await ask(fd, b"F\r", 44) == RATING * 2
        server.start_junk()
        assert len(await ask(fd, b"C\r", 200)) >= 200


@pytest.mark.parametrize("serve", [serve_pty, serve_tcp, serve_hid])
async def test_server_leaves_nothing_behind(serve):
    def descriptors():
        return len(list(Path("/proc/self/fd").iterdir()))

    before = descriptors()
    async with serve(MegatecUnit()) as server:
        with host(server):
            server.start_junk()
    assert descriptors() == before


async def test_exchange_takes_no_less_than_its_wire_time():
    loop = asyncio.get_running_loop()
    async with serve_tcp(MegatecUnit()) as server:
        with host(server) as fd:
            start = loop.time()
            await ask(fd, b"Q1\r", 47)
            assert loop.time() - start >= 50 * 10 / 2400 + server.unit.reply_delay
        assert server.unit.now > 0


async def test_unit_hears_nothing_at_the_wrong_speed():
    async with serve_pty(quick_unit()) as server:
        with host(server, termios.B9600) as fd, pytest.raises(TimeoutError):
            await ask(fd, b"F\r", timeout=0.05)
        assert server.unit.requests == []


@pytest.mark.parametrize("paced", [True, False])
async def test_connection_can_close_after_each_reply(paced):
    async with serve_tcp(quick_unit(), paced=paced) as server:
        server.close_after_reply = True
        with host(server) as fd:
            assert await ask(fd, b"F\r", 1000) == RATING


async def test_cypress_bridge_takes_and_gives_padded_reports():
    async with serve_hid(quick_unit()) as server:
        with host(server) as fd:
            os.write(fd, b"Q\r\0\0\0\0\0\0")
            for report in (b"S.5R0003", b"\r", b"F\r"):
                os.write(fd, b"\0" + report.ljust(8, b"\0"))
            reports = [await read(fd) for _ in range(3)]
        assert reports == [b"#230.0 0", b"06 24.00", b" 50.0\r\0\0"]
        assert server.unit.commands == ["S.5R0003"]
