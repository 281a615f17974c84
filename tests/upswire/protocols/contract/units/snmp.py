from functools import partial

from simulator.snmp import CARDS, Deviation, write_pattern
from tests.upswire.protocols.contract.subject import Order, Silence, Subject

RFC = "1.3.6.1.2.1.33.1"
APC = "1.3.6.1.4.1.318.1.1.1"
CYBERPOWER = "1.3.6.1.4.1.3808.1.1.1"


def write(oid, record):
    return Order(write_pattern(oid), record, damage=None)


def vanishes(oid, key):
    return Silence(lambda card: card.overrides.update({oid: None}), (key,))


def card(name, make, shutdown, test, load, **options):
    return Subject(
        name=name,
        make=make,
        link="snmp",
        options={"write_community": "private", **options},
        shutdown=shutdown,
        test=test,
        drain=lambda unit: unit.start_test(deep=True),
        silences={"load": vanishes(load, "load")},
    )


SUBJECTS = [
    card(
        "rfc1628-v1",
        partial(CARDS["rfc1628"], Deviation.TEST_READS_ON_BATTERY),
        write(f"{RFC}.8.2.0", r"upsShutdownAfterDelay=\d"),
        write(f"{RFC}.7.1.0", "upsTestId"),
        f"{RFC}.4.4.1.5.1",
        snmp_version="1",
    ),
    card(
        "apc",
        CARDS["apc-old"],
        write(f"{APC}.6.2.2.0", "Reboot"),
        write(f"{APC}.7.2.2.0", "Diagnostics"),
        f"{APC}.4.3.3.0",
    ),
    card(
        "cyberpower",
        CARDS["cyberpower"],
        None,
        write(f"{CYBERPOWER}.7.2.2.0", "Diagnostics"),
        f"{CYBERPOWER}.4.2.3.0",
    ),
]
