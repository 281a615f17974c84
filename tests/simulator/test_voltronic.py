"""Voltronic's binary QS and its QGS."""

import pytest

from simulator.voltronic import BinaryQsUnit, QgsUnit


def ask(unit, request):
    return b"".join(reply.data for reply in unit.receive(request + b"\r"))


def test_binary_status_escapes_control_characters():
    unit = BinaryQsUnit(input_voltage=230.6)
    unit.load = 13
    assert ask(unit, b"QS") == bytes.fromhex(
        "23 7001 20 69 20 7001 20 69 20 2800 20 61a8 20 280212d0 20 e8 20 1e 20 09 0d"
    )


def test_protocol_t_adds_its_ratings():
    assert ask(BinaryQsUnit(qs_letter="T", cells=12), b"QS").endswith(b"< \t #\r")


@pytest.mark.parametrize(
    ("letter", "request_", "answer", "testing"),
    [
        ("P", b"Q1", b"N\r", False),
        ("P", b"T", b"", False),
        ("T", b"F", b"N\r", False),
        ("T", b"S01", b"N\r", False),
        ("T", b"TL", b"N\r", False),
        ("T", b"T", b"", True),
    ],
)
def test_binary_units_know_few_requests(letter, request_, answer, testing):
    unit = BinaryQsUnit(qs_letter=letter)
    assert (ask(unit, request_), unit.testing) == (answer, testing)


def test_qgs_tells_of_an_outage():
    (unit := QgsUnit()).set_mains(False)
    assert ask(unit, b"QGS") == (
        b"(000.0 00.0 230.0 50.0 003.9 030 373.3 374.3 075.1 ---.- 031.5 101000000001\r"
    )
    assert ask(unit, b"QBV") == b"(075.1 06 01 100 030\r"
    assert ask(unit, b"QMOD") == b"(B\r"


@pytest.mark.parametrize("request_", [b"Q1", b"QS", b"M", b"Q", b"C", b"BZOFF"])
def test_qgs_refuses_the_old_requests(request_):
    assert ask(QgsUnit(), request_) == b"(NAK\r"


@pytest.mark.parametrize(("option", "returns"), [(b"PER", True), (b"PDR", False)])
def test_qgs_returns_with_mains_only_with_auto_reboot(option, returns):
    (unit := QgsUnit()).set_mains(False)
    assert ask(unit, option) == ask(unit, b"S15") == b"(ACK\r"
    unit.advance(900)
    assert not unit.output_on
    unit.set_mains(True)
    unit.advance(10)
    assert unit.output_on == returns
