"""Arm a unit that cuts at once, after systemd has made the file systems read-only.

`serve` leaves an order in a file as it ends. The hook that `--install` wrote runs
`main` on that file.
"""

import asyncio
from contextlib import suppress
import json
import os
from pathlib import Path
import sys

from ...config import Config, Host
from ...driver.base import Driver
from ...errors import UpsError
from ...links.address import EndpointKind
from ...protocols.registry import create_driver

VARIABLE = "UPSWIRE_HALT_ORDER"
"""Names the file. The service sets it only where the hook has been written."""
_TRYING_SECONDS = 40.0
"""systemd allows a hook 90 s."""
_FIELDS = ("device", "protocol", "baudrate", "dtr", "rts")


def order_path(config: Config) -> Path | None:
    """Return where to leave an order, if the hook could reach the unit."""
    # The network is down by then.
    local = config.endpoint.kind is EndpointKind.USB or "://" not in config.device
    return Path(path) if local and (path := os.environ.get(VARIABLE)) else None


def leave_order(path: Path, driver: Driver, delay: float) -> bool:
    """Write the order, and return whether that worked."""
    config = driver.config
    order = {
        "config": {key: getattr(config, key) for key in _FIELDS}
        | {"options": dict(config.options)},
        "memory": driver.host.memory,
        "delay": round(delay),
    }
    try:
        path.touch(0o600)  # The options may hold the unit's password.
        path.write_text(json.dumps(order), encoding="ascii")
    except OSError:
        return False
    return True


def withdraw_order(path: Path) -> None:
    """Remove an order, as the program runs again and the host has not halted."""
    with suppress(OSError):
        path.unlink()


async def carry_out(text: str) -> bool:
    """Arm the unit as an order says, and return whether that was done in time."""
    order = json.loads(text)
    driver = create_driver(Config(**order["config"]), Host(memory=order["memory"]))
    with suppress(TimeoutError):
        async with asyncio.timeout(_TRYING_SECONDS):
            while True:
                try:
                    async with driver:
                        await driver.arm(order["delay"])
                except UpsError as error:
                    print("upswire:", error, file=sys.stderr)
                    await asyncio.sleep(1)
                else:
                    return True
    return False


def main() -> None:
    """Carry out the order in the file that the first argument names."""
    sys.exit(not asyncio.run(carry_out(Path(sys.argv[1]).read_text("ascii"))))
