"""What the tests on a real kernel have in common."""

import json
import re

import pytest

from harness.kernel import Guest

SHARES_THE_GUEST = [
    pytest.mark.asyncio(loop_scope="session"),
    pytest.mark.xdist_group("kernel"),
    pytest.mark.timeout(900),
]


def ids_of(server):
    return f"{server.identity.vendor_id:04x}:{server.identity.product_id:04x}"


async def listed(guest, *servers):
    """Return the address under which `upswire list` shows each of these units, once."""
    ports = json.loads(await guest.run("upswire", "list", "--json"))
    addresses = []
    for server in servers:
        socket = Guest.port(server).partition("-")[2]
        ours = re.compile(rf"://{ids_of(server)}\?port=[^&]*-{socket}(&|$)")
        [address] = [each["device"] for each in ports if ours.search(each["device"])]
        addresses.append(address)
    return addresses


async def read(guest, address, *flags):
    return json.loads(await guest.run("upswire", "read", address, "--json", *flags))


def nut_command(driver, server, *options):
    """Return the command line of a NUT driver that takes this unit and no other."""
    vendor, product = ids_of(server).split(":")
    socket = int(Guest.port(server).partition("-")[2])
    # bcmxcp_usb has no such options, and takes the first unit that it knows.
    if driver != "bcmxcp_usb":
        options += f"vendorid={vendor}", f"productid={product}", f"busport={socket:03}"
    return [driver, *(word for option in options for word in ("-x", option))]


async def nut_reads(guest, driver, server, *options):
    output = await guest.run(*nut_command(driver, server, *options), "-d", "1")
    return dict(re.findall(r"^([a-z]+\.[\w.]+): (.*)$", output, re.MULTILINE))
