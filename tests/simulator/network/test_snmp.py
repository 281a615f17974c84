"""The simulated network card, as NUT and a manager see it."""

from functools import partial
import re

from pyasn1.codec.ber import decoder, encoder
from pysnmp.proto.api import v2c
import pytest

from harness.nut import Nut
from simulator.snmp import CARDS, Deviation, recorded, serve_snmp, write_pattern

UPS = "1.3.6.1.2.1.33.1."
APC = "1.3.6.1.4.1.318.1.1.1."
XUPS = "1.3.6.1.4.1.534.1."
SOURCE, CHARGE, SHUTDOWN = UPS + "4.1.0", UPS + "2.4.0", UPS + "8.2.0"
ALARMS = UPS + "6.2.1.2"
GET, NEXT, SET = v2c.GetRequestPDU, v2c.GetNextRequestPDU, v2c.SetRequestPDU


def datagram(kind, bindings, version=1, community="private"):
    pdu, message = kind(), v2c.Message()
    api = v2c.apiBulkPDU if kind is v2c.GetBulkRequestPDU else v2c.apiPDU
    api.set_defaults(pdu)
    api.set_varbinds(pdu, bindings)
    message[0], message[1] = version, community
    v2c.apiMessage.set_pdu(message, pdu)
    return encoder.encode(message)


def exchange(card, *request, **options):
    """Return the error's name and the bindings, or None for silence."""
    if not (replies := card.receive(datagram(*request, **options))):
        return None
    message, _ = decoder.decode(replies[0].data, asn1Spec=v2c.Message())
    pdu = v2c.apiMessage.get_pdu(message)
    bindings = [(str(name), value) for name, value in v2c.apiPDU.get_varbinds(pdu)]
    return pdu[1].prettyPrint(), bindings


def read(card, *names, kind=GET, **options):
    return exchange(card, kind, [(name, v2c.null) for name in names], **options)


def write(card, name, value, **options):
    answer = exchange(card, SET, [(name, v2c.Integer(value))], **options)
    return answer and answer[0]


def walk(card, prefix, limit=20):
    values, name = [], prefix
    while len(values) < limit:
        _, [(name, value)] = read(card, name, kind=NEXT)
        if not name.startswith(f"{prefix}."):
            break
        values.append(str(value))
    return values


ONE_PHASE = {"input.voltage": 231, "output.voltage": 230, "ups.load": 30}
BATTERY = {"battery.runtime": 1440, "battery.voltage": 54}
USUAL = ONE_PHASE | BATTERY | {"output.current": 2, "output.frequency": 50}
THREE_PHASES = BATTERY | {"input.L3-N.voltage": 233, "output.L2.current": 13}


@pytest.mark.parametrize(
    ("name", "mib", "expected"),
    [
        ("rfc1628", "ietf", USUAL | {"output.realpower": 300}),
        ("rfc1628-three-phase", "ietf", THREE_PHASES),
        ("apc", "apcc", USUAL | {"ups.realpower": 300}),
        ("apc-old", "apcc", USUAL),
        ("apc-three-phase", "apcc", BATTERY | {"output.L2.current": 13}),
        ("eaton", "eaton_pw_nm2", USUAL | {"outlet.count": 2}),
        ("cyberpower", "cyberpower", USUAL | {"ups.realpower": 300}),
        ("mge", "mge", USUAL),
        ("netagent", "xppc", ONE_PHASE | {"ups.temperature": 27}),
    ],
)
async def test_nut_reads_each_card(socket_enabled, name, mib, expected):
    card = CARDS[name](Deviation.LONG_PHASE_ROWS)
    card.charge, card.recharge_time = 80, float("inf")
    nut = Nut()
    async with serve_snmp(card) as server:
        port = f"{server.host}:{server.port}"
        on_mains = await nut.read("snmp-ups", port, {"mibs": mib, "snmp_version": "v1"})
        card.set_mains(False)
        card.charge = 19
        outage = await nut.read("snmp-ups", port, {"mibs": mib, "snmp_version": "v2c"})
    assert {key: float(on_mains[key]) for key in expected} == expected
    assert (on_mains["battery.charge"], on_mains["ups.model"]) == ("80", card.model)
    assert set(on_mains["ups.status"].split()) - {"CHRG"} == {"OL"}
    words = {"OB", "DISCHRG" if name == "eaton" else "LB"}
    assert set(outage["ups.status"].split()) == words


