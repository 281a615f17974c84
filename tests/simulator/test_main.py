"""The simulator's command line, and the profiles that it offers."""

from pathlib import Path
import socket
from subprocess import PIPE, Popen
import sys

import pytest

from simulator.profiles import NETWORK_PROFILES, PROFILES


def start(*arguments):
    """Start it as a shell starts a background job."""
    shell = ["sh", "-c", 'trap "" INT; exec "$@"', "sh"]
    command = [*shell, sys.executable, "-m", "simulator", *arguments]
    root = Path(__file__).parents[2]
    return Popen(command, cwd=root, stdin=PIPE, stdout=PIPE, text=True, bufsize=1)


@pytest.mark.usefixtures("socket_enabled")
@pytest.mark.parametrize("name", PROFILES | NETWORK_PROFILES)
async def test_profile_serves_a_fresh_unit(name):
    profile = (PROFILES | NETWORK_PROFILES)[name]
    async with profile.serve() as first, profile.serve() as second:
        first.unit.set_mains(False)
        assert first.unit.discharging
        assert not second.unit.discharging


@pytest.mark.usefixtures("socket_enabled")
def test_orders_reach_the_unit():
    with start("megatec", "--tcp", "0") as process:
        try:
            port = int(process.stdout.readline().rpartition(":")[2])
            for order in ("cut", "low"):
                print(order, file=process.stdin)
                process.stdout.readline()
            with socket.create_connection(("127.0.0.1", port), timeout=5) as link:
                link.sendall(b"Q1\r")
                with link.makefile("rb") as replies:
                    assert replies.read(47).endswith(b" 11001001\r")
        finally:
            print("quit", file=process.stdin)
    assert process.returncode == 0


def test_termination_removes_the_port():
    with start("megatec") as process:
        port = Path(process.stdout.readline().strip())
        existed = port.is_char_device()
        process.terminate()
    assert existed
    assert not port.parent.exists()
