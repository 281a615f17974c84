"""NUT's snmp-ups and our driver read the same simulated card."""

from contextlib import asynccontextmanager

import pytest

from simulator.snmp import CARDS, serve_snmp
import upswire

BASIC = {
    "battery.charge": "battery_charge",
    "input.voltage": "input_voltage",
    "output.frequency": "output_frequency",
    "output.voltage": "output_voltage",
    "ups.load": "load",
}
COMMON = BASIC | {
    "battery.runtime": "battery_runtime",
    "battery.voltage": "battery_voltage",
    "input.frequency": "input_frequency",
    "output.current": "output_current",
}
THREE_PHASES = {
    name.format(phase): f"{key}_l{phase}"
    for phase in (1, 2, 3)
    for name, key in {
        "input.L{}-N.voltage": "input_voltage",
        "output.L{}-N.voltage": "output_voltage",
        "output.L{}.current": "output_current",
        "output.L{}.power.percent": "load",
        "output.L{}.realpower": "power",
    }.items()
}
MIBS = {
    "rfc1628": ("ietf", COMMON | {"output.realpower": "power"}),
    "rfc1628-three-phase": ("ietf", THREE_PHASES),
    "apc": ("apcc", COMMON | {"ups.realpower": "power", "ups.power": "apparent_power"}),
    "eaton": ("eaton_pw_nm2", COMMON | {"ups.temperature": "temperature"}),
    "cyberpower": ("cyberpower", COMMON | {"ups.realpower": "power"}),
    "mge": ("mge", COMMON),
    "netagent": ("xppc", BASIC | {"ups.temperature": "battery_temperature"}),
}


@asynccontextmanager
async def served(card):
    """Yield NUT's name for the card's address, and our driver. Its clock stands."""
    async with serve_snmp(card, tick=3600) as server:
        config = upswire.Config(server.address, options={"community": "private"})
        async with upswire.create_driver(config) as ups:
            yield f"{server.host}:{server.port}", ups


@pytest.mark.parametrize("name", MIBS)
async def test_both_read_the_same_on_mains_and_in_an_outage(nut, name):
    card, (mibs, keys) = CARDS[name](), MIBS[name]
    async with served(card) as (port, ups):
        for mains, word, status in (
            (True, "OL", "online"),
            (False, "OB", "on_battery"),
        ):
            card.set_mains(mains)
            card.charge, card.load = (100, 30) if mains else (65, 46)
            theirs = await nut.read("snmp-ups", port, {"mibs": mibs})
            ours = await ups.read()
            assert (word in theirs["ups.status"].split(), ours.status) == (True, status)
            assert theirs["ups.model"] == ups.identity.model
            for variable, key in keys.items():
                # The two may take objects of different resolution.
                near = pytest.approx(ours.values[key], rel=0.02, abs=0.5)
                assert float(theirs[variable]) == near, variable


async def test_nut_sees_the_countdown_that_we_began(nut):
    async with served(CARDS["rfc1628"]()) as (port, ups):
        await ups.arm(300)
        theirs = await nut.read("snmp-ups", port, {"mibs": "ietf"})
    left, start = (int(theirs[f"ups.timer.{each}"]) for each in ("shutdown", "start"))
    assert (0 < left <= 300, theirs["ups.start.auto"]) == (True, "yes")
    assert start - left == pytest.approx(60, abs=5)
