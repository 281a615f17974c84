import pytest

from simulator.snmp import CARDS, Card

RFC = "1.3.6.1.2.1.33.1"
APC = "1.3.6.1.4.1.318.1.1.1"
XUPS = "1.3.6.1.4.1.534.1"


def make(name, *deviations, overrides=None, **attributes):
    card = CARDS[name](*deviations)
    card.overrides = dict(overrides or {})
    for attribute, value in attributes.items():
        assert hasattr(card, attribute), attribute
        setattr(card, attribute, value)
    return card


@pytest.fixture
def attach(bench):
    """Connect to a card, or to a new one of that name, with its write community."""

    async def attach(card="rfc1628", **options):
        card = card if isinstance(card, Card) else make(card)
        options = {"write_community": "private", **options}
        return await bench.attach(card, "snmp", **options)

    return attach


@pytest.fixture
def watch(bench, attach):
    """Connect likewise, and poll."""

    async def watch(card="rfc1628", **options):
        station = await attach(card, **options)
        bench.monitor(station)
        return station

    return watch