def test_a_missing_object_fails_the_whole_request_only_in_version_1():
    card = CARDS["rfc1628"]()
    assert read(card, CHARGE, UPS + "99.0", version=0)[0] == "noSuchName"
    error, [(_, charge), (_, missing)] = read(card, CHARGE, UPS + "99.0")
    assert (error, charge, type(missing)) == ("noError", 100, v2c.NoSuchObject)


def test_writing_needs_its_own_community():
    card = CARDS["rfc1628"]()
    assert write(card, SHUTDOWN, 0, community="public") == "noAccess"
    assert write(card, SHUTDOWN, 0, community="public", version=0) == "noSuchName"
    assert write(card, SHUTDOWN, 0, community="wrong") is None
    assert write(card, UPS + "8.5.0", 1) == "noError"
    assert (card.output_on, card.commands) == (True, [])


@pytest.mark.parametrize(
    ("name", "writes", "mains", "returns"),
    [
        ("rfc1628", {SHUTDOWN: 90}, False, True),
        ("rfc1628", {SHUTDOWN: 90}, True, False),
        ("rfc1628", {SHUTDOWN: 90, UPS + "8.3.0": 100}, True, True),
        ("rfc1628", {UPS + "8.5.0": 2, SHUTDOWN: 90}, False, False),
        ("rfc1628", {UPS + "8.1.0": 2, SHUTDOWN: 90}, False, False),
        ("apc", {APC + "6.2.2.0": 3}, True, True),
        ("apc", {APC + "6.2.1.0": 3}, False, False),
        ("apc", {APC + "12.3.2.1.3.1": 10}, False, True),
        ("eaton", {XUPS + "9.6.0": 90, XUPS + "9.1.0": 0}, False, True),
        ("cyberpower", {"1.3.6.1.4.1.3808.1.1.1.6.2.7.0": 90}, False, False),
    ],
)
def test_a_countdown_cuts_on_time_and_may_return(name, writes, mains, returns):
    card = CARDS[name]()
    card.set_mains(mains)
    assert {write(card, *each) for each in writes.items()} == {"noError"}
    card.advance(89)
    assert card.output_on
    card.advance(2)
    assert not card.output_on
    card.advance(300)
    assert card.output_on == (mains and returns)
    card.set_mains(True)
    assert card.output_on == returns


def test_a_write_whose_answer_is_lost_can_be_read_back_and_cancelled():
    card = CARDS["rfc1628"]()
    card.lose_write_answers = 1
    assert write(card, SHUTDOWN, 60) is None
    card.advance(10)
    assert read(card, SHUTDOWN)[1] == [(SHUTDOWN, 50)]
    found = [re.search(write_pattern(SHUTDOWN), r, re.DOTALL) for r in card.requests]
    assert list(map(bool, found)) == [True, False]
    write(card, SHUTDOWN, -1)
    card.advance(100)
    assert card.output_on


def test_a_test_needs_the_present_lock_in_the_same_request():
    card = CARDS["rfc1628"]()
    quick = (UPS + "7.1.0", v2c.ObjectIdentifier(UPS + "7.7.4"))
    lock = (UPS + "7.2.0", v2c.Integer(card.value(UPS + "7.2.0")))
    assert exchange(card, SET, [quick])[0] == "inconsistentValue"
    assert exchange(card, SET, [lock, quick])[0] == "noError"
    assert exchange(card, SET, [lock, quick])[0] != "noError"
    assert (card.value(UPS + "7.3.0"), card.commands) == (5, ["upsTestId=4"])


