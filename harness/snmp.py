"""net-snmp's real agent, playing a UPS network card."""

from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager
from dataclasses import dataclass
from pathlib import Path
import socket
from tempfile import TemporaryDirectory

from .process import HOST, HarnessError, Program, run
from .tools import provide

AUTH_KEY = "authentication-key"
PRIV_KEY = "privacy-key"

_START_TIMEOUT_SECONDS = 30
_TYPES = {
    "2": "integer",
    "4x": "octet_str",
    "6": "object_id",
    "65": "counter",
    "66": "unsigned",
    "67": "timeticks",
}
_ACCESS = f"""\
rocommunity public {HOST}
rwcommunity private {HOST}
createUser ups SHA {AUTH_KEY} AES {PRIV_KEY}
rwuser ups priv
createUser reader SHA-256 {AUTH_KEY} AES-256 {PRIV_KEY}
rouser reader priv
createUser old MD5 {AUTH_KEY} DES {PRIV_KEY}
rouser old priv
createUser signer SHA-512 {AUTH_KEY}
rouser signer auth
createUser guest
rouser guest noauth
"""


@dataclass(frozen=True)
class Agent:
    """A running snmpd. Its values stay as they are until they are written."""

    program: Program
    port: int

    @property
    def address(self) -> str:
        """Its URL."""
        return f"snmp://{HOST}:{self.port}"

    async def set(self, oid: str, value: int) -> None:
        """Change an integer, with net-snmp's own client."""
        folder = self.program.log_file.parent
        snmpset = provide("nut") / "bin/snmpset"
        target = f"{HOST}:{self.port}"
        command = [str(snmpset), "-v2c", "-cprivate", target, oid, "i", str(value)]
        async with run("snmpset", command, folder, _environment(folder)) as program:
            if await program.process.wait() != 0:
                raise program.error(f"could not set {oid}")


def _environment(folder: Path) -> dict[str, str]:
    scratch = str(folder / "state")
    return {"MIBS": "", "SNMP_PERSISTENT_DIR": scratch, "SNMPCONFPATH": scratch}


def _free_udp_port() -> int:
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind((HOST, 0))
        return int(probe.getsockname()[1])


def _override(row: str) -> str:
    oid, tag, value = row.split("|", 2)
    if tag == "4":
        tag, value = "4x", value.encode().hex()
    if tag not in _TYPES:
        raise HarnessError(f"snmpd cannot serve {row}")
    if tag == "4x":
        value = f"0x{value}" if value else '""'
    return f"override -rw .{oid} {_TYPES[tag]} {'.' * (tag == '6')}{value}"


@asynccontextmanager
async def run_snmpd(walk: Iterable[str], port: int = 0) -> AsyncIterator[Agent]:
    """Serve the rows of `Card.walk`, all writable, with a new engine id each time."""
    port = port or _free_udp_port()
    # snmpd has a system group of its own.
    rows = [_override(row) for row in walk if not row.startswith("1.3.6.1.2.1.1.")]
    with TemporaryDirectory(prefix="snmpd-") as name:
        folder = Path(name)
        lines = [f"agentaddress udp:{HOST}:{port}", _ACCESS, *rows, ""]
        (folder / "card.conf").write_text("\n".join(lines))
        snmpd = provide("nut") / "sbin/snmpd"
        command = [str(snmpd), "-f", "-C", "-c", "card.conf", "-I", "-smux", "-Le"]
        async with run("snmpd", command, folder, _environment(folder)) as program:

            async def is_serving() -> bool:
                return "NET-SNMP version" in program.log

            await program.wait_until(is_serving, _START_TIMEOUT_SECONDS)
            yield Agent(program, port)
