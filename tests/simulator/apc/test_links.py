import pytest

from simulator.apc import HidFault, smt

from .host import ask, write

READ_STATUS = bytes.fromhex("01 03 0000 0002 c40b")


def test_rtu_request_may_arrive_byte_by_byte():
    unit = smt()
    [reply] = [reply for byte in READ_STATUS for reply in unit.receive(bytes([byte]))]
    assert reply.data[:-2] == bytes.fromhex("01 03 04 0000 2002")


@pytest.mark.parametrize("noise", [b"Q1\r", READ_STATUS[:-1] + b"\0"])
def test_rtu_noise_is_forgotten_after_a_silence(noise):
    unit = smt()
    assert unit.receive(noise) == []
    unit.advance(0.04)
    assert unit.receive(READ_STATUS)


@pytest.mark.parametrize(("knob", "value"), [("unit_id", 2), ("modbus_enabled", False)])
def test_unit_is_silent(knob, value):
    unit = smt()
    setattr(unit, knob, value)
    assert unit.receive(READ_STATUS) == []


@pytest.mark.parametrize(("gap", "lost"), [(0.034, 1), (0.035, 0)])
def test_request_too_soon_after_a_reply_is_lost(gap, lost):
    unit = smt()
    [reply] = unit.receive(READ_STATUS)
    on_the_line = len(reply.data + READ_STATUS) / 960
    unit.advance(reply.delay + on_the_line + gap)
    assert len(unit.receive(READ_STATUS)) == 1 - lost
    assert len(unit.violations) == lost


def test_write_too_soon_after_a_write_restarts_the_controller():
    unit = smt("tcp")
    write(unit, 1027, 100)
    assert unit.receive(bytes.fromhex("0001 0000 0009 01 10 0403 0001 02 0065")) == []
    assert unit.violations == ["write 0 ms after a write"]
    unit.advance(2)
    assert ask(unit, bytes.fromhex("03 0403 0001")) == bytes([3, 2, 0, 100])


def hid_read(unit, address, count):
    unit.advance(0.06)
    request = b"\x90\x01\x03" + address.to_bytes(2) + count.to_bytes(2)
    return [reply.data for reply in unit.receive(request.ljust(64, b"\0"))]


@pytest.fixture
def usb():
    unit = smt("hid")
    unit.hid.chatter = False
    return unit


def test_hid_reply_comes_in_fragments_between_other_reports():
    reports = hid_read(smt("hid"), 516, 120)
    assert [report[0] for report in reports] == [0x0C, 0x89] * 4
    assert {len(report) for report in reports[1::2]} == {64}
    payload = b"".join(report[1:] for report in reports[1::2])
    assert payload.startswith(b"\x01\x03\xf0UPS 15.1")
    assert payload[3 + 2 * (612 - 516) :].startswith(b"Outlet Group 1")
    assert payload[243:] == bytes(9)


@pytest.mark.parametrize(
    ("fault", "at_once"), [(HidFault.LATE, 0), (HidFault.DOUBLED, 1)]
)
def test_hid_reply_comes_late_or_again(usb, fault, at_once):
    good = hid_read(usb, 2050, 4)
    usb.hid.inject(1, [fault])
    assert hid_read(usb, 2050, 4) == good * at_once
    assert [reply.data for reply in usb.advance(2)] == good


def test_hid_reply_is_spliced_with_part_of_the_last(usb):
    good = hid_read(usb, 2050, 4)
    last = hid_read(usb, 516, 120)
    usb.hid.inject(1, [HidFault.SPLICED])
    *extra, own = hid_read(usb, 2050, 4)
    assert [own] == good
    assert set() < set(extra) < set(last)


def test_hid_replies_stay_one_behind(usb):
    usb.hid.behind = True
    assert hid_read(usb, 2058, 1) == []
    assert [hid_read(usb, 2050, 4)[0][3], hid_read(usb, 0, 27)[0][3]] == [2, 8]


def test_hid_stale_reply_outlasts_a_flush(usb):
    usb.hid.leave_stale_reply()
    assert usb.advance(1) == []
    assert [report[3] for report in hid_read(usb, 2050, 4)] == [54, 8]


def test_hid_faults_follow_their_seed_and_rate():
    runs = []
    for unit in smt("hid"), smt("hid"):
        unit.hid.inject(0.1, seed=3)
        runs.append([hid_read(unit, 2050, 4) for _ in range(500)])
        assert 30 < unit.hid.injected.total() < 70
    assert runs[0] == runs[1]