def test_a_card_without_its_ups_raises_an_alarm_and_misses_the_outage():
    card = CARDS["apc"]()
    card.linked = False
    card.set_mains(False)
    assert walk(card, ALARMS) == [UPS + "6.3.20"]
    assert (card.value(SOURCE), card.value(APC + "8.1.0")) == (3, 2)
    card.linked = True
    assert walk(card, ALARMS) == [UPS + "6.3.2", UPS + "6.3.6"]


@pytest.mark.parametrize(
    ("deviation", "name", "value"),
    [
        (Deviation.PLACEHOLDERS, "4.2.0", 2**32 - 1),
        (Deviation.VOLTS_IN_TENTHS, "3.3.1.3.1", 2310),
        (Deviation.PHANTOM_COPIES, "4.4.1.2.3", 230),
        (Deviation.ROWS_END_IN_ZERO, "4.4.1.2.1.0", 230),
        (Deviation.ALARM_FLOOD, "6.1.0", 2000),
        (Deviation.OVERSIZED_REPLY, "2.4.0", b"x" * 60000),
    ],
    ids=lambda each: getattr(each, "name", ""),
)
def test_a_deviation_changes_what_is_read(deviation, name, value):
    assert read(CARDS["rfc1628"](deviation), UPS + name)[1] == [(UPS + name, value)]


@pytest.mark.parametrize("deviation", ["ENDLESS_WALK", "WALK_STANDS_STILL"])
def test_a_walk_can_fail_to_end(deviation):
    assert len(walk(CARDS["rfc1628"](Deviation[deviation]), UPS + "4.4.1.2")) == 20


def test_a_card_can_take_one_object_at_a_time():
    card = CARDS["cyberpower"](Deviation.ONE_OID_AT_A_TIME)
    assert read(card, SOURCE)
    assert read(card, SOURCE, CHARGE) is None


def test_a_recording_is_served_in_order_also_in_bulk():
    lines = ["1.3.6.9.0|4x|00ff", "1.3.6.10.0|5|", "1.3.6.11.0|67|7"]
    card = recorded(reversed(lines))
    assert card.walk() == lines
    _, bindings = read(card, "1.3", kind=v2c.GetBulkRequestPDU)
    kinds = [v2c.OctetString, v2c.Null, v2c.TimeTicks, v2c.EndOfMibView]
    assert [value.tagSet for _, value in bindings] == [each.tagSet for each in kinds]


def test_a_damaged_request_is_ignored_or_answered():
    card, sound = CARDS["rfc1628"](), datagram(SET, [(SHUTDOWN, v2c.Integer(-1))])
    answers = {
        len(card.receive(sound[:at] + bytes([sound[at] ^ 1 << bit]) + sound[at + 1 :]))
        for at in range(len(sound))
        for bit in range(8)
    }
    assert answers == {0, 1}


@pytest.mark.parametrize("name", CARDS)
def test_a_card_has_the_same_readings_in_every_state(name):
    card = CARDS[name]()

    def objects():
        """Leave out the rows of alarms, which come and go."""
        names = (line.partition("|")[0] for line in card.walk())
        return {n for n in names if not n.startswith((UPS + "6.2", XUPS + "7.2"))}

    at_first = objects()
    for change in (
        *(
            partial(setattr, card, "mode", m)
            for m in ("bypass", "boost", "buck", "eco")
        ),
        card.start_test,
        partial(card.advance, 20),
        partial(card.start_test, deep=True),
        partial(card.set_mains, False),
        partial(card.advance, 3600),
        partial(setattr, card, "linked", False),
    ):
        change()
        assert objects() == at_first


@pytest.mark.parametrize("deviation", Deviation)
def test_every_deviation_shows_on_the_wire(deviation):
    def answers(*deviations):
        card = CARDS["apc"](*deviations, phases=1 + 2 * ("LONG" in deviation.name))
        card.start_test()
        last = card.walk()[-1].partition("|")[0]
        seen = [read(card, SOURCE, last, kind=k) for k in (NEXT, v2c.GetBulkRequestPDU)]
        card.linked = deviation is not Deviation.NO_ROWS_WHEN_LOST
        return str(seen), card.walk()

    assert answers() == answers() != answers(deviation)
