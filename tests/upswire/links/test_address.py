from contextlib import suppress

from hypothesis import given, strategies as st
import pytest

from upswire import Config
from upswire.errors import InvalidAddressError
from upswire.links.address import HidAddress

BY_PATH = "/dev/serial/by-path/pci-0000:00:14.0-usb-0:1:1.0-port0"


@pytest.mark.parametrize(
    ("typed", "device"),
    [
        (" /dev/ttyUSB0\t\n", "/dev/ttyUSB0"),
        (BY_PATH, BY_PATH),
        (BY_PATH.removeprefix("/dev/"), BY_PATH),
        ("ttyUSB0", "/dev/ttyUSB0"),
        ("TTYacm12", "/dev/ttyACM12"),
        ("dev/ttys0", "/dev/ttyS0"),
        ("ttymxc1", "/dev/ttymxc1"),
        ("/dev/ttys003", "/dev/ttys003"),
        ("./ttyUSB0", "./ttyUSB0"),
        ("HIDRAW0", "/dev/hidraw0"),
        ('\ufeff"/dev/ttyusb0"\xa0', "/dev/ttyUSB0"),
        ("0665:5161", "hid://0665:5161"),
        ("0x0665:0X5161", "hid://0665:5161"),
        (" 051D : 0002", "hid://051d:0002"),
        ("FFFF:0000", "hid://ffff:0000"),
        ("db01:4001", "socket://db01:4001"),
        ("ups.example: 4001", "socket://ups.example:4001"),
        ("ups.example:4001 ", "socket://ups.example:4001"),
        ("[::1]:4001", "socket://[::1]:4001"),
        ("TCP://UPS.example:4001/", "socket://ups.example:4001"),
        ("RFC2217://ups.example:2217", "rfc2217://ups.example:2217"),
        ("esphome://ups.example/?key=AbC", "esphome://ups.example/?key=AbC"),
        ("HID://051D:0003/", "hid://051d:0003"),
        ("hid://0665:5161?serial=1&port=a:1", "hid://0665:5161?port=a:1&serial=1"),
    ],
)
def test_a_port_has_one_spelling(typed, device):
    assert Config(typed).device == device


@pytest.mark.parametrize(
    ("typed", "said"),
    [
        ("  ", "it is empty"),
        ("/dev/tty\x1b[2J", "control characters"),
        ("ups.example:", "a port from 1 to 65535"),
        ("ups.example:0", "a port from 1 to 65535"),
        ("ups.example:65536", "a port from 1 to 65535"),
        ("ups.example:telnet", "a port from 1 to 65535"),
        ("socket://ups.example", "a port from 1 to 65535"),
        ("socket://:4001", "needs a host"),
        ("socket://my ups:4001", "needs a host"),
        ("ups..example:4001", "needs a host"),
        ("hid://665", "expected hid://0665:5161"),
    ],
)
def test_what_is_no_port_is_refused_with_the_reason(typed, said):
    with pytest.raises(InvalidAddressError, match=said) as caught:
        Config(typed)
    assert str(caught.value).isprintable()


def test_a_key_in_a_url_is_never_shown():
    assert Config("esphome://ups.example?key=secret").name == "esphome://ups.example"
    with pytest.raises(InvalidAddressError) as caught:
        Config("esphome://ups.example?key=sec\nret")
    assert "sec" not in str(caught.value)


@given(
    st.sampled_from(["", "socket://", "rfc2217://", "hid://0665:5161?", "[::1]:"]),
    st.text() | st.text("a1.:/[]@?#%= "),
)
def test_any_text_is_refused_or_keeps_its_spelling_from_then_on(start, rest):
    device = None
    with suppress(InvalidAddressError):
        device = Config(start + rest).device
    assert device is None or Config(device).device == device


@given(st.integers(0, 0xFFFF), st.integers(0, 0xFFFF), st.text(), st.text())
def test_any_usb_device_has_an_address(vendor, product, port, serial):
    address = HidAddress(vendor, product, port, serial)
    assert HidAddress.parse(Config(address.url).device) == address
