"""What the tests that share a guest have in common."""

import json

import pytest

from harness.kernel import Guest

SHARES_THE_GUEST = [
    pytest.mark.asyncio(loop_scope="session"),
    pytest.mark.xdist_group("kernel"),
    pytest.mark.timeout(900),
]


async def listed(guest):
    """Return what `upswire list` shows of each USB unit, by the name of its socket."""
    ports = json.loads(await guest.run("upswire", "list", "--json"))
    return [port for port in ports if "://" in port["device"]]


def address(server):
    """Return the address of a unit in the guest, as an owner might type it."""
    identity = server.identity
    ids = f"{identity.vendor_id:04x}:{identity.product_id:04x}"
    return f"usb://{ids}?port={Guest.port(server)}"


async def read(guest, device, *flags):
    return json.loads(await guest.run("upswire", "read", device, "--json", *flags))
