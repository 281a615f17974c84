"""net-snmp's real agent plays the card, in every version of SNMP."""

import asyncio
import sys

import pytest
import pytest_asyncio

from harness.snmp import AUTH_KEY, PRIV_KEY, run_snmpd
from simulator.snmp import CARDS
import upswire
from upswire.protocols.snmp import errors

SOURCE = "1.3.6.1.2.1.33.1.4.1.0"
SIGNED = {"snmp_version": "3", "username": "ups", "auth_key": AUTH_KEY}
PRIVATE = {**SIGNED, "priv_key": PRIV_KEY}
WRITERS = {
    "1": {"snmp_version": "1", "write_community": "private"},
    "2c": {"snmp_version": "2c", "community": "private"},
    "3": PRIVATE,
}
READERS = {
    "1": {"snmp_version": "1"},
    "2c": {},
    "sha256-aes256": PRIVATE
    | {"username": "reader", "auth_protocol": "sha256", "priv_protocol": "aes256"},
    "md5-des": PRIVATE
    | {"username": "old", "auth_protocol": "md5", "priv_protocol": "des"},
    "sha512": SIGNED | {"username": "signer", "auth_protocol": "sha512"},
    "no-keys": {"snmp_version": "3", "username": "guest"},
}


def driver(agent, options):
    return upswire.create_driver(upswire.Config(agent.address, options=options))


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def agent():
    """Share an agent among the tests that change nothing."""
    async with run_snmpd(CARDS["apc"]().walk()) as agent:
        yield agent


@pytest.mark.parametrize("options", WRITERS.values(), ids=WRITERS)
async def test_an_outage_is_seen_and_the_unit_is_armed(options):
    async with (
        run_snmpd(CARDS["rfc1628"]().walk()) as agent,
        driver(agent, options) as ups,
    ):
        snapshot = await ups.read()
        assert (snapshot.status, snapshot.values["power"]) == ("online", 300)
        await agent.set(SOURCE, 5)
        assert (await ups.read()).status == "on_battery"
        assert await ups.arm(120)
        assert ups.snapshot.countdown == upswire.Countdown(120, True, ours=True)
        await ups.disarm()
        assert ups.snapshot.countdown is None


@pytest.mark.parametrize("options", READERS.values(), ids=READERS)
async def test_whoever_may_only_read_is_told_so(agent, options):
    async with driver(agent, options) as ups:
        snapshot = await ups.read()
        assert (ups.identity.model, snapshot.values["load"]) == ("Rack 1500", 30)
        assert [each.key for each in snapshot.notices] == ["snmp_read_only"]
        with pytest.raises(errors.ReadOnlyError):
            await ups.send("start_test")


async def test_each_mistake_has_its_own_message(agent):
    mistakes = [
        (PRIVATE | {"username": "nobody"}, errors.UnknownUserError),
        (PRIVATE | {"auth_key": "wrong-secret"}, errors.WrongAuthKeyError),
        (PRIVATE | {"auth_protocol": "md5"}, errors.WrongAuthKeyError),
        (PRIVATE | {"priv_key": "wrong-secret"}, errors.WrongPrivacyKeyError),
        (SIGNED, errors.AccessDeniedError),
        (READERS["sha512"] | {"priv_key": PRIV_KEY}, errors.AccessDeniedError),
        ({"community": "wrong-secret"}, errors.CardSilentError),
    ]
    tries = (driver(agent, options).connect() for options, _ in mistakes)
    raised = await asyncio.gather(*tries, return_exceptions=True)
    assert [type(each) for each in raised] == [error for _, error in mistakes]
    assert "secret" not in str(raised)


async def test_the_command_line_reads_with_a_user_and_prints_no_warning(agent):
    keys = (f"--auth-key={AUTH_KEY}", f"--priv-key={PRIV_KEY}")
    process = await asyncio.create_subprocess_exec(
        *(sys.executable, "-m", "upswire", "read", agent.address, "--username=ups"),
        *keys,
        stdout=asyncio.subprocess.PIPE,
        stderr=asyncio.subprocess.PIPE,
    )
    shown, complaints = await process.communicate()
    assert (process.returncode, complaints) == (0, b"")
    # The default community, which may only read, would have brought a notice.
    assert b"notice" not in shown


async def test_a_computer_is_no_ups():
    async with run_snmpd([]) as agent:
        with pytest.raises(errors.NotAUpsError):
            await driver(agent, {}).connect()


async def test_a_card_with_a_new_engine_id_is_reached_again():
    walk = CARDS["rfc1628"]().walk()
    async with run_snmpd(walk) as agent:
        ups = driver(agent, PRIVATE)
        await ups.connect()
    async with run_snmpd(walk, agent.port), ups:
        assert (await ups.read()).status == "online"


async def test_polling_goes_on_when_the_engine_forgets_the_card(agent, monkeypatch):
    usm = "upswire.protocols.snmp.channel.usm"
    monkeypatch.setattr(f"{usm}._FORGET_AFTER_REQUESTS", 7)
    async with driver(agent, PRIVATE) as ups:
        assert (await ups.read()).values["battery_runtime"] == 1800
