"""A protocol on the network needs only a declaration and a line in the registry."""

import pytest

from upswire import DRIVERS, Config, Driver, connect, create_driver
from upswire.cli import arguments
from upswire.driver.search import Risk
from upswire.errors import InvalidAddressError, InvalidValueError, LinkError
from upswire.links.address import Endpoint, EndpointKind
from upswire.model.parameters import Option

TEXTS = {"name": "", "description": "", "connection": True}
USER, UNIT = Option("username", str, **TEXTS), Option("shelf", str, **TEXTS)
PASSWORD = Option("password", str, secret=True, **TEXTS)


class Morse(Driver):
    protocol = title = "morse"
    features = ()
    options = (USER, PASSWORD, UNIT)
    endpoints = frozenset({EndpointKind.UDP})
    default_port = 1844
    has_url = True
    credentials = (USER, PASSWORD)
    unit_option = UNIT

    async def probe(self):
        pass

    _identify = read_status = read_measurements = close = _send = _set = probe


@pytest.fixture(autouse=True)
def _registered(monkeypatch):
    monkeypatch.setitem(DRIVERS, "morse", Morse)


@pytest.mark.parametrize(
    ("device", "endpoint"),
    [
        ("ttyUSB0", Endpoint(EndpointKind.SERIAL)),
        ("rfc2217://ups.example:2217", Endpoint(EndpointKind.SERIAL)),
        ("0665:5161", Endpoint(EndpointKind.USB)),
        ("/dev/hidraw0", Endpoint(EndpointKind.USB)),
        ("[::1]:502", Endpoint(EndpointKind.TCP, "::1", 502)),
        ("udp://UPS.example:161", Endpoint(EndpointKind.UDP, "ups.example", 161)),
    ],
)
def test_an_address_has_a_kind(device, endpoint):
    assert Config(device).endpoint == endpoint


@pytest.mark.parametrize(
    ("device", "protocol", "name", "options"),
    [
        ("MORSE://Ups.example", "auto", "morse://ups.example:1844", {}),
        ("morse://[::1]:9/", "morse", "morse://[::1]:9", {}),
        ("ups.example", "morse", "morse://ups.example:1844", {}),
        ("ups.example:9", "morse", "morse://ups.example:9", {}),
        (
            "morse://a%40b@ups.example/Top",
            "auto",
            "morse://ups.example:1844/Top",
            {"username": "a@b", "shelf": "Top"},
        ),
    ],
)
async def test_a_url_names_the_protocol_and_options(device, protocol, name, options):
    found = (await connect(Config(device, protocol))).config
    assert (found.protocol, found.name, found.options) == ("morse", name, options)
    assert found.endpoint.kind is EndpointKind.UDP
    stored = Config(found.device, found.protocol, options=found.options)
    assert create_driver(stored).config.name == name


@pytest.mark.parametrize(
    ("device", "said"),
    [
        ("morse://", "needs a host"),
        ("morse://ups.example:0", "from 1 to 65535"),
        ("morse://me:hush@ups.example", "a password does not belong"),
        ("morse://me:hush?/@ups.example", "a password does not belong"),
        ("/dev/ttyUSB0", "expected morse://HOST"),
        ("rfc2217://ups.example:1", "expected morse://HOST"),
    ],
)
def test_a_bad_url_is_refused_without_its_password(device, said):
    with pytest.raises(InvalidAddressError, match=said) as caught:
        create_driver(Config(device, "morse"))
    assert "hush" not in str(caught.value)


def test_a_name_is_refused_where_an_address_has_one_unit(monkeypatch):
    monkeypatch.setattr(Morse, "unit_option", None)
    with pytest.raises(InvalidAddressError, match="no name after it"):
        create_driver(Config("morse://ups.example/top"))


def test_a_url_and_another_protocol_contradict_each_other():
    with pytest.raises(InvalidValueError, match="the address begins with morse"):
        create_driver(Config("morse://ups.example", "xcp"))


async def test_auto_does_not_try_it_on_a_bare_port():
    with pytest.raises(LinkError, match="auto cannot be used over udp://"):
        await connect(Config("udp://127.0.0.1:1844"))


@pytest.mark.parametrize(
    ("config", "allowed"),
    [
        (Config("ttyS0", baudrate=2400), [Risk.NONE]),
        (Config("ttyS0"), [Risk.NONE]),
        (Config("ttyS0", baudrate=9600), [Risk.NONE, Risk.STRAY_CHARACTERS]),
        (Config("ups.example:4001"), [Risk.NONE, Risk.STRAY_CHARACTERS]),
        (Config("ttyS0", "xcp", 2400), list(Risk)),
    ],
)
def test_what_an_old_apc_unit_would_obey_needs_a_chosen_protocol(config, allowed):
    assert [risk for risk in Risk if risk.is_allowed(config)] == allowed


def options_of(*words):
    return arguments.config_from(arguments.parse_arguments(["read", *words])).options


def test_a_secret_comes_from_its_flag_or_else_the_environment(monkeypatch):
    monkeypatch.setenv("UPSWIRE_PASSWORD", "from the environment")
    assert options_of("morse://ups.example") == {"password": "from the environment"}
    assert options_of("morse://ups.example", "--password", "x") == {"password": "x"}


def test_a_shared_flag_is_checked_by_the_rules_of_the_protocol_in_use():
    with pytest.raises(InvalidValueError, match="length must be at least 6"):
        options_of("ttyS0", "--password", "x")


def test_the_help_shows_the_url_and_the_variable(capsys):
    with pytest.raises(SystemExit):
        arguments.parse_arguments(["read", "--help"])
    shown = capsys.readouterr().out
    assert "morse://[USER@]HOST[:PORT][/NAME]" in shown
    assert "UPSWIRE_PASSWORD" in shown
