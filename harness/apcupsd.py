"""A real apcupsd that reads a simulated Smart-UPS, and cannot stop this machine."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from .process import HOST, Program, free_port, is_listening, run
from .tools import provide

_START_TIMEOUT_SECONDS = 60
_CONFIGURATION = """\
## apcupsd.conf v1.1 ##
UPSCABLE smart
UPSTYPE modbus
DEVICE {device}
POLLTIME 1
ONBATTERYDELAY 0
NOLOGON disable
KILLDELAY 0
NETSERVER on
NISIP {host}
NISPORT {port}
EVENTSFILE {folder}/events
LOCKFILE {folder}
SCRIPTDIR {folder}
PWRFAILDIR {folder}
NOLOGINDIR {folder}
"""


@dataclass(frozen=True)
class Apcupsd:
    """A running apcupsd."""

    program: Program
    port: int

    @property
    def address(self) -> str:
        """What `upswire` calls it."""
        return f"apcupsd://{HOST}:{self.port}"


@asynccontextmanager
async def run_apcupsd(device: str) -> AsyncIterator[Apcupsd]:
    """Serve the Smart-UPS on a pty to a free loopback port."""
    with TemporaryDirectory(prefix="apcupsd-") as name:
        folder, port = Path(name), free_port()
        (folder / "apcupsd.conf").write_text(
            _CONFIGURATION.format(device=device, host=HOST, port=port, folder=folder)
        )
        # All that apcupsd does to its host goes through this script.
        (folder / "apccontrol").write_text("#!/bin/sh\n")
        (folder / "apccontrol").chmod(0o755)
        command = [
            f"{provide('nut')}/sbin/apcupsd",
            "-b",
            "-f",
            f"{folder}/apcupsd.conf",
        ]
        async with run("apcupsd", [*command, "-P", folder / "pid"], folder) as program:
            await program.wait_until(
                partial(is_listening, port), _START_TIMEOUT_SECONDS
            )
            yield Apcupsd(program, port)
